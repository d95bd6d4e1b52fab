"""The bids, or the offers, of one symbol."""

from bisect import bisect_left
from typing import Final, final

from exchange.book.level import Level
from exchange.model.orders import Order


@final
class BookSide:
    def __init__(self, is_buy: bool) -> None:
        self.is_buy: Final = is_buy
        self.best: Level | None = None
        # When the latest parity joining window ends, and whom each price's wheel served last.
        self.window_ends_ns = 0
        self.wheels: Final[dict[int, int]] = {}
        self._by_rank: dict[int, Level] = {}
        # Ascending, so that the busy end of the book is the cheap end of the list.
        self._ranks: list[int] = []

    def rank(self, price: int) -> int:
        """Higher for a better price."""
        return price if self.is_buy else -price

    def levels(self) -> list[Level]:
        """Best first."""
        return [self._by_rank[rank] for rank in reversed(self._ranks)]

    def level_at(self, price: int) -> Level | None:
        return self._by_rank.get(self.rank(price))

    def level_behind(self, level: Level) -> Level | None:
        place = bisect_left(self._ranks, self.rank(level.price))
        return self._by_rank[self._ranks[place - 1]] if place else None

    def orders(self) -> list[Order]:
        return [order for level in self.levels() for order in level.orders()]

    def resize(self, order: Order, resting: int) -> None:
        """Put an order on the book at its limit, change its size in place, or take it off."""
        if order.resting:
            level = self._by_rank[self.rank(order.filed)]
        elif resting:
            order.filed = order.limit
            level = self._level_for(order)
            level.link(order)
        else:
            return
        change = resting - order.resting
        shown = order.shown()
        order.resting = resting
        shown_change = order.shown() - shown
        level.size += shown_change
        level.reserve += change - shown_change
        if not resting:
            level.unlink(order)
            if level.first is None:
                self._drop(level)

    def put_back(self, order: Order) -> None:
        """Rest a saved order as it says that it rested."""
        limit, resting = order.limit, order.resting
        order.limit, order.resting = order.filed, 0
        self.resize(order, resting)
        order.limit = limit

    def requeue(self, order: Order, stamp: int) -> None:
        """Move a resting order to the back of its level. The wheel remembers it there."""
        if self.wheels.get(order.filed) == order.stamp:
            self.wheels[order.filed] = stamp
        level = self._by_rank[self.rank(order.filed)]
        level.unlink(order)
        order.stamp = stamp
        level.link(order)

    def _level_for(self, order: Order) -> Level:
        rank = self.rank(order.filed)
        level = self._by_rank.get(rank)
        if level is None:
            level = self._by_rank[rank] = Level(order.filed, order.stamp)
            if self.best is None or rank > self.rank(self.best.price):
                self._ranks.append(rank)
                self.best = level
            else:
                self._ranks.insert(bisect_left(self._ranks, rank), rank)
        return level

    def _drop(self, level: Level) -> None:
        rank = self.rank(level.price)
        del self._by_rank[rank]
        if level is self.best:
            self._ranks.pop()
            self.best = self._by_rank[self._ranks[-1]] if self._ranks else None
        else:
            self._ranks.pop(bisect_left(self._ranks, rank))
