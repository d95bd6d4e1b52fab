"""The bids, or the offers, of one symbol."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from typing import Final, final

from exchange.book.lanes import Lane
from exchange.book.level import Level
from exchange.model.orders import Order

# The levels are kept in runs of up to so many, so that a new one far from the best moves few.
_RUN_MAX: Final = 1_024


@final
class BookSide:
    def __init__(self, is_buy: bool) -> None:
        self.is_buy: Final = is_buy
        # It changes only while the side is empty.
        self.is_etf = False
        self.best: Level | None = None
        # When the latest parity joining window ends, and whom each price's wheel served last.
        self.window_ends_ns = 0
        self.wheels: Final[dict[int, int]] = {}
        # Worst first, so that the busy end of the book is the cheap end of the lists. Only a run
        # that is alone can be empty.
        self._runs: Final[list[list[Level]]] = [[]]
        # The ranks of the levels that hold a crowd order or a trader's quote, worst first.
        self.crowd_ranks: Final[list[int]] = []
        # Those orders and quotes, at whatever price, by member.
        self.crowd_lanes: Final[dict[str, Lane]] = {}

    def rank(self, price: int) -> int:
        """Higher for a better price."""
        return price if self.is_buy else -price

    def levels(self) -> list[Level]:
        """Best first."""
        return [level for run in self._runs[::-1] for level in run[::-1]]

    def level_at(self, price: int) -> Level | None:
        levels = self._runs[self._run_of(price)]
        place = self._place_of(levels, price)
        return levels[place] if place < len(levels) and levels[place].price == price else None

    def level_behind(self, level: Level) -> Level | None:
        """The next worse level. The one given need no longer be on the book."""
        number = self._run_of(level.price)
        place = self._place_of(self._runs[number], level.price)
        if place:
            return self._runs[number][place - 1]
        return self._runs[number - 1][-1] if number else None

    def orders(self) -> list[Order]:
        return [order for level in self.levels() for order in level.orders()]

    def walk(self) -> Iterator[Order]:
        """`orders`, one at a time. The caller may change the order in hand, and no other."""
        level = self.best
        while level is not None:
            order = level.first
            while order is not None:
                behind = order.behind
                yield order
                order = behind
            level = self.level_behind(level)

    def resize(self, order: Order, resting: int) -> None:
        """Put an order on the book at its limit, change its size in place, or take it off."""
        if not order.resting:
            order.filed = order.limit
        runs = self._runs
        number = self._run_of(order.filed)
        levels = runs[number]
        place = self._place_of(levels, order.filed)
        if place == len(levels) or levels[place].price != order.filed:
            levels.insert(place, Level(order.filed, order.stamp, self.is_etf))
        level = levels[place]
        if not order.resting:
            level.link(order)
            if order.crowd:
                self._join_crowd(order, level)
        change = resting - order.resting
        shown = order.shown()
        order.resting = resting
        shown_change = order.shown() - shown
        level.size += shown_change
        level.reserve += change - shown_change
        if order.specialist:
            level.specialists_size += change
        if not resting:
            level.unlink(order)
            if order.crowd:
                self._leave_crowd(order, level)
            if level.first is None:
                levels.pop(place)
        if len(levels) > _RUN_MAX:
            runs[number : number + 1] = [levels[: _RUN_MAX // 2], levels[_RUN_MAX // 2 :]]
        elif not levels and len(runs) > 1:
            runs.pop(number)
        levels = runs[-1]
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
        level = self.level_of(order)
        level.unlink(order)
        if order.crowd:
            self._leave_crowd(order, level)
        order.stamp = stamp
        level.link(order)
        if order.crowd:
            self._join_crowd(order, level)

    def level_of(self, order: Order) -> Level:
        """The level of a resting order."""
        levels = self._runs[self._run_of(order.filed)]
        return levels[self._place_of(levels, order.filed)]

    def _join_crowd(self, order: Order, level: Level) -> None:
        if level.crowd == 1:
            insort(self.crowd_ranks, self.rank(level.price))
        lane = self.crowd_lanes.get(order.member.name)
        if lane is None:
            lane = self.crowd_lanes[order.member.name] = Lane()
        lane.add(order)

    def _leave_crowd(self, order: Order, level: Level) -> None:
        if not level.crowd:
            self.crowd_ranks.pop(bisect_left(self.crowd_ranks, self.rank(level.price)))
        lane = self.crowd_lanes[order.member.name]
        lane.remove(order)
        if lane.first() is None:
            del self.crowd_lanes[order.member.name]

    def _run_of(self, price: int) -> int:
        """The number of the run in which a level at this price is, or would go."""
        runs = self._runs
        low, high = 0, len(runs) - 1
        middle = high
        while low < high:
            if self.rank(runs[middle][0].price) <= self.rank(price):
                low = middle
            else:
                high = middle - 1
            middle = (low + high + 1) >> 1
        return low

    def _place_of(self, levels: list[Level], price: int) -> int:
        """How many of a run are worse. The search widens from the best, where most orders go."""
        rank = self.rank(price)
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
