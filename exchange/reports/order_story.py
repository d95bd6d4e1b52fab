"""The history of an order, in words."""

from collections import Counter, deque
from collections.abc import Iterable
from typing import Final, NamedTuple

from exchange.model.commands import Command, Cross, NewOrder, Reject
from exchange.model.events import (
    Accepted,
    Event,
    Filed,
    Filled,
    Listed,
    OrderEvent,
    OrderState,
    Pegged,
    Refused,
    Revised,
)
from exchange.model.narration import WORDINGS, Narrator, narrate, order_label
from exchange.model.orders import MARKET_BUY, MARKET_SELL
from exchange.model.prices import format_price
from exchange.model.terms import Rules
from exchange.reports.story import Story, StoryPart, format_time

LINES_KEPT: Final = 100
_KINDS: Final[dict[type, str]] = {Pegged: "moves of its peg", Filled: "fills"}


class FoundOrders(NamedTuple):
    """The latest orders and refused requests with one name. `total` counts earlier ones too."""

    order_ids: list[int]
    refusals: list[Story]
    total: int


def find_orders(
    entries: Iterable[tuple[int, Command, list[Event]]], name: str, member: str, count_max: int
) -> FoundOrders:
    """Find the latest `count_max` orders and refused requests that are called `name`.

    A name may be used by several members, and again each day. An empty `member` matches any.
    """
    found: deque[int | Story] = deque(maxlen=count_max)
    names = (name, f"{name}.buy", f"{name}.sell")
    live: set[int] = set()
    total = 0
    for _, command, events in entries:
        for event in events:
            if type(event) is Refused and isinstance(command, NewOrder | Cross | Reject):
                if command.name == name and member in ("", command.by):
                    title = f"{command.by}'s request {name}"
                    found.append(Story(title, [StoryPart("What happened", [_timed_line(event)])]))
                    total += 1
            elif isinstance(event, OrderEvent):
                order = event.order
                is_named = order.name == name or (order.type == "cross" and order.name in names)
                is_new = is_named and order.id not in live and order.id not in found
                if is_new and member in ("", order.member):
                    found.append(order.id)
                    live.add(order.id)
                    total += 1
                if not order.leaves:
                    live.discard(order.id)
    order_ids = [order_id for order_id in found if isinstance(order_id, int)]
    return FoundOrders(order_ids, [story for story in found if isinstance(story, Story)], total)


class _History:
    """The events of one order that its story tells, and the rule set that it trades under.

    With no floor, one peg or iceberg may have any number of events. Only the first and the last
    `LINES_KEPT` are then kept, and those between are counted.
    """

    def __init__(self, first: Event, rules: Rules) -> None:
        self.first = first
        self.rules = rules
        self.state: OrderState | None = None
        self._resting = 0
        self._is_bounded = not WORDINGS[rules].has_floor
        self._earliest: list[Event] = []
        self._latest: deque[Event] = deque()
        self._left_out: Counter[str] = Counter()

    def add(self, event: Event) -> None:
        if isinstance(event, OrderEvent):
            self.state = event.order
        elif type(event) is Filed:
            # A hidden order has no display id to tell a new place from a smaller size.
            was_resting, self._resting = self._resting, event.resting
            if not _takes_new_place(event) or (not event.shown and event.resting < was_resting):
                return
        if len(self._earliest) < LINES_KEPT:
            self._earliest.append(event)
            return
        self._latest.append(event)
        if self._is_bounded and len(self._latest) > LINES_KEPT:
            self._left_out[_kind_of(self._latest.popleft())] += 1

    def lines(self) -> list[str]:
        counts = ", ".join(f"{kind} {count:,}" for kind, count in self._left_out.items())
        gap = f"... {self._left_out.total():,} more ({counts}); `aemi export events` has them all"
        return [
            *(_timed_line(event, self.rules) for event in self._earliest),
            *([gap] if counts else []),
            *(_timed_line(event, self.rules) for event in self._latest),
        ]


def explain_orders(events: Iterable[Event], order_ids: Iterable[int]) -> list[Story]:
    """Return a story for each order in `order_ids` that the events mention."""
    histories: dict[int, _History | None] = dict.fromkeys(order_ids)
    narrator = Narrator()
    for event in events:
        if isinstance(event, OrderEvent):
            order_id = event.order.id
        else:
            order_id = getattr(event, "order_id", 0)
            if type(event) is Listed:
                narrator.follow(event)
        if order_id in histories:
            history = histories[order_id] or _History(event, narrator.rules_of(event.symbol))
            histories[order_id] = history
            history.add(event)
    return [_order_story(order_id, history) for order_id, history in histories.items() if history]


def _order_story(order_id: int, history: _History) -> Story:
    lines, state = history.lines(), history.state
    title = f"Order {order_id} in {history.first.symbol}"
    if state is None:
        return Story(title, [StoryPart("What happened", lines)])
    if type(history.first) is not Accepted and state.type != "dealer":
        lines.insert(0, "It was accepted before this record begins")
    parts = [StoryPart("What happened", lines), StoryPart("Where it stands", [_outcome(state)])]
    return Story(f"{title}: {order_label(state)}", parts)


def _kind_of(event: Event) -> str:
    """Return the heading under which a story counts an event that it leaves out."""
    if type(event) is Filed:
        return "refreshed slices" if is_refreshed_slice(event) else "places on the book"
    return _KINDS.get(type(event), "others")


def is_refreshed_slice(filed: Filed) -> bool:
    """Whether an iceberg that was on the book, with nothing left on display, shows shares again."""
    return filed.was_display_id != 0 and not filed.was_shown and filed.shown > 0


def _takes_new_place(filed: Filed) -> bool:
    """Whether the event gives the order a new place on the book.

    A story leaves out a mere reduction in size, since another event gives its cause.
    """
    is_shown_anew = filed.display_id != filed.was_display_id
    is_slice_used_up = filed.display_id != 0 and not filed.shown
    return filed.resting > 0 and (is_shown_anew or not (filed.was_shown or is_slice_used_up))


def _timed_line(event: Event, rules: Rules = "aemi") -> str:
    """Return one line of a story: the event's time, and the event in words."""
    if isinstance(event, Filed) and is_refreshed_slice(event):
        words = (
            f"It shows a new slice of {event.shown} at the back, with {event.resting} left in all"
        )
    elif isinstance(event, Filed):
        is_market = event.price in (MARKET_BUY, MARKET_SELL)
        price = "the market" if is_market else format_price(event.price)
        hidden = f", showing {event.shown}" if event.shown < event.resting else ""
        words = f"It stands on the book for {event.resting} at {price}"
        words += hidden if event.shown else ", hidden"
    elif isinstance(event, Filled | Revised) and event.trade_id:
        words = f"{narrate(event, rules)}, in trade {event.trade_id}"
    else:
        words = narrate(event, rules)
    return f"{format_time(event.time_ns)}  {words}"


def _outcome(order: OrderState) -> str:
    """Return a sentence that gives the order's status and fills."""
    average = f" at an average of {format_price(average_price(order))}" if order.filled else ""
    status = "open" if order.status in ("new", "partial") else order.status.replace("_", " ")
    return f"It is {status}: {order.filled} of {order.qty} filled{average}, {order.leaves} left"


def average_price(order: OrderState) -> int:
    """Return an order's average fill price, to the nearest ten-thousandth, or 0 with no fills."""
    return (2 * order.value + order.filled) // (2 * order.filled) if order.filled else 0
