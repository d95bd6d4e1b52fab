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
    OrderEvent,
    OrderState,
    Printed,
)
from exchange.model.narration import CONDITION_TEXT, narrate, order_label
from exchange.model.prices import format_price, format_size
from exchange.reports.story import Story, StoryPart, format_time

PASSED_OVER_MAX = 50


@dataclass(slots=True)
class _OpenOrder:
    """The latest events of an open order. `accepted` is None if it predates the events."""

    state: OrderState | None = None
    accepted: Accepted | None = None
    filed: Filed | None = None


def explain_trade(events: Iterable[Event], trade_id: int) -> Story | None:
    """Return the story of a trade, or None if the events do not include its print.

    The story knows only the resting orders that the events mention, so events that begin earlier
    give a fuller list of the orders passed over.
    """
    later_events = iter(events)
    orders: dict[int, _OpenOrder] = {}
    fills: list[Filled] = []
    isos: list[IsoSent] = []
    for event in later_events:
        if isinstance(event, OrderEvent):
            _update(orders, event)
            if type(event) is Filled and event.trade_id == trade_id:
                fills.append(event)
        elif type(event) is Filed:
            orders.setdefault(event.order_id, _OpenOrder()).filed = event
        elif type(event) is IsoSent:
            if isos and isos[-1].time_ns != event.time_ns:
                isos.clear()
            isos.append(event)
        elif type(event) is Printed and event.trade_id == trade_id:
            return _trade_story(event, fills, isos, orders, later_events)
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


def _trade_story(
    printed: Printed,
    fills: list[Filled],
    isos: list[IsoSent],
    orders: dict[int, _OpenOrder],
    later_events: Iterator[Event],
) -> Story:
    """Build a trade's story. `later_events` are the events that follow its print."""
    traded = {fill.order.id for fill in fills}
    routed = [iso for iso in isos if iso.order_id in traded and iso.time_ns == printed.time_ns]
    parts = [
        StoryPart("Sent to other markets first", [narrate(iso) for iso in routed]),
        StoryPart(
            "Bought", [_fill_line(fill) for fill in fills if fill.order.side.startswith("buy")]
        ),
        StoryPart("Sold", [_fill_line(f) for f in fills if not f.order.side.startswith("buy")]),
        StoryPart(
            "Stood at that price or better, and got nothing",
            _passed_over_lines(printed, fills, orders),
        ),
        StoryPart("Afterwards", list(_later_lines(printed.trade_id, later_events))),
    ]
    title = (
        f"Trade {printed.trade_id} in {printed.symbol}: {format_size(printed.qty, printed.price)}"
        f"{CONDITION_TEXT[printed.condition]}, at {format_time(printed.time_ns)}"
    )
    return Story(title, [part for part in parts if part.lines])


def _fill_line(fill: Filled) -> str:
    left = f"; {fill.order.leaves} left" if fill.order.leaves else ""
    return f"{narrate(fill)}{left}"


def _passed_over_lines(
    printed: Printed, fills: list[Filled], orders: dict[int, _OpenOrder]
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
            lines.append(
                f"{who}, with {size}: {_why_passed_over(printed, fills, order, filed.is_buy)}"
            )
    return lines + [f"and {count - len(lines)} more"] * (count > len(lines))


def _why_passed_over(printed: Printed, fills: list[Filled], order: _OpenOrder, is_buy: bool) -> str:
    """Return why an order got nothing, inferred from the steps that gave shares on its side."""
    steps = {fill.step for fill in fills if fill.order.side.startswith("buy") == is_buy}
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


def _later_lines(trade_id: int, later_events: Iterator[Event]) -> Iterator[str]:
    """Yield a line for each later event of a trade: its exposure's allocation, and any revision.

    Neither can come after the next day's start, so the search gives up after a few days.
    """
    dates: set[str] = set()
    for event in later_events:
        if getattr(event, "trade_id", 0) == trade_id:
            yield f"{format_time(event.time_ns)}  {narrate(event)}"
        elif type(event) is DayStarted:
            dates.add(event.date)
            if len(dates) > 2:
                return
