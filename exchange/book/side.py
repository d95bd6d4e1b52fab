"""The bids, or the offers, of one symbol."""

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
        # Worst first, so that the busy end of the book is the cheap end of the list.
        self._levels: Final[list[Level]] = []

    def rank(self, price: int) -> int:
        """Higher for a better price."""
        return price if self.is_buy else -price

    def levels(self) -> list[Level]:
        """Best first."""
        return self._levels[::-1]

    def level_at(self, price: int) -> Level | None:
        place = self._place_of(price)
        is_there = place < len(self._levels) and self._levels[place].price == price
        return self._levels[place] if is_there else None

    def level_behind(self, level: Level) -> Level | None:
        place = self._place_of(level.price)
        return self._levels[place - 1] if place else None

    def orders(self) -> list[Order]:
        return [order for level in self.levels() for order in level.orders()]

    def resize(self, order: Order, resting: int) -> None:
        """Put an order on the book at its limit, change its size in place, or take it off."""
        if not order.resting:
            order.filed = order.limit
        levels = self._levels
        place = self._place_of(order.filed)
        if place == len(levels) or levels[place].price != order.filed:
            levels.insert(place, Level(order.filed, order.stamp))
        level = levels[place]
        if not order.resting:
            level.link(order)
        change = resting - order.resting
        shown = order.shown()
        order.resting = resting
        shown_change = order.shown() - shown
        level.size += shown_change
        level.reserve += change - shown_change
        if not resting:
            level.unlink(order)
            if level.first is None:
                levels.pop(place)
        self.best = levels[-1] if levels else None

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
        level = self._levels[self._place_of(order.filed)]
        level.unlink(order)
        order.stamp = stamp
        level.link(order)

    def _place_of(self, price: int) -> int:
        """How many levels are worse. The search widens from the best, where most orders go."""
        levels, rank = self._levels, self.rank(price)
        high, reach = len(levels), 1
        while reach <= high and self.rank(levels[high - reach].price) >= rank:
            high -= reach
            reach *= 4
        low = max(0, high - reach + 1)
        while low < high:
            middle = (low + high) >> 1
            if self.rank(levels[middle].price) < rank:
                low = middle + 1
            else:
                high = middle
        return low
