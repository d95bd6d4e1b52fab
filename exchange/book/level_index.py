"""An index of a deep price level, so that a trade reads only the orders that it may fill."""

from collections.abc import Iterator
from typing import Final, final

from exchange.model.orders import Order

# A queue is stored as runs of at most this many orders, so that an insert or a removal is cheap.
_RUN_MAX: Final = 512


@final
class OrderQueue:
    """Resting orders sorted by time stamp, with binary search.

    Neither `stamp` nor `arrived_ns` may change while an order is in a queue.

    An order is *later* than a stamp and a time if its stamp is greater and it arrived at or after
    that time. Where stamps and arrivals are in the same order, the later orders are the queue's
    tail.
    """

    def __init__(self) -> None:
        self._runs: Final[list[list[Order]]] = []

    def first(self) -> Order | None:
        return self._runs[0][0] if self._runs else None

    def last(self) -> Order | None:
        return self._runs[-1][-1] if self._runs else None

    def add(self, order: Order) -> None:
        runs = self._runs
        if not runs:
            runs.append([order])
            return
        run_index = len(runs) - 1
        if runs[run_index][-1].stamp < order.stamp:
            runs[run_index].append(order)
        else:
            run_index, position = self._first_later(order.stamp, 0)
            runs[run_index].insert(position, order)
        run = runs[run_index]
        if len(run) > _RUN_MAX:
            runs[run_index : run_index + 1] = [run[: _RUN_MAX // 2], run[_RUN_MAX // 2 :]]

    def remove(self, order: Order) -> None:
        run_index, position = self._first_later(order.stamp - 1, 0)
        run = self._runs[run_index]
        run.pop(position)
        if not run:
            self._runs.pop(run_index)

    def ahead_of(self, stamp: int) -> Order | None:
        """Return the last order whose stamp is at most `stamp`, or None."""
        run_index, position = self._first_later(stamp, 0)
        if position:
            return self._runs[run_index][position - 1]
        return self._runs[run_index - 1][-1] if run_index else None

    def later(self, stamp: int = 0, time_ns: int = 0) -> Iterator[Order]:
        """Yield the orders that are later than `stamp` and `time_ns`; by default, all orders."""
        run_index, position = self._first_later(stamp, time_ns)
        while run_index < len(self._runs):
            run = self._runs[run_index]
            while position < len(run):
                yield run[position]
                position += 1
            run_index, position = run_index + 1, 0

    def count_not_later(self, stamp: int, time_ns: int) -> int:
        """Return the number of orders that are not later than `stamp` and `time_ns`."""
        run_index, position = self._first_later(stamp, time_ns)
        return position + sum([len(run) for run in self._runs[:run_index]])

    def _first_later(self, stamp: int, time_ns: int) -> tuple[int, int]:
        """Return the run index of the first later order, and its position in that run.

        If no order is later, the run index is one past the last.
        """
        runs = self._runs
        run_index, end = 0, len(runs)
        while run_index < end:
            middle = (run_index + end) >> 1
            if is_later(runs[middle][-1], stamp, time_ns):
                end = middle
            else:
                run_index = middle + 1
        if run_index == len(runs):
            return run_index, 0
        run = runs[run_index]
        position, end = 0, 0 if is_later(run[0], stamp, time_ns) else len(run)
        while position < end:
            middle = (position + end) >> 1
            if is_later(run[middle], stamp, time_ns):
                end = middle
            else:
                position = middle + 1
        return run_index, position


def is_later(order: Order, stamp: int, time_ns: int) -> bool:
    """Whether the order's stamp is greater than `stamp` and it arrived at or after `time_ns`."""
    return order.stamp > stamp and (not time_ns or order.arrived_ns >= time_ns)


@final
class CapacityGroup:
    """The orders that a step of priority considers, as public, crowd and specialist queues.

    In a stock these are all of a level's orders. In an ETF, the customers' or the broker-dealers'.
    """

    def __init__(self) -> None:
        self.public: Final = OrderQueue()
        self.crowd: Final = OrderQueue()
        self.specialist: Final = OrderQueue()
        # Each crowd member's orders, and a queue of just the oldest order of each member.
        self._by_member: Final[dict[str, OrderQueue]] = {}
        self.oldest_per_member: Final = OrderQueue()

    def add(self, order: Order) -> None:
        self._queue_of(order).add(order)
        if order.crowd:
            own = self._by_member.get(order.member.name)
            if own is None:
                own = self._by_member[order.member.name] = OrderQueue()
            oldest = own.first()
            own.add(order)
            self._replace_oldest(oldest, own.first())

    def remove(self, order: Order) -> None:
        self._queue_of(order).remove(order)
        if order.crowd:
            own = self._by_member[order.member.name]
            oldest = own.first()
            own.remove(order)
            self._replace_oldest(oldest, own.first())
            if own.first() is None:
                del self._by_member[order.member.name]

    def _queue_of(self, order: Order) -> OrderQueue:
        return self.crowd if order.crowd else self.specialist if order.specialist else self.public

    def _replace_oldest(self, before: Order | None, after: Order | None) -> None:
        if before is not after:
            if before is not None:
                self.oldest_per_member.remove(before)
            if after is not None:
                self.oldest_per_member.add(after)


@final
class LevelIndex:
    """All of a level's orders, by capacity. In a stock, `customers` and `dealers` are one group."""

    def __init__(self, is_etf: bool) -> None:
        self.customers: Final = CapacityGroup()
        self.dealers: Final = CapacityGroup() if is_etf else self.customers
        # Whether the index can tell who is in parity. It becomes false for good if an order is both
        # the crowd's and the specialist's, or if arrival times and stamps disagree in order. Only
        # Auto-Ex 2004 and a member's change of role cause that.
        self.is_usable = True

    def add(self, order: Order) -> None:
        """Add an order, which must already be linked into its level."""
        (self.customers if order.customer else self.dealers).add(order)
        ahead, behind = order.ahead, order.behind
        if (
            (order.crowd and order.specialist)
            or (ahead is not None and ahead.arrived_ns > order.arrived_ns)
            or (behind is not None and behind.arrived_ns < order.arrived_ns)
        ):
            self.is_usable = False

    def remove(self, order: Order) -> None:
        (self.customers if order.customer else self.dealers).remove(order)

    def ahead_of(self, stamp: int) -> Order | None:
        """Return the level's last order whose stamp is at most `stamp`, or None."""
        found: Order | None = None
        for group in [self.customers, self.dealers]:
            for queue in [group.public, group.crowd, group.specialist]:
                order = queue.ahead_of(stamp)
                if order is not None and (found is None or order.stamp > found.stamp):
                    found = order
        return found
