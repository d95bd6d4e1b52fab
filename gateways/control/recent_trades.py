"""The ledger's latest trades, by symbol. They are sorted only when somebody asks."""

from collections import deque
from collections.abc import Iterator

from exchange.state.ledger import Ledger
from exchange.state.recent_trades import SALES_MAX, Sale


class Tape:
    """Oldest first, in columns that sum quickly. A trade that set no last sale has price 0."""

    def __init__(self, sales: dict[int, Sale]) -> None:
        self.ids: deque[int] = deque()
        self.sizes: deque[int] = deque()
        self.prices: deque[int] = deque()
        self._sales = sales

    def add(self, number: int, sale: Sale) -> None:
        self.ids.append(number)
        self.sizes.append(sale.qty)
        self.prices.append(sale.price if sale.qty and sale.previous_price else 0)

    def drop_oldest(self) -> None:
        for column in (self.ids, self.sizes, self.prices):
            column.popleft()

    def price_before(self) -> int:
        """The last sale before any of these, or 0."""
        return next(filter(None, (self._sales[number].previous_price for number in self.ids)), 0)


class Tapes:
    """What these return is good until the next command."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._tapes: dict[str, Tape] = {}
        # Each id that is on a tape, oldest first, with that tape.
        self._sorted: deque[tuple[int, Tape]] = deque()
        self._count = 0

    def of(self, symbol: str) -> Tape:
        self._catch_up()
        tape = self._tapes.get(symbol)
        if tape is not None and tape.ids and tape.ids[0] not in self._ledger.sales:
            # A new day has begun, or the symbol has been restored.
            self.forget()
            return self.of(symbol)
        return tape or Tape(self._ledger.sales)

    def latest(self, symbol: str = "") -> Iterator[tuple[int, Sale]]:
        """Newest first, each with its trade id."""
        sales = self._ledger.sales
        if not symbol:
            return reversed(sales.items())
        return ((number, sales[number]) for number in reversed(self.of(symbol).ids))

    def forget(self) -> None:
        """For when a trade has been revised."""
        self._tapes.clear()
        self._sorted.clear()
        self._count = 0

    def _catch_up(self) -> None:
        sales, count = self._ledger.sales, self._ledger.trade_count
        if count < self._count:
            self.forget()
        while self._sorted and self._sorted[0][0] <= count - SALES_MAX:
            self._sorted.popleft()[1].drop_oldest()
        for number in range(max(self._count, count - SALES_MAX) + 1, count + 1):
            if (sale := sales.get(number)) is not None:
                if (tape := self._tapes.get(sale.symbol)) is None:
                    tape = self._tapes[sale.symbol] = Tape(sales)
                tape.add(number, sale)
                self._sorted.append((number, tape))
        self._count = count
