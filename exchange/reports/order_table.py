"""The table of orders: one row for each order or level of a quote, in its final state."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from heapq import heappop, heappush
from typing import NamedTuple

from exchange.model.events import (
    Accepted,
    Adjusted,
    Cancelled,
    Event,
    Filled,
    FillsSplit,
    OrderEvent,
    OrderState,
    Pegged,
    PriceTimeTerms,
    Printed,
    Replaced,
    Revised,
    StatusGiven,
    TooLate,
)
from exchange.model.narration import describe_expiry
from exchange.reports.order_story import average_price
from exchange.reports.story import format_time
from exchange.reports.tables import Row, Selection, dollars, price_cell
from exchange.state.recent_trades import SALES_MAX

COLUMNS = (
    *("time", "time_ns", "symbol", "order_id", "member", "order", "side", "type", "tif"),
    *("capacity", "qty", "price", "stop", "display", "status", "filled", "leaves"),
    *("average_price", "ending", "last_changed"),
    *("post_only", "min_qty", "expires", "peg", "offset", "pegged_price"),
)
# The most finished rows that are buffered to be sorted.
SORTED_MAX = 20_000


@dataclass(slots=True)
class _OrderRecord:
    """What the events so far have said about one order."""

    first: OrderEvent
    state: OrderState
    changed_ns: int = 0
    stop: int = 0
    display: int = 0
    ending: str = ""
    has_printed: bool = False
    terms: PriceTimeTerms | None = None
    pegged_price: int = 0


class _DoneOrder(NamedTuple):
    """A filled or cancelled order. None of its trades has an id above `next_trade_id`."""

    next_trade_id: int
    order_id: int


def rows(events: Iterable[Event], selection: Selection) -> Iterator[Row]:
    """Yield a row of `COLUMNS` for each selected order, sorted by id.

    Only `SORTED_MAX` rows are sorted at a time, so in a long record a long-lived order appears
    about where it ends.
    """
    heap: list[tuple[int, Row]] = []
    for order in _final_orders(events, selection):
        if selection.matches_time(order.first.time_ns):
            heappush(heap, (order.state.id, _row(order)))
        if len(heap) > SORTED_MAX:
            _, row = heappop(heap)
            yield row
    while heap:
        _, row = heappop(heap)
        yield row


def _final_orders(events: Iterable[Event], selection: Selection) -> Iterator[_OrderRecord]:
    """Yield each selected order once it can no longer change, and the rest at the end.

    A filled or cancelled order is kept for as long as one of its trades could be revised.
    """
    orders: dict[int, _OrderRecord] = {}
    done: deque[_DoneOrder] = deque()
    last_trade_id = 0
    for event in events:
        if type(event) is Printed:
            last_trade_id = event.trade_id
            while done and done[0].next_trade_id < last_trade_id - SALES_MAX:
                yield orders.pop(done.popleft().order_id)
        if not isinstance(event, OrderEvent):
            continue
        state = event.order
        if not (selection.matches_symbol(event.symbol) and selection.matches_member(state.member)):
            continue
        order = orders.get(state.id)
        if isinstance(event, StatusGiven | TooLate | FillsSplit):
            continue
        was_open = order is None or order.state.leaves > 0
        if order is None:
            order = orders[state.id] = _OrderRecord(event, state)
        _update(order, event)
        if was_open and not state.leaves:
            if order.has_printed or type(order.first) is not Accepted:
                done.append(_DoneOrder(last_trade_id + 1, state.id))
            else:
                yield orders.pop(state.id)
    yield from sorted(orders.values(), key=lambda order: order.state.id)


def _update(order: _OrderRecord, event: OrderEvent) -> None:
    """Update an order's record with one of its events."""
    order.state, order.changed_ns = event.order, event.time_ns
    if isinstance(event, Accepted | Replaced):
        order.stop, order.display, order.terms = event.stop, event.display, event.terms
    elif isinstance(event, Adjusted):
        order.stop = event.stop
    elif isinstance(event, Filled):
        order.has_printed = order.has_printed or event.trade_id > 0
    elif isinstance(event, Cancelled):
        order.ending = event.reason
    elif isinstance(event, Revised) and event.order.status == "cancelled":
        order.ending = order.ending or "busted"
    elif isinstance(event, Pegged):
        order.pegged_price = event.price


def _row(order: _OrderRecord) -> Row:
    first, state = order.first, order.state
    terms = (first.tif, first.capacity) if isinstance(first, Accepted) else (None, None)
    return (
        *(format_time(first.time_ns), first.time_ns, first.symbol, state.id, state.member),
        *(state.name, state.side, state.type, *terms, state.qty, price_cell(state.price)),
        *(price_cell(order.stop), order.display or None, state.status, state.filled, state.leaves),
        *(price_cell(average_price(state)), order.ending or None, format_time(order.changed_ns)),
        *_price_time_cells(order.terms),
        price_cell(order.pegged_price),
    )


def _price_time_cells(terms: PriceTimeTerms | None) -> Row:
    if terms is None:
        return None, None, None, None, None
    return (
        terms.post_only or None,
        terms.min_qty or None,
        describe_expiry(terms.expires_ns) if terms.expires_ns else None,
        terms.peg,
        None if terms.peg is None else dollars(terms.offset),
    )
