"""Price arithmetic and formatting. A price is whole ten-thousandths of a dollar; 0 means none."""

import re
from typing import Final, final

DOLLAR: Final = 10_000
CENT: Final = 100
# The largest price and size that ITCH's 32-bit fields carry, rounded down.
PRICE_MAX: Final = 200_000 * DOLLAR
QTY_MAX: Final = 999_999_999
# The largest total value of one order's fills that the journal can store. No order that a member
# can enter comes near it.
VALUE_MAX: Final = 2**64 - 1
# Once the specialist is long or short this many shares, orders that could add to the position are
# refused. Even if all open orders then fill, the position stays below 2**53, so every JSON reader
# holds it exactly.
POSITION_MAX: Final = 10**15

_DECIMAL: Final = re.compile(r"\$?([0-9]{0,12})(?:\.([0-9]{0,4})0*)?")


def round_down(number: int, unit: int) -> int:
    return number - number % unit


def round_up(number: int, unit: int) -> int:
    return round_down(number + unit - 1, unit)


def position_after_split(position: int, split: tuple[int, int]) -> int:
    """Return a position after a (new shares, old shares) split, rounded towards zero."""
    new_shares, old_shares = split
    shares = abs(position) * new_shares // old_shares
    return shares if position > 0 else -shares


@final
class Ticks:
    """The valid prices of a symbol (Rule 127-AEMI).

    They are the multiples of `increment` from $1 up, and every ten-thousandth of a dollar below $1.
    """

    def __init__(self, increment: int) -> None:
        self.increment: Final = increment
        # The lowest and the highest multiple of `increment` that is valid.
        self._first: Final = round_up(DOLLAR, increment)
        self._last: Final = round_down(PRICE_MAX, increment)

    def size_at(self, price: int) -> int:
        """Return the tick size, or minimum price variation, at a price."""
        return self.increment if price >= DOLLAR else 1

    def round_down(self, price: int) -> int:
        """Round a price down to a valid one, after clamping it to the range of valid prices."""
        if price < self._first:
            return max(1, min(price, DOLLAR - 1))
        return min(round_down(price, self.increment), self._last)

    def round_up(self, price: int) -> int:
        """Round a price up to a valid one, after clamping it to the range of valid prices."""
        if price < DOLLAR:
            return max(1, price)
        return min(round_up(price, self.increment), self._last)

    def round_passively(self, price: int, is_buy: bool) -> int:
        """Round to a valid price that is no more aggressive: a bid down, and an offer up."""
        return self.round_down(price) if is_buy else self.round_up(price)

    def add(self, price: int, ticks: int) -> int:
        """Return the price `ticks` ticks higher (lower if negative), clamped to the valid range.

        From a price between two valid ones, such as a midpoint, the first step is to its neighbour.
        """
        price = self.round_up(price) if ticks < 0 else self.round_down(price)
        number = price if price < DOLLAR else DOLLAR + (price - self._first) // self.increment
        number += ticks
        return self.round_down(
            number if number < DOLLAR else self._first + (number - DOLLAR) * self.increment
        )

    def midpoint(self, bid: int, ask: int) -> int:
        """Return the midpoint of a bid and an offer, rounded up to a valid price."""
        return self.round_up((bid + ask + 1) // 2)


# The valid prices of a symbol that has no `tick` of its own.
PENNIES: Final = Ticks(CENT)


def parse_price(text: str) -> int:
    """Parse dollars, such as "25.01" or "$25", into a price. Raise `ValueError` for other text."""
    found = _DECIMAL.fullmatch(text)
    if found is None or not text.strip("$."):
        raise ValueError("write dollars with at most four decimals, such as 25.01")
    return int(found[1] or "0") * DOLLAR + int((found[2] or "").ljust(4, "0"))


def format_price(price: int) -> str:
    """Format a price as dollars, with two decimals or as many more as it needs."""
    dollars, rest = divmod(abs(price), DOLLAR)
    decimals = f"{rest:04d}".rstrip("0").ljust(2, "0")
    return f"{'-' if price < 0 else ''}{dollars}.{decimals}"


def format_size(qty: int, price: int) -> str:
    """Format shares at a price as "500@3.11", or as "none" if there are no shares."""
    return f"{qty}@{format_price(price)}" if qty else "none"
