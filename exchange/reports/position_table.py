"""The table of positions: each member's shares and cash in each symbol, away fills included."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from exchange.model.events import Event, Filled, Reticked, Revised
from exchange.model.prices import position_after_split
from exchange.reports.story import date_of
from exchange.reports.tables import Row, Selection, dollars

COLUMNS = ("member", "symbol", "bought", "sold", "from_splits", "position", "cash")


@dataclass(slots=True)
class _Holding:
    bought: int = 0
    sold: int = 0
    from_splits: int = 0
    cash: int = 0

    def position(self) -> int:
        return self.bought - self.sold + self.from_splits

    def add(self, side: str, qty: int, value: int) -> None:
        """Count a fill, or (with differences for `qty` and `value`) the revision of one."""
        if side.startswith("buy"):
            self.bought += qty
            self.cash -= value
        else:
            self.sold += qty
            self.cash += value

    def split(self, new: int, old: int) -> None:
        """Apply a stock split. A fraction of a share is dropped, long or short."""
        position = self.position()
        self.from_splits += position_after_split(position, (new, old)) - position


def rows(events: Iterable[Event], selection: Selection) -> Iterator[Row]:
    """Yield a row of `COLUMNS` for each selected member and symbol.

    If the selection has a date, the positions are those at the end of that day.
    """
    by_symbol: dict[str, dict[str, _Holding]] = defaultdict(lambda: defaultdict(_Holding))
    for event in events:
        if selection.date and date_of(event.time_ns) > selection.date:
            break
        if type(event) is Filled:
            holding = by_symbol[event.symbol][event.order.member]
            holding.add(event.order.side, event.qty, event.qty * event.price)
        elif type(event) is Revised:
            value = event.qty * event.price - event.old_qty * event.old_price
            holding = by_symbol[event.symbol][event.order.member]
            holding.add(event.order.side, event.qty - event.old_qty, value)
        elif type(event) is Reticked:
            new, old = event.split
            if new != old:
                for holding in by_symbol[event.symbol].values():
                    holding.split(new, old)
    for member, symbol in sorted((m, s) for s, members in by_symbol.items() for m in members):
        if selection.matches_member(member) and selection.matches_symbol(symbol):
            holding = by_symbol[symbol][member]
            shares = holding.bought, holding.sold, holding.from_splits, holding.position()
            yield member, symbol, *shares, dollars(holding.cash)
