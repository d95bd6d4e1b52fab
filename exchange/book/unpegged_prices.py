"""The prices at which one side of the book has orders that are not pegged."""

from bisect import bisect_left, insort
from typing import Final, final


@final
class UnpeggedPrices:
    """A count of unpegged orders by price, which finds the best price without passing the pegs."""

    def __init__(self, is_buy: bool) -> None:
        self._sign: Final = 1 if is_buy else -1
        self._counts: Final[dict[int, int]] = {}
        # Each price times `_sign`, so that the best is last.
        self._ranks: Final[list[int]] = []

    def best(self) -> int:
        """Return the best price, or 0 if there is none."""
        return self._sign * self._ranks[-1] if self._ranks else 0

    def add(self, price: int) -> None:
        count = self._counts.get(price, 0)
        self._counts[price] = count + 1
        if not count:
            insort(self._ranks, self._sign * price)

    def remove(self, price: int) -> None:
        self._counts[price] -= 1
        if not self._counts[price]:
            del self._counts[price]
            self._ranks.pop(bisect_left(self._ranks, self._sign * price))
