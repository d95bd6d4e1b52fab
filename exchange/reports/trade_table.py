"""One row for each buyer and seller that met, as the trade finally stands."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from exchange.model import events
from exchange.model.events import Event, Filled
from exchange.reports.story import format_time
from exchange.reports.tables import Cell, Row, Selection, dollars
from exchange.state.recent_trades import SALES_MAX

COLUMNS = (
    *("time", "time_ns", "symbol", "trade_id", "qty", "price", "condition", "market", "status"),
    *("buyer", "buy_order", "buy_order_id", "buy_step"),
    *("seller", "sell_order", "sell_order_id", "sell_step"),
    *("original_qty", "original_price"),
)


@dataclass(slots=True)
class _Trade:
    """A print; or an odd lot or a fill at another market, whose id is 0."""

    first: Filled
    condition: str
    buys: list[Filled] = field(default_factory=list)
    sells: list[Filled] = field(default_factory=list)
    corrected: events.Corrected | None = None
    # The shares bought, less those sold. An exposure leaves some until it is allocated.
    excess: int = 0

    def add(self, fill: Filled) -> None:
        is_buy = fill.order.side.startswith("buy")
        (self.buys if is_buy else self.sells).append(fill)
        self.excess += fill.qty if is_buy else -fill.qty


def rows(heard: Iterable[Event], selection: Selection) -> Iterator[Row]:
    """In time order. Each is held back for as long as it could be revised."""
    held: deque[_Trade] = deque()
    by_id: dict[int, _Trade] = {}
    # No trade with a lower id can be revised.
    open_from = 0
    date = ""
    latest = 0
    for event in heard:
        if type(event) is Filled:
            if selection.has_symbol(event.symbol):
                _add(held, by_id, event, selection, is_printed=event.trade_id <= latest)
        elif type(event) is events.Printed:
            latest = event.trade_id
            open_from = max(open_from, latest - SALES_MAX + 1)
            if latest in by_id:
                by_id[latest].condition = event.condition
        elif type(event) is events.Corrected and event.trade_id in by_id:
            by_id[event.trade_id].corrected = event
        elif type(event) is events.DayStarted and event.date != date:
            date, open_from = event.date, latest + 1 if date else 0
        else:
            continue
        while len(held) > 1 and _is_final(held[0], open_from):
            by_id.pop(held[0].first.trade_id, None)
            yield from _rows_of(held.popleft(), selection)
    for trade in held:
        yield from _rows_of(trade, selection)


def _is_final(trade: _Trade, open_from: int) -> bool:
    number = trade.first.trade_id
    return not number or (number < open_from and not trade.excess)


def _add(
    held: deque[_Trade],
    by_id: dict[int, _Trade],
    fill: Filled,
    selection: Selection,
    is_printed: bool,
) -> None:
    trade = by_id.get(fill.trade_id)
    if trade is None and not fill.trade_id and held and held[-1].first.match_id == fill.match_id:
        trade = held[-1]
    if trade is None:
        if not selection.has_time(fill.time_ns) or (fill.trade_id and is_printed):
            return
        trade = _Trade(fill, "away" if fill.market else "" if fill.trade_id else "odd_lot")
        held.append(trade)
        if fill.trade_id:
            by_id[fill.trade_id] = trade
    trade.add(fill)


def _rows_of(trade: _Trade, selection: Selection) -> Iterator[Row]:
    """A smaller size comes off the last matches (Rule 135-AEMI)."""
    first, corrected = trade.first, trade.corrected
    price = first.price if corrected is None else corrected.price
    left = 0 if corrected is None else corrected.qty
    for qty, buy, sell in _matches(trade):
        kept = qty if corrected is None else min(qty, left)
        left -= kept
        if not any(fill and selection.has_member(fill.order.member) for fill in (buy, sell)):
            continue
        is_same = (kept, price) == (qty, first.price)
        yield (
            *(format_time(first.time_ns), first.time_ns, first.symbol, first.trade_id or None),
            *(kept, dollars(price), trade.condition, first.market or None),
            "stands" if is_same else "corrected" if kept else "busted",
            *_side(buy),
            *_side(sell),
            *(qty, dollars(first.price)),
        )


def _matches(trade: _Trade) -> Iterator[tuple[int, Filled | None, Filled | None]]:
    """The two sides' fills, laid against each other in order. One side may run out."""
    buys, sells = iter(trade.buys), iter(trade.sells)
    buy = sell = None
    to_buy = to_sell = 0
    while True:
        if not to_buy and (buy := next(buys, None)):
            to_buy = buy.qty
        if not to_sell and (sell := next(sells, None)):
            to_sell = sell.qty
        qty = min(to_buy, to_sell) or to_buy or to_sell
        if qty <= 0:
            return
        yield qty, buy, sell
        to_buy, to_sell = max(0, to_buy - qty), max(0, to_sell - qty)


def _side(fill: Filled | None) -> tuple[Cell, ...]:
    if fill is None:
        return None, None, None, None
    return fill.order.member, fill.order.name, fill.order.id, fill.step
