"""A trade in words: who got what, by which step and rule, and who was passed over."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from exchange.model.events import (
    Accepted,
    DayStarted,
    Event,
    Filed,
    Filled,
    IsoSent,
    Listed,
    OrderEvent,
    OrderState,
    Pegged,
    Printed,
    Refiled,
    Replaced,
)
from exchange.model.narration import WORDINGS, Narrator, narrate, order_label
from exchange.model.prices import format_price, format_size
from exchange.model.terms import Rules
from exchange.reports.order_story import is_refreshed_slice
from exchange.reports.story import Story, StoryPart, format_time

PASSED_OVER_MAX = 50
# The events that give a resting order a new time.
_MOVES_BACK: dict[type, str] = {
    Replaced: "a replace",
    Pegged: "the pricing of its peg",
    Refiled: "a change of tick",
}

# The prices at which a trade's sellers, and then its buyers, had rested.
_Prices = tuple[set[int], set[int]]


@dataclass(slots=True)
class _OpenOrder:
    """The latest events of an open order. `accepted` is None if it predates the events."""

    state: OrderState | None = None
    accepted: Accepted | None = None
    filed: Filed | None = None
    # What gave the order its present time, in words, if that was not its entry.
    moved_back_by: str = ""


def explain_trade(events: Iterable[Event], trade_id: int) -> Story | None:
    """Return the story of a trade, or None if the events do not include its print.

    The story knows only the resting orders that the events mention, so events that begin earlier
    give a fuller list of the orders passed over.
    """
    later_events = iter(events)
    orders: dict[int, _OpenOrder] = {}
    fills: list[Filled] = []
    rested_at: _Prices = set(), set()
    isos: list[IsoSent] = []
    narrator = Narrator()
    for event in later_events:
        if isinstance(event, OrderEvent):
            if type(event) is Filled and event.trade_id == trade_id:
                fills.append(event)
                if filed := orders.get(event.order.id, _OpenOrder()).filed:
                    rested_at[filed.is_buy].add(filed.price)
            _update(orders, event)
        elif type(event) is Filed:
            order = orders.setdefault(event.order_id, _OpenOrder())
            order.filed = event
            if not event.was_shown and is_refreshed_slice(event):
                order.moved_back_by = "its refreshed slice"
        elif type(event) is IsoSent:
            if isos and isos[-1].time_ns != event.time_ns:
                isos.clear()
            isos.append(event)
        elif type(event) is Printed and event.trade_id == trade_id:
            rules = narrator.rules_of(event.symbol)
            return _trade_story(event, rules, fills, rested_at, isos, orders, later_events)
        elif type(event) is Listed:
            narrator.follow(event)
    return None


def _update(orders: dict[int, _OpenOrder], event: OrderEvent) -> None:
    """Update the open orders with one event, dropping an order that is filled or cancelled."""
    state = event.order
    if not state.leaves:
        orders.pop(state.id, None)
        return
    order = orders.setdefault(state.id, _OpenOrder())
    order.state = state
    if type(event) is Accepted:
        order.accepted = event
    elif type(event) in _MOVES_BACK and order.filed and not getattr(event, "kept_place", False):
        order.moved_back_by = _MOVES_BACK[type(event)]


def _trade_story(
    printed: Printed,
    rules: Rules,
    fills: list[Filled],
    rested_at: _Prices,
    isos: list[IsoSent],
    orders: dict[int, _OpenOrder],
    later_events: Iterator[Event],
) -> Story:
    """Build a trade's story. `later_events` are the events that follow its print."""
    traded = {fill.order.id for fill in fills}
    routed = [iso for iso in isos if iso.order_id in traded and iso.time_ns == printed.time_ns]
    parts = [
        StoryPart("Sent to other markets first", [narrate(iso, rules) for iso in routed]),
        StoryPart("Bought", [_fill_line(fill, rules) for fill in fills if _is_buy(fill)]),
        StoryPart("Sold", [_fill_line(fill, rules) for fill in fills if not _is_buy(fill)]),
        StoryPart(
            "Stood at that price or better, and got nothing",
            _passed_over_lines(printed, rules, fills, rested_at, orders),
        ),
        StoryPart("Afterwards", list(_later_lines(printed.trade_id, rules, later_events))),
    ]
    title = (
        f"Trade {printed.trade_id} in {printed.symbol}: {format_size(printed.qty, printed.price)}"
        f"{WORDINGS[rules].conditions[printed.condition]}, at {format_time(printed.time_ns)}"
    )
    return Story(title, [part for part in parts if part.lines])


def _is_buy(fill: Filled) -> bool:
    return fill.order.side.startswith("buy")


def _fill_line(fill: Filled, rules: Rules) -> str:
    left = f"; {fill.order.leaves} left" if fill.order.leaves else ""
    return f"{narrate(fill, rules)}{left}"


def _passed_over_lines(
    printed: Printed,
    rules: Rules,
    fills: list[Filled],
    rested_at: _Prices,
    orders: dict[int, _OpenOrder],
) -> list[str]:
    """Return a line for each order that rested at the trade's price or better, and got nothing.

    Beyond `PASSED_OVER_MAX` orders, the rest are only counted.
    """
    traded = {fill.order.id for fill in fills}
    lines = []
    count = 0
    for order_id, order in orders.items():
        filed = order.filed
        if (
            filed is None
            or not filed.resting
            or filed.symbol != printed.symbol
            or order_id in traded
        ):
            continue
        if filed.price < printed.price if filed.is_buy else filed.price > printed.price:
            continue
        count += 1
        if count <= PASSED_OVER_MAX:
            who = f"Order {order_id}" if order.state is None else order_label(order.state)
            size = f"{filed.resting} to {'buy' if filed.is_buy else 'sell'}"
            if filed.price != printed.price:
                is_market = order.state is not None and not order.state.price
                size += f" at {'the market' if is_market else format_price(filed.price)}"
            if WORDINGS[rules].has_floor:
                why = _why_passed_over(printed, fills, order, filed.is_buy)
            else:
                why = _why_behind(fills, rested_at[filed.is_buy], order, filed)
            lines.append(f"{who}, with {size}: {why}")
    return lines + [f"and {count - len(lines)} more"] * (count > len(lines))


def _why_passed_over(printed: Printed, fills: list[Filled], order: _OpenOrder, is_buy: bool) -> str:
    """Return why an order got nothing, inferred from the steps that gave shares on its side."""
    steps = {fill.step for fill in fills if _is_buy(fill) == is_buy}
    accepted = order.accepted
    if printed.condition in ("cash", "next_day"):
        return "a trade that is not regular way does not meet the book (Rule 124-AEMI)"
    if steps == {"cross"}:
        return (
            "a large enough cross in the crowd has precedence (Rule 126-AEMI, Commentary .01-.02)"
        )
    if printed.condition in ("closing", "stopped_stock"):
        return "the shares of this print went to orders that rank before it (Rule 131A-AEMI)"
    if steps == {"aggressor"}:
        return "it had yet to take its turn as the aggressing order (Rule 128A-AEMI)"
    if steps == {"must_trade"}:
        return "market orders and those priced through took every share (Rule 128B-AEMI)"
    if accepted is not None and accepted.role == "specialist":
        return "the specialist yields, and the shares ran out first (Rules 126 and 155-AEMI)"
    is_dealer = accepted is not None and accepted.capacity == "broker_dealer"
    if is_dealer and steps and steps <= {"customer_parity", "customer_time"}:
        return "in an ETF customers go first, and they took every share (Rule 126-AEMI)"
    if steps == {"time"}:
        return "earlier orders took every share (Rule 126-AEMI)"
    return "the shares ran out before its turn in the order of priority (Rule 126-AEMI)"


def _why_behind(fills: list[Filled], prices: set[int], order: _OpenOrder, filed: Filed) -> str:
    """Return why an order got nothing, where priority is by price, display and time.

    `prices` are those at which the orders that got shares on its side had rested.
    """
    ahead = [fill for fill in fills if _is_buy(fill) == filed.is_buy]
    if all(fill.step == "aggressor" for fill in ahead):
        return "it had yet to take its turn as the aggressing order"
    if filed.price not in prices:
        return "market orders and better prices took every share"
    if not filed.shown:
        if any(fill.step == "hidden" for fill in ahead):
            return "it is hidden, and displayed size and earlier hidden orders took every share"
        return "it is hidden, and displayed size took every share"
    if order.moved_back_by:
        return f"{order.moved_back_by} had put it at the back, and earlier orders took every share"
    return "earlier orders took every share"


def _later_lines(trade_id: int, rules: Rules, later_events: Iterator[Event]) -> Iterator[str]:
    """Yield a line for each later event of a trade: its exposure's allocation, and any revision.

    Neither can come after the next day's start, so the search gives up after a few days.
    """
    dates: set[str] = set()
    for event in later_events:
        if getattr(event, "trade_id", 0) == trade_id:
            yield f"{format_time(event.time_ns)}  {narrate(event, rules)}"
        elif type(event) is DayStarted:
            dates.add(event.date)
            if len(dates) > 2:
                return
