"""The orders of a deep level, sorted by standing, so that a trade reads only those it may fill."""

from collections.abc import Iterator
from typing import Final, final

from exchange.model.orders import Order

# A lane is cut into runs of up to so many orders, so that adding or removing one moves few others.
_RUN_MAX: Final = 512


@final
class Lane:
    """Resting orders in time order. Neither `stamp` nor `arrived_ns` may change while one is in it.

    An order is *later* than a stamp and a time if its stamp is greater and it arrived at that time
    or after. Where stamps and arrivals are in the same order, the later orders are the lane's tail.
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
        number = len(runs) - 1
        if runs[number][-1].stamp < order.stamp:
            runs[number].append(order)
        else:
            number, place = self._first_later(order.stamp, 0)
            runs[number].insert(place, order)
        run = runs[number]
        if len(run) > _RUN_MAX:
            runs[number : number + 1] = [run[: _RUN_MAX // 2], run[_RUN_MAX // 2 :]]

    def remove(self, order: Order) -> None:
        number, place = self._first_later(order.stamp - 1, 0)
        run = self._runs[number]
        run.pop(place)
        if not run:
            self._runs.pop(number)

    def ahead_of(self, stamp: int) -> Order | None:
        """The last order with this stamp or an older one."""
        number, place = self._first_later(stamp, 0)
        if place:
            return self._runs[number][place - 1]
        return self._runs[number - 1][-1] if number else None

    def later(self, stamp: int = 0, time_ns: int = 0) -> Iterator[Order]:
        """The orders that are later than the stamp and the time; by default, all."""
        number, place = self._first_later(stamp, time_ns)
        while number < len(self._runs):
            run = self._runs[number]
            while place < len(run):
                yield run[place]
                place += 1
            number, place = number + 1, 0

    def count_earlier(self, stamp: int, time_ns: int) -> int:
        """How many orders are not later than the stamp and the time."""
        number, place = self._first_later(stamp, time_ns)
        return place + sum([len(run) for run in self._runs[:number]])

    def _first_later(self, stamp: int, time_ns: int) -> tuple[int, int]:
        """The number of its run, and its place there. If none is later, one run past the last."""
        runs = self._runs
        number, end = 0, len(runs)
        while number < end:
            middle = (number + end) >> 1
            if is_later(runs[middle][-1], stamp, time_ns):
                end = middle
            else:
                number = middle + 1
        if number == len(runs):
            return number, 0
        run = runs[number]
        place, end = 0, 0 if is_later(run[0], stamp, time_ns) else len(run)
        while place < end:
            middle = (place + end) >> 1
            if is_later(run[middle], stamp, time_ns):
                end = middle
            else:
                place = middle + 1
        return number, place


def is_later(order: Order, stamp: int, time_ns: int) -> bool:
    return order.stamp > stamp and (not time_ns or order.arrived_ns >= time_ns)


@final
class Rank:
    """The orders that one step of priority looks at: all in a stock, and one capacity in an ETF."""

    def __init__(self) -> None:
        self.public: Final = Lane()
        self.crowd: Final = Lane()
        self.specialist: Final = Lane()
        # Each crowd member's orders, and the oldest of each member's.
        self._by_member: Final[dict[str, Lane]] = {}
        self.crowd_members: Final = Lane()

    def add(self, order: Order) -> None:
        self._lane_of(order).add(order)
        if order.crowd:
            own = self._by_member.get(order.member.name)
            if own is None:
                own = self._by_member[order.member.name] = Lane()
            oldest = own.first()
            own.add(order)
            self._change_oldest(oldest, own.first())

    def remove(self, order: Order) -> None:
        self._lane_of(order).remove(order)
        if order.crowd:
            own = self._by_member[order.member.name]
            oldest = own.first()
            own.remove(order)
            self._change_oldest(oldest, own.first())
            if own.first() is None:
                del self._by_member[order.member.name]

    def _lane_of(self, order: Order) -> Lane:
        return self.crowd if order.crowd else self.specialist if order.specialist else self.public

    def _change_oldest(self, before: Order | None, after: Order | None) -> None:
        if before is not after:
            if before is not None:
                self.crowd_members.remove(before)
            if after is not None:
                self.crowd_members.add(after)


@final
class Lanes:
    """All the orders of a level. In a stock, `customers` and `dealers` are one and the same."""

    def __init__(self, is_etf: bool) -> None:
        self.customers: Final = Rank()
        self.dealers: Final = Rank() if is_etf else self.customers
        # Whether every order has had one standing, and arrived in the order of the stamps. If not,
        # the lanes cannot tell who is in parity. Only Auto-Ex 2004 and a change of role undo it.
        self.are_regular = True

    def add(self, order: Order) -> None:
        """Add an order that has been linked into its level."""
        (self.customers if order.customer else self.dealers).add(order)
        ahead, behind = order.ahead, order.behind
        if (
            (order.crowd and order.specialist)
            or (ahead is not None and ahead.arrived_ns > order.arrived_ns)
            or (behind is not None and behind.arrived_ns < order.arrived_ns)
        ):
            self.are_regular = False

    def remove(self, order: Order) -> None:
        (self.customers if order.customer else self.dealers).remove(order)

    def ahead_of(self, stamp: int) -> Order | None:
        """The level's last order with this stamp or an older one."""
        found: Order | None = None
        for rank in [self.customers, self.dealers]:
            for lane in [rank.public, rank.crowd, rank.specialist]:
                order = lane.ahead_of(stamp)
                if order is not None and (found is None or order.stamp > found.stamp):
                    found = order
        return found
