"""A trade in words: who got what, by which step and rule, and who stood there and got nothing."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from exchange.model import events
from exchange.model.events import Accepted, Event, Filed, Filled, OrderEvent, OrderState, Printed
from exchange.model.narration import CONDITIONS, narrate, whose
from exchange.model.prices import format_price, format_size
from exchange.reports.story import Part, Story, format_time

PASSED_OVER_MAX = 50


@dataclass(slots=True)
class _Standing:
    """An open order. It has no `accepted` if it came before the events begin."""

    state: OrderState | None = None
    accepted: Accepted | None = None
    filed: Filed | None = None


def tell_trade(heard: Iterable[Event], trade_id: int) -> Story | None:
    """None if the events have no such print. The further back they go, the more book they know."""
    rest = iter(heard)
    orders: dict[int, _Standing] = {}
    fills: list[Filled] = []
    isos: list[events.IsoSent] = []
    for event in rest:
        if isinstance(event, OrderEvent):
            _follow(orders, event)
            if type(event) is Filled and event.trade_id == trade_id:
                fills.append(event)
        elif type(event) is Filed:
            orders.setdefault(event.order_id, _Standing()).filed = event
        elif type(event) is events.IsoSent:
            if isos and isos[-1].time_ns != event.time_ns:
                isos.clear()
            isos.append(event)
        elif type(event) is Printed and event.trade_id == trade_id:
            return _tell(event, fills, isos, orders, rest)
    return None


def _follow(orders: dict[int, _Standing], event: OrderEvent) -> None:
    state = event.order
    if not state.leaves:
        orders.pop(state.id, None)
        return
    order = orders.setdefault(state.id, _Standing())
    order.state = state
    if type(event) is Accepted:
        order.accepted = event


def _tell(
    printed: Printed,
    fills: list[Filled],
    isos: list[events.IsoSent],
    orders: dict[int, _Standing],
    rest: Iterator[Event],
) -> Story:
    traded = {fill.order.id for fill in fills}
    routed = [iso for iso in isos if iso.order_id in traded and iso.time_ns == printed.time_ns]
    parts = [
        Part("Sent to other markets first", [narrate(iso) for iso in routed]),
        Part("Bought", [_fill_words(fill) for fill in fills if fill.order.side.startswith("buy")]),
        Part("Sold", [_fill_words(f) for f in fills if not f.order.side.startswith("buy")]),
        Part("Stood at that price or better, and got nothing", _passed(printed, fills, orders)),
        Part("Afterwards", list(_afterwards(printed.trade_id, rest))),
    ]
    title = (
        f"Trade {printed.trade_id} in {printed.symbol}: {format_size(printed.qty, printed.price)}"
        f"{CONDITIONS[printed.condition]}, at {format_time(printed.time_ns)}"
    )
    return Story(title, [part for part in parts if part.lines])


def _fill_words(fill: Filled) -> str:
    left = f"; {fill.order.leaves} left" if fill.order.leaves else ""
    return f"{narrate(fill)}{left}"


def _passed(printed: Printed, fills: list[Filled], orders: dict[int, _Standing]) -> list[str]:
    traded = {fill.order.id for fill in fills}
    lines = []
    count = 0
    for number, order in orders.items():
        filed = order.filed
        if filed is None or not filed.resting or filed.symbol != printed.symbol or number in traded:
            continue
        if filed.price < printed.price if filed.is_buy else filed.price > printed.price:
            continue
        count += 1
        if count <= PASSED_OVER_MAX:
            who = f"Order {number}" if order.state is None else whose(order.state)
            size = f"{filed.resting} to {'buy' if filed.is_buy else 'sell'}"
            if filed.price != printed.price:
                is_market = order.state is not None and not order.state.price
                size += f" at {'the market' if is_market else format_price(filed.price)}"
            lines.append(f"{who}, with {size}: {_why(printed, fills, order, filed.is_buy)}")
    return lines + [f"and {count - len(lines)} more"] * (count > len(lines))


def _why(printed: Printed, fills: list[Filled], order: _Standing, is_buy: bool) -> str:
    """From the steps that did give shares on its side."""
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


def _afterwards(trade_id: int, rest: Iterator[Event]) -> Iterator[str]:
    """The allocation of its exposure, and any revision. Neither outlasts the next day's start."""
    dates: set[str] = set()
    for event in rest:
        if getattr(event, "trade_id", 0) == trade_id:
            yield f"{format_time(event.time_ns)}  {narrate(event)}"
        elif type(event) is events.DayStarted:
            dates.add(event.date)
            if len(dates) > 2:
                return
