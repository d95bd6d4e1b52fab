"""One row for each order, and each level of a quote, as it finally stands."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from heapq import heappop, heappush

from exchange.model import events
from exchange.model.events import Accepted, Event, OrderEvent, OrderState
from exchange.reports.order_story import average_price
from exchange.reports.story import format_time
from exchange.reports.tables import Row, Selection, price_cell
from exchange.state.recent_trades import SALES_MAX

COLUMNS = (
    *("time", "time_ns", "symbol", "order_id", "member", "order", "side", "type", "tif"),
    *("capacity", "qty", "price", "stop", "display", "status", "filled", "leaves"),
    *("average_price", "ending", "last_changed"),
)
# So many finished rows wait to be put in order.
SORTED_MAX = 20_000


@dataclass(slots=True)
class _Order:
    first: OrderEvent
    state: OrderState
    changed_ns: int = 0
    stop: int = 0
    display: int = 0
    ending: str = ""
    has_printed: bool = False


def rows(heard: Iterable[Event], selection: Selection) -> Iterator[Row]:
    """By id, except that in a long record an order that lives long comes where it ends."""
    heap: list[tuple[int, Row]] = []
    for order in _finished(heard, selection):
        if selection.has_time(order.first.time_ns):
            heappush(heap, (order.state.id, _row(order)))
        if len(heap) > SORTED_MAX:
            yield heappop(heap)[1]
    while heap:
        yield heappop(heap)[1]


def _finished(heard: Iterable[Event], selection: Selection) -> Iterator[_Order]:
    """An order that is over is kept for as long as one of its trades could be revised."""
    orders: dict[int, _Order] = {}
    over: deque[tuple[int, int]] = deque()
    latest = 0
    for event in heard:
        if type(event) is events.Printed:
            latest = event.trade_id
            while over and over[0][0] < latest - SALES_MAX:
                yield orders.pop(over.popleft()[1])
        if not isinstance(event, OrderEvent):
            continue
        state = event.order
        if not (selection.has_symbol(event.symbol) and selection.has_member(state.member)):
            continue
        order = orders.get(state.id)
        if isinstance(event, events.StatusGiven | events.TooLate | events.FillsSplit):
            continue
        was_open = order is None or order.state.leaves > 0
        if order is None:
            order = orders[state.id] = _Order(event, state)
        _follow(order, event)
        if was_open and not state.leaves:
            if order.has_printed or type(order.first) is not Accepted:
                over.append((latest + 1, state.id))
            else:
                yield orders.pop(state.id)
    yield from sorted(orders.values(), key=lambda order: order.state.id)


def _follow(order: _Order, event: OrderEvent) -> None:
    order.state, order.changed_ns = event.order, event.time_ns
    if isinstance(event, Accepted | events.Replaced):
        order.stop, order.display = event.stop, event.display
    elif isinstance(event, events.Adjusted):
        order.stop = event.stop
    elif isinstance(event, events.Filled):
        order.has_printed = order.has_printed or event.trade_id > 0
    elif isinstance(event, events.Cancelled):
        order.ending = event.reason
    elif isinstance(event, events.Revised) and event.order.status == "cancelled":
        order.ending = order.ending or "busted"


def _row(order: _Order) -> Row:
    first, state = order.first, order.state
    terms = (first.tif, first.capacity) if isinstance(first, Accepted) else (None, None)
    return (
        *(format_time(first.time_ns), first.time_ns, first.symbol, state.id, state.member),
        *(state.name, state.side, state.type, *terms, state.qty, price_cell(state.price)),
        *(price_cell(order.stop), order.display or None, state.status, state.filled, state.leaves),
        *(price_cell(average_price(state)), order.ending or None, format_time(order.changed_ns)),
    )
