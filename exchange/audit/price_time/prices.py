"""The shares at each price on one side of the book, for the quote and for the pegs."""

from bisect import bisect_left, insort

from exchange.audit.book import rank


class SharesByPrice:
    """A count of some of one side's shares, by price. `total` is their sum."""

    def __init__(self, is_buy: bool) -> None:
        self._is_buy = is_buy
        self._shares: dict[int, int] = {}
        # The `rank` of each price that has shares. The best is last.
        self._ranks: list[int] = []
        self.total = 0

    def add(self, price: int, qty: int) -> None:
        """Add shares at a price, or take them away if `qty` is negative."""
        if not qty:
            return
        self.total += qty
        before = self._shares.pop(price, 0)
        if before + qty:
            self._shares[price] = before + qty
        if not before:
            insort(self._ranks, rank(self._is_buy, price))
        elif not before + qty:
            del self._ranks[bisect_left(self._ranks, rank(self._is_buy, price))]

    def best_price(self) -> int:
        """Return the best price that has shares, or 0."""
        return abs(self._ranks[-1]) if self._ranks else 0

    def best_size(self) -> int:
        return self._shares.get(self.best_price(), 0)
