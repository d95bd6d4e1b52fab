"""One row for each member and symbol: what its fills come to, here and at other markets."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from exchange.model import events
from exchange.model.events import Event
from exchange.model.prices import after_split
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
        if side.startswith("buy"):
            self.bought += qty
            self.cash -= value
        else:
            self.sold += qty
            self.cash += value

    def split(self, new: int, old: int) -> None:
        """A fraction of a share is dropped, long or short."""
        position = self.position()
        self.from_splits += after_split(position, (new, old)) - position


def rows(heard: Iterable[Event], selection: Selection) -> Iterator[Row]:
    """With a date, as they stood at the end of that day."""
    by_symbol: dict[str, dict[str, _Holding]] = defaultdict(lambda: defaultdict(_Holding))
    for event in heard:
        if selection.date and date_of(event.time_ns) > selection.date:
            break
        if type(event) is events.Filled:
            holding = by_symbol[event.symbol][event.order.member]
            holding.add(event.order.side, event.qty, event.qty * event.price)
        elif type(event) is events.Revised:
            value = event.qty * event.price - event.old_qty * event.old_price
            holding = by_symbol[event.symbol][event.order.member]
            holding.add(event.order.side, event.qty - event.old_qty, value)
        elif type(event) is events.Reticked and event.split[0] != event.split[1]:
            for holding in by_symbol[event.symbol].values():
                holding.split(*event.split)
    for member, symbol in sorted((m, s) for s, members in by_symbol.items() for m in members):
        if selection.has_member(member) and selection.has_symbol(symbol):
            held = by_symbol[symbol][member]
            shares = held.bought, held.sold, held.from_splits, held.position()
            yield member, symbol, *shares, dollars(held.cash)
