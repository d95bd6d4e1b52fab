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
        self._by_rank: dict[int, Level] = {}
        # Ascending, so that the busy end of the book is the cheap end of the list.
        self._ranks: list[int] = []

    def rank(self, price: int) -> int:
        """Higher for a better price."""
        return price if self.is_buy else -price

    def levels(self) -> list[Level]:
        """Best first."""
        return [self._by_rank[rank] for rank in reversed(self._ranks)]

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
            level = self._level_at(order.filed)
            level.link(order)
        else:
            return
        level.size += resting - order.resting
        order.resting = resting
        if not resting:
            level.unlink(order)
            if level.first is None:
                self._drop(level)

    def _level_at(self, price: int) -> Level:
        rank = self.rank(price)
        level = self._by_rank.get(rank)
        if level is None:
            level = self._by_rank[rank] = Level(price)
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
