"""The life of an order, in words."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from exchange.model import events
from exchange.model.commands import Command, Cross, NewOrder, Reject
from exchange.model.events import Event, Filed, OrderEvent, OrderState
from exchange.model.narration import narrate, whose
from exchange.model.orders import MARKET_BUY, MARKET_SELL
from exchange.model.prices import format_price
from exchange.reports.story import Part, Story, format_time


class Namesakes(NamedTuple):
    """The latest orders that have had a name, and the latest refusals of it. `total` is of all."""

    order_ids: list[int]
    refusals: list[Story]
    total: int


def find_orders(
    entries: Iterable[tuple[int, Command, list[Event]]], name: str, member: str, count_max: int
) -> Namesakes:
    """A name may be used by several members, and again each day. No member means any."""
    found: deque[int | Story] = deque(maxlen=count_max)
    names = (name, f"{name}.buy", f"{name}.sell")
    live: set[int] = set()
    total = 0
    for _, command, caused in entries:
        for event in caused:
            if type(event) is events.Refused and isinstance(command, NewOrder | Cross | Reject):
                if command.name == name and member in ("", command.by):
                    title = f"{command.by}'s request {name}"
                    found.append(Story(title, [Part("What happened", [_timed(event)])]))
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
    order_ids = [number for number in found if isinstance(number, int)]
    return Namesakes(order_ids, [story for story in found if isinstance(story, Story)], total)


def tell_orders(heard: Iterable[Event], order_ids: Iterable[int]) -> list[Story]:
    """One for each of the orders that the events mention."""
    lives: dict[int, list[Event]] = {number: [] for number in order_ids}
    for event in heard:
        number = event.order.id if isinstance(event, OrderEvent) else getattr(event, "order_id", 0)
        if number in lives:
            lives[number].append(event)
    return [_tell(number, life) for number, life in lives.items() if life]


def _tell(number: int, life: list[Event]) -> Story:
    states = [event.order for event in life if isinstance(event, OrderEvent)]
    lines = [_timed(event) for event in life if type(event) is not Filed or _is_placing(event)]
    title = f"Order {number} in {life[0].symbol}"
    if not states:
        return Story(title, [Part("What happened", lines)])
    if type(life[0]) is not events.Accepted and states[0].type != "dealer":
        lines.insert(0, "It was accepted before this record begins")
    parts = [Part("What happened", lines), Part("Where it stands", [_outcome(states[-1])])]
    return Story(f"{title}: {whose(states[-1])}", parts)


def _is_placing(filed: Filed) -> bool:
    """Whether the order takes a place on the book. Its other events say why it shrinks."""
    is_shown_anew = filed.display_id != filed.was_display_id
    return filed.resting > 0 and (is_shown_anew or not filed.was_shown)


def _timed(event: Event) -> str:
    if isinstance(event, Filed):
        is_market = event.price in (MARKET_BUY, MARKET_SELL)
        price = "the market" if is_market else format_price(event.price)
        hidden = f", showing {event.shown}" if event.shown < event.resting else ""
        words = f"It stands on the book for {event.resting} at {price}{hidden}"
    elif isinstance(event, events.Filled | events.Revised) and event.trade_id:
        words = f"{narrate(event)}, in trade {event.trade_id}"
    else:
        words = narrate(event)
    return f"{format_time(event.time_ns)}  {words}"


def _outcome(order: OrderState) -> str:
    average = f" at an average of {format_price(average_price(order))}" if order.filled else ""
    status = "open" if order.status in ("new", "partial") else order.status.replace("_", " ")
    return f"It is {status}: {order.filled} of {order.qty} filled{average}, {order.leaves} left"


def average_price(order: OrderState) -> int:
    """To the nearest ten-thousandth."""
    return (2 * order.value + order.filled) // (2 * order.filled) if order.filled else 0
