"""A symbol's simulated fair price."""

from math import sqrt
from random import Random

from exchange.model.prices import Ticks

# The standard deviation over one second, as a fraction of the starting price. It is then clamped to
# this range of ticks.
VOLATILITY = 0.0002
VOLATILITY_TICKS_MIN = 0.25
VOLATILITY_TICKS_MAX = 1.0
# The time constant, in seconds, of the pull back to the starting price.
REVERSION_S = 1_200
# The price stays within this fraction of the starting price.
RANGE = 0.1


class PriceWalk:
    """A seeded random walk that reverts towards its starting price."""

    def __init__(self, rng: Random, price: int, ticks: Ticks) -> None:
        self._rng = rng
        self._ticks = ticks
        self._anchor = price
        self._value = float(price)

    @property
    def price(self) -> int:
        return self._ticks.round_down(round(self._value))

    def step(self, seconds: float, last: int) -> None:
        """Advance the walk by `seconds`.

        If the last sale is far out of range, as after a split, the walk restarts from that sale.
        """
        if abs(last - self._anchor) > 2 * RANGE * self._anchor + 50 * self._ticks.size_at(last):
            self._anchor, self._value = last, float(last)
        anchor, tick = self._anchor, self._ticks.size_at(self.price)
        ticks = min(max(VOLATILITY * anchor / tick, VOLATILITY_TICKS_MIN), VOLATILITY_TICKS_MAX)
        pull = (anchor - self._value) * min(1, seconds / REVERSION_S)
        value = self._value + pull + self._rng.gauss(0, ticks * tick * sqrt(seconds))
        self._value = min(max(value, anchor * (1 - RANGE)), anchor * (1 + RANGE))
