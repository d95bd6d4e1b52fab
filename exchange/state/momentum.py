"""The lowest and highest trades of the last so many seconds."""

from typing import Final, final


@final
class Extreme:
    """The trades that may yet be the highest by `sign`, oldest and so highest first."""

    def __init__(self, sign: int) -> None:
        self._sign: Final = sign
        self._trades: list[tuple[int, int]] = []
        # So many at the front have grown too old. They go once they are half of the list.
        self._expired = 0

    def trades(self) -> list[tuple[int, int]]:
        """The time and the price of each."""
        return self._trades[self._expired :]

    def restart(self, trades: list[tuple[int, int]]) -> None:
        self._trades = trades
        self._expired = 0

    def add(self, time_ns: int, price: int) -> None:
        trades = self._trades
        while len(trades) > self._expired and self._sign * trades[-1][1] <= self._sign * price:
            trades.pop()
        trades.append((time_ns, price))

    def since(self, time_ns: int) -> int:
        """The price, or 0 if nothing has traded after that time."""
        trades = self._trades
        while self._expired < len(trades) and trades[self._expired][0] <= time_ns:
            self._expired += 1
        price = trades[self._expired][1] if self._expired < len(trades) else 0
        if 2 * self._expired > len(trades):
            self.restart(self.trades())
        return price


@final
class Momentum:
    def __init__(self) -> None:
        self.low: Final = Extreme(-1)
        self.high: Final = Extreme(1)

    def add(self, time_ns: int, price: int) -> None:
        self.low.add(time_ns, price)
        self.high.add(time_ns, price)

    def restart(self, time_ns: int, price: int) -> None:
        self.low.restart([])
        self.high.restart([])
        if price:
            self.add(time_ns, price)
