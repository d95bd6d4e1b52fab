"""What a symbol is worth: a seeded random walk that is drawn back to where it began."""

from math import sqrt
from random import Random

from exchange.model.prices import on_tick, tick_at

# The standard deviation over a second, as a fraction of the price and within bounds in ticks.
VOLATILITY = 0.0002
VOLATILITY_TICKS_MIN = 0.25
VOLATILITY_TICKS_MAX = 1.0
REVERSION_S = 1_200
# It stays within this fraction of where it began.
RANGE = 0.1


class Walk:
    def __init__(self, dice: Random, price: int) -> None:
        self._dice = dice
        self._anchor = price
        self._value = float(price)

    @property
    def price(self) -> int:
        return on_tick(round(self._value))

    def step(self, seconds: float, last: int) -> None:
        """A last sale that is far out of range, as after a split, begins the walk again there."""
        if abs(last - self._anchor) > 2 * RANGE * self._anchor + 50 * tick_at(last):
            self._anchor, self._value = last, float(last)
        anchor, tick = self._anchor, tick_at(self.price)
        ticks = min(max(VOLATILITY * anchor / tick, VOLATILITY_TICKS_MIN), VOLATILITY_TICKS_MAX)
        pull = (anchor - self._value) * min(1, seconds / REVERSION_S)
        value = self._value + pull + self._dice.gauss(0, ticks * tick * sqrt(seconds))
        self._value = min(max(value, anchor * (1 - RANGE)), anchor * (1 + RANGE))
