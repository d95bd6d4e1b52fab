"""The lowest and highest trade prices in a sliding window, for the momentum tolerance."""

from typing import Final, final


@final
class RollingExtreme:
    """The highest (`sign` 1) or lowest (`sign` -1) trade price in a sliding window.

    Only trades that could still become the extreme are kept, so the oldest is the most extreme.
    """

    def __init__(self, sign: int) -> None:
        self._sign: Final = sign
        self._trades: list[tuple[int, int]] = []
        # How many trades at the front are too old. They are deleted once they are most of the list.
        self._expired = 0

    def trades(self) -> list[tuple[int, int]]:
        """Return the trades that are kept, oldest first, as (time_ns, price)."""
        return self._trades[self._expired :]

    def restart(self, trades: list[tuple[int, int]]) -> None:
        """Replace the trades that are kept with a list such as `trades()` returns."""
        self._trades = trades
        self._expired = 0

    def add(self, time_ns: int, price: int) -> None:
        trades = self._trades
        while len(trades) > self._expired:
            _latest_ns, latest_price = trades[-1]
            if self._sign * latest_price > self._sign * price:
                break
            trades.pop()
        trades.append((time_ns, price))

    def price_since(self, time_ns: int) -> int:
        """Return the extreme price of the trades after `time_ns`, or 0 if there are none.

        Trades up to `time_ns` are forgotten.
        """
        trades = self._trades
        price = 0
        while self._expired < len(trades):
            traded_ns, traded_price = trades[self._expired]
            if traded_ns > time_ns:
                price = traded_price
                break
            self._expired += 1
        if 2 * self._expired > len(trades):
            self.restart(self.trades())
        return price


@final
class MomentumWindow:
    """The lowest and the highest recent trade price of one symbol."""

    def __init__(self) -> None:
        self.low: Final = RollingExtreme(-1)
        self.high: Final = RollingExtreme(1)

    def add(self, time_ns: int, price: int) -> None:
        self.low.add(time_ns, price)
        self.high.add(time_ns, price)

    def restart(self, time_ns: int, price: int) -> None:
        """Forget all trades, then start from one trade at `price`, unless `price` is 0."""
        self.low.restart([])
        self.high.restart([])
        if price:
            self.add(time_ns, price)
