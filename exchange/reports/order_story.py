"""The history of an order, in words."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from exchange.model.commands import Command, Cross, NewOrder, Reject
from exchange.model.events import (
    Accepted,
    Event,
    Filed,
    Filled,
    OrderEvent,
    OrderState,
    Refused,
    Revised,
)
from exchange.model.narration import narrate, order_label
from exchange.model.orders import MARKET_BUY, MARKET_SELL
from exchange.model.prices import format_price
from exchange.reports.story import Story, StoryPart, format_time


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


def explain_orders(events: Iterable[Event], order_ids: Iterable[int]) -> list[Story]:
    """Return a story for each order in `order_ids` that the events mention."""
    histories: dict[int, list[Event]] = {order_id: [] for order_id in order_ids}
    for event in events:
        order_id = (
            event.order.id if isinstance(event, OrderEvent) else getattr(event, "order_id", 0)
        )
        if order_id in histories:
            histories[order_id].append(event)
    return [_order_story(order_id, history) for order_id, history in histories.items() if history]


def _order_story(order_id: int, history: list[Event]) -> Story:
    states = [event.order for event in history if isinstance(event, OrderEvent)]
    lines = [
        _timed_line(event)
        for event in history
        if type(event) is not Filed or _takes_new_place(event)
    ]
    title = f"Order {order_id} in {history[0].symbol}"
    if not states:
        return Story(title, [StoryPart("What happened", lines)])
    if type(history[0]) is not Accepted and states[0].type != "dealer":
        lines.insert(0, "It was accepted before this record begins")
    parts = [
        StoryPart("What happened", lines),
        StoryPart("Where it stands", [_outcome(states[-1])]),
    ]
    return Story(f"{title}: {order_label(states[-1])}", parts)


def _takes_new_place(filed: Filed) -> bool:
    """Whether the event gives the order a new place on the book.

    A story leaves out a mere reduction in size, since another event gives its cause.
    """
    is_shown_anew = filed.display_id != filed.was_display_id
    return filed.resting > 0 and (is_shown_anew or not filed.was_shown)


def _timed_line(event: Event) -> str:
    """Return one line of a story: the event's time, and the event in words."""
    if isinstance(event, Filed):
        is_market = event.price in (MARKET_BUY, MARKET_SELL)
        price = "the market" if is_market else format_price(event.price)
        hidden = f", showing {event.shown}" if event.shown < event.resting else ""
        words = f"It stands on the book for {event.resting} at {price}{hidden}"
    elif isinstance(event, Filled | Revised) and event.trade_id:
        words = f"{narrate(event)}, in trade {event.trade_id}"
    else:
        words = narrate(event)
    return f"{format_time(event.time_ns)}  {words}"


def _outcome(order: OrderState) -> str:
    """Return a sentence that gives the order's status and fills."""
    average = f" at an average of {format_price(average_price(order))}" if order.filled else ""
    status = "open" if order.status in ("new", "partial") else order.status.replace("_", " ")
    return f"It is {status}: {order.filled} of {order.qty} filled{average}, {order.leaves} left"


def average_price(order: OrderState) -> int:
    """Return an order's average fill price, to the nearest ten-thousandth, or 0 with no fills."""
    return (2 * order.value + order.filled) // (2 * order.filled) if order.filled else 0
