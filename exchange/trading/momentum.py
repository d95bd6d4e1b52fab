"""The lowest and highest trades of the last so many seconds."""

from typing import Final, final


@final
class Extreme:
    """The trades that may yet be the highest by `sign`, oldest and so highest first."""

    def __init__(self, sign: int) -> None:
        self._sign: Final = sign
        self.trades: list[tuple[int, int]] = []

    def add(self, time_ns: int, price: int) -> None:
        trades = self.trades
        while trades and self._sign * trades[-1][1] <= self._sign * price:
            trades.pop()
        trades.append((time_ns, price))

    def since(self, time_ns: int) -> int:
        """The price, or 0 if nothing has traded after that time."""
        trades = self.trades
        while trades and trades[0][0] <= time_ns:
            trades.pop(0)
        return trades[0][1] if trades else 0


@final
class Momentum:
    def __init__(self) -> None:
        self.low: Final = Extreme(-1)
        self.high: Final = Extreme(1)

    def add(self, time_ns: int, price: int) -> None:
        self.low.add(time_ns, price)
        self.high.add(time_ns, price)

    def restart(self, time_ns: int, price: int) -> None:
        self.low.trades = []
        self.high.trades = []
        if price:
            self.add(time_ns, price)
