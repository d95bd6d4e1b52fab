"""The ledger's latest trades, by symbol. They are sorted only when somebody asks."""

from collections import deque
from collections.abc import Iterator

from exchange.trading.ledger import Ledger
from exchange.trading.sales import SALES_MAX, Sale


class Tapes:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._ids: dict[str, deque[int]] = {}
        # Each id that is in one of those, oldest first, with the one that it is in.
        self._sorted: deque[tuple[int, deque[int]]] = deque()
        self._count = 0

    def latest(self, symbol: str = "") -> Iterator[tuple[int, Sale]]:
        """Newest first, each with its trade id. Use it up before any command is applied."""
        sales = self._ledger.sales
        if not symbol:
            return reversed(sales.items())
        if self._count != self._ledger.trade_count:
            self._catch_up()
        ids = reversed(self._ids.get(symbol, ()))
        return ((number, sales[number]) for number in ids if number in sales)

    def _catch_up(self) -> None:
        sales, count = self._ledger.sales, self._ledger.trade_count
        if not self._count <= count < self._count + SALES_MAX:
            self._ids.clear()
            self._sorted.clear()
            self._count = max(0, count - SALES_MAX)
        for number in range(self._count + 1, count + 1):
            if (sale := sales.get(number)) is not None:
                if (ids := self._ids.get(sale.symbol)) is None:
                    ids = self._ids[sale.symbol] = deque()
                ids.append(number)
                self._sorted.append((number, ids))
        while len(self._sorted) > SALES_MAX:
            self._sorted.popleft()[1].popleft()
        self._count = count
