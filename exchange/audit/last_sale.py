"""The audit's record of a symbol's last sale, its tick, and the range of its recent trades."""

from collections import deque
from typing import Final, NamedTuple

# How many of a symbol's latest trades are kept, to work out the tick after a bust or correction.
SALES_MAX: Final = 64


class _Trade(NamedTuple):
    time_ns: int
    price: int


class LastSale:
    """The last regular-way sale. `plus_tick` says whether it was on a plus or zero-plus tick."""

    def __init__(self) -> None:
        self.price = 0
        self.plus_tick = True
        self.has_traded_today = False
        # By trade id, the prices of today's latest trades that still stand, oldest first.
        self._standing: dict[int, int] = {}
        # Whether the last sale has been worked out for a revision whose `Reticked` is to come.
        self._is_worked_out = False

    def add(self, trade_id: int, price: int) -> None:
        if price != self.price:
            self.price, self.plus_tick = price, price > self.price
        self.has_traded_today = True
        self._is_worked_out = False
        standing = self._standing
        standing[trade_id] = price
        if len(standing) > SALES_MAX:
            del standing[next(iter(standing))]

    def revise(self, trade_id: int, price: int) -> None:
        """Correct a trade's price, or bust it if `price` is 0 (Rule 135-AEMI).

        If it was the last sale, the latest change of price that still stands gives the tick.
        """
        standing = self._standing
        if trade_id not in standing:
            return
        was_last = trade_id == next(reversed(standing))
        if price:
            standing[trade_id] = price
        else:
            del standing[trade_id]
        prices = list(standing.values()) if was_last else []
        before = next((each for each in reversed(prices) if each != prices[-1]), 0)
        self._is_worked_out = before != 0
        if before:
            self.price, self.plus_tick = prices[-1], prices[-1] > before

    def retick(self, price: int, plus_tick: bool, is_revision: bool) -> None:
        """Take the exchange's word for the last sale, unless the standing trades have given it."""
        if not is_revision:
            self._standing.clear()
        if not (is_revision and self._is_worked_out):
            self.price, self.plus_tick = price, plus_tick
        self._is_worked_out = False

    def forget_trades(self) -> None:
        """Keep only the last sale and its tick, as on a new day."""
        self.has_traded_today = False
        self._standing.clear()

    def allows(self, is_buy: bool, price: int) -> bool:
        """Whether `price` is a minus or zero-minus tick for a buy, or the opposite for a sale."""
        is_plus = self.plus_tick if price == self.price else price > self.price
        return is_plus != is_buy


class PriceRange:
    """The lowest and highest trades of a sliding window of time.

    A trade is kept only while no later one is as extreme, so each price is kept at most twice.
    """

    def __init__(self) -> None:
        self._lows: deque[_Trade] = deque()
        self._highs: deque[_Trade] = deque()

    def add(self, time_ns: int, price: int) -> None:
        lows, highs, trade = self._lows, self._highs, _Trade(time_ns, price)
        while lows and lows[-1].price >= price:
            lows.pop()
        while highs and highs[-1].price <= price:
            highs.pop()
        lows.append(trade)
        highs.append(trade)

    def extremes_after(self, time_ns: int) -> list[int]:
        """Forget the trades up to `time_ns`, and return the lowest and highest price, if any."""
        for trades in self._lows, self._highs:
            while trades and trades[0].time_ns <= time_ns:
                trades.popleft()
        return [self._lows[0].price, self._highs[0].price] if self._lows else []

    def clear(self) -> None:
        self._lows.clear()
        self._highs.clear()
