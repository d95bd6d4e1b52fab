"""A small trading client: it keeps an order working until it holds the shares that it wants."""

from decimal import Decimal
from itertools import count

from aemi import FixClient

TRADE, BUST, REJECTED = b"F", b"H", b"8"


class Buyer:
    def __init__(self, session: FixClient, symbol: str, wanted: int, limit: str) -> None:
        self.session = session
        self.symbol = symbol
        self.wanted = wanted
        self.limit = limit
        # Shares and price by ExecID, and open shares by ClOrdID.
        self.fills: dict[bytes, tuple[int, Decimal]] = {}
        self.working: dict[str, int] = {}
        self._names = (f"B{number}" for number in count(1))

    @property
    def position(self) -> int:
        return sum(shares for shares, _ in self.fills.values())

    @property
    def cost(self) -> Decimal:
        return sum((shares * price for shares, price in self.fills.values()), Decimal())

    async def work(self) -> None:
        """Order whatever is neither held nor working, and wait until that is acknowledged."""
        missing = self.wanted - self.position - sum(self.working.values())
        if missing > 0:
            name = next(self._names)
            await self.session.order(name, self.symbol, "buy", missing, self.limit)
            while name not in self.working:
                await self._read()

    async def hear(self) -> None:
        """Take the next report, and act on it."""
        await self._read()
        await self.work()

    async def _read(self) -> None:
        try:
            report = await self.session.receive()
        except ConnectionError:
            await self.session.connect()
            report = await self.session.receive()
        kind = report.get(150)
        if kind == REJECTED:
            raise RuntimeError(report.get(58).decode())
        if kind == TRADE:
            self.fills[report.get(17)] = int(report.get(32)), Decimal(report.get(31).decode())
        elif kind == BUST:
            del self.fills[report.get(19)]
        self.working[report.get(11).decode()] = int(report.get(151))
