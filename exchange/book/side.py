"""One side of a symbol's book."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from typing import Final, final

from mypy_extensions import i64

from exchange.book.level import Level
from exchange.book.level_index import OrderQueue
from exchange.book.unpegged_prices import UnpeggedPrices
from exchange.model.orders import Order

# Levels are stored in runs of at most this many, so that an insert far from the best is cheap.
_RUN_MAX: Final = 1_024


@final
class BookSide:
    """The bids or the offers of one symbol, as price levels in sorted order."""

    def __init__(self, is_buy: bool) -> None:
        self.is_buy: Final = is_buy
        # `is_etf` may change only while the side is empty.
        self.is_etf = False
        self.best: Level | None = None
        # When the latest parity joining window ends.
        self.window_ends_ns = 0
        # By price, the stamp after which the allocation wheel resumes. In an ETF, `wheels` has the
        # customers' and `dealers_wheels` the broker-dealers'.
        self.wheels: Final[dict[int, int]] = {}
        self.dealers_wheels: Final[dict[int, int]] = {}
        # The levels, worst first, so that the busy end of the book is the cheap end of each list. A
        # run is empty only if it is the only one.
        self._runs: Final[list[list[Level]]] = [[]]
        # The `rank` of each level that holds a crowd order or a trader's quote, worst first.
        self.crowd_ranks: Final[list[int]] = []
        # By member name, the resting crowd orders and traders' quotes at all prices.
        self.crowd_queues: Final[dict[str, OrderQueue]] = {}
        # None until `best_unpegged_price` is first asked for, so that only pegs pay for it.
        self._unpegged: UnpeggedPrices | None = None

    def rank(self, price: int) -> int:
        """Return a sort key that is higher for a better price on this side."""
        return price if self.is_buy else -price

    def wheels_of(self, is_dealers: bool) -> dict[int, int]:
        return self.dealers_wheels if is_dealers else self.wheels

    def levels(self) -> list[Level]:
        """Return all levels, best first."""
        return [level for run in self._runs[::-1] for level in run[::-1]]

    def level_at(self, price: int) -> Level | None:
        levels = self._runs[self._run_index_of(price)]
        position = self._position_in_run(levels, price)
        return (
            levels[position] if position < len(levels) and levels[position].price == price else None
        )

    def best_unpegged_price(self) -> int:
        """Return the best price of an order that is not pegged, or 0."""
        if self._unpegged is None:
            self._unpegged = UnpeggedPrices(self.is_buy)
            for order in reversed(self.orders()):
                if not order.is_pegged:
                    self._unpegged.add(order.filed)
        return self._unpegged.best()

    def level_behind(self, level: Level) -> Level | None:
        """Return the next worse level, or None. `level` need not still be on the book."""
        run_index = self._run_index_of(level.price)
        position = self._position_in_run(self._runs[run_index], level.price)
        if position:
            return self._runs[run_index][position - 1]
        return self._runs[run_index - 1][-1] if run_index else None

    def orders(self) -> list[Order]:
        """Return all resting orders, by price and then by time."""
        return [order for level in self.levels() for order in level.orders()]

    def iter_orders(self) -> Iterator[Order]:
        """Yield the orders by price and time. The caller may change only the current order."""
        level = self.best
        while level is not None:
            order = level.first
            while order is not None:
                behind = order.behind
                yield order
                order = behind
            level = self.level_behind(level)

    def resize(self, order: Order, resting: int) -> None:
        """Set an order's resting size, keeping the levels and `best` up to date.

        An order that was not resting joins the book at its limit. A size of 0 removes the order.
        """
        if not order.resting:
            order.filed = order.limit
        runs = self._runs
        run_index = self._run_index_of(order.filed)
        levels = runs[run_index]
        position = self._position_in_run(levels, order.filed)
        if position == len(levels) or levels[position].price != order.filed:
            levels.insert(
                position, Level(order.filed, self.rank(order.filed), order.stamp, self.is_etf)
            )
        level = levels[position]
        if not order.resting:
            level.link(order)
            if order.crowd:
                self._index_crowd_order(order, level)
            if self._unpegged is not None and not order.is_pegged:
                self._unpegged.add(order.filed)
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
                self._unindex_crowd_order(order, level)
            if self._unpegged is not None and not order.is_pegged:
                self._unpegged.remove(order.filed)
            if level.first is None:
                levels.pop(position)
        if len(levels) > _RUN_MAX:
            runs[run_index : run_index + 1] = [levels[: _RUN_MAX // 2], levels[_RUN_MAX // 2 :]]
        elif not levels and len(runs) > 1:
            runs.pop(run_index)
        levels = runs[-1]
        self.best = levels[-1] if levels else None

    def restore_order(self, order: Order) -> None:
        """Rest an order loaded from saved state, at its saved book price and size."""
        limit, resting = order.limit, order.resting
        order.limit, order.resting = order.filed, 0
        self.resize(order, resting)
        order.limit = limit

    def requeue(self, order: Order, stamp: int) -> None:
        """Give a resting order a new stamp, which moves it back in its level."""
        level = self.level_of(order)
        level.unlink(order)
        if order.crowd:
            self._unindex_crowd_order(order, level)
        order.stamp = stamp
        level.link(order)
        if order.crowd:
            self._index_crowd_order(order, level)

    def next_turn(self, order: Order) -> tuple[Order, bool]:
        """Return the order that a resting crowd order's wheel would serve next.

        The second result is whether that would begin a new round.
        """
        level = self.level_of(order)
        is_dealers = level.is_on_dealers_wheel(order)
        following = level.next_on_wheel(self.wheels_of(is_dealers).get(level.price, 0), is_dealers)
        return following or level.next_on_wheel(0, is_dealers) or order, following is None

    def resume_wheel_at(self, order: Order, is_new_round: bool) -> None:
        """Have a resting crowd order's wheel serve that order next, as `next_turn` gave it.

        If a new round begins with the oldest order, any newcomer is served before it.
        """
        level = self.level_of(order)
        is_dealers = level.is_on_dealers_wheel(order)
        is_oldest = level.next_on_wheel(0, is_dealers) is order
        last = level.last if is_new_round and is_oldest else None
        self.wheels_of(is_dealers)[level.price] = order.stamp - 1 if last is None else last.stamp

    def level_of(self, order: Order) -> Level:
        """Return the level of a resting order."""
        levels = self._runs[self._run_index_of(order.filed)]
        return levels[self._position_in_run(levels, order.filed)]

    def _index_crowd_order(self, order: Order, level: Level) -> None:
        if level.crowd == 1:
            insort(self.crowd_ranks, level.rank)
        queue = self.crowd_queues.get(order.member.name)
        if queue is None:
            queue = self.crowd_queues[order.member.name] = OrderQueue()
        queue.add(order)

    def _unindex_crowd_order(self, order: Order, level: Level) -> None:
        if not level.crowd:
            self.crowd_ranks.pop(bisect_left(self.crowd_ranks, level.rank))
        queue = self.crowd_queues[order.member.name]
        queue.remove(order)
        if queue.first() is None:
            del self.crowd_queues[order.member.name]

    def _run_index_of(self, price: int) -> int:
        """Return the index of the run that holds, or would hold, a level at `price`."""
        runs = self._runs
        low, high = 0, len(runs) - 1
        middle = high
        while low < high:
            if runs[middle][0].rank <= self.rank(price):
                low = middle
            else:
                high = middle - 1
            middle = (low + high + 1) >> 1
        return low

    def _position_in_run(self, levels: list[Level], price: int) -> int:
        """Return how many of a run's levels are worse than `price`.

        The search widens from the best end, where most orders go.
        """
        rank: i64 = self.rank(price)
        high: i64 = len(levels)
        stride: i64 = 1
        while stride <= high and levels[high - stride].rank >= rank:
            high -= stride
            stride *= 4
        low = max(high - stride + 1, 0)
        while low < high:
            middle = (low + high) >> 1
            if levels[middle].rank < rank:
                low = middle + 1
            else:
                high = middle
        return low
