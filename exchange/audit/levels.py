"""The audit's record of time priority and parity at each price (Rule 126-AEMI).

A level keeps its orders in queues by time. Those in parity are the front of each queue, so a check
reads only the orders that traded and the next in line, however deep the level is.
"""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Final

from exchange.audit.book import SeenOrder

_STAMP: Final = attrgetter("stamp")


class TimeQueue:
    """Orders by time stamp. An order's stamp must not change while it is in a queue."""

    def __init__(self) -> None:
        self._orders: list[SeenOrder] = []
        # The orders before this position have left. They are dropped once they are the majority.
        self._start = 0

    def add(self, order: SeenOrder) -> None:
        orders = self._orders
        if orders and orders[-1].stamp > order.stamp:
            insort(orders, order, self._start, key=_STAMP)
        else:
            orders.append(order)

    def remove(self, order: SeenOrder) -> None:
        orders = self._orders
        if orders[self._start] is order:
            self._start += 1
        else:
            del orders[bisect_left(orders, order.stamp, self._start, key=_STAMP)]
        if 2 * self._start >= len(orders):
            del orders[: self._start]
            self._start = 0

    def first(self) -> SeenOrder | None:
        return self._orders[self._start] if self._orders else None

    def last(self) -> SeenOrder | None:
        return self._orders[-1] if self._orders else None

    def count_in_parity(self, parity: "Parity") -> int:
        end = bisect_left(self._orders, True, self._start, key=lambda order: order not in parity)
        return end - self._start

    def __iter__(self) -> Iterator[SeenOrder]:
        return (self._orders[place] for place in range(self._start, len(self._orders)))


class Parity:
    """The orders of a level that are in parity.

    They arrived before their side's latest joining window ended, or no later than the order that
    opened the level.
    """

    def __init__(self, window_ends_ns: int, opener_stamp: int) -> None:
        self._window_ends_ns = window_ends_ns
        self._opener_stamp = opener_stamp

    def __contains__(self, order: SeenOrder) -> bool:
        return order.arrived_ns < self._window_ends_ns or order.stamp <= self._opener_stamp


class Crowd:
    """The crowd orders of one capacity at one price. `leaders` has each member's oldest."""

    def __init__(self) -> None:
        self.orders = TimeQueue()
        self.leaders = TimeQueue()
        self._by_member: dict[str, TimeQueue] = {}

    def add(self, order: SeenOrder) -> None:
        self.orders.add(order)
        own = self._by_member.setdefault(order.member(), TimeQueue())
        leader = own.first()
        own.add(order)
        if own.first() is order:
            self.leaders.add(order)
            if leader is not None:
                self.leaders.remove(leader)

    def remove(self, order: SeenOrder) -> None:
        self.orders.remove(order)
        own = self._by_member[order.member()]
        was_leader = own.first() is order
        own.remove(order)
        leader = own.first()
        if was_leader:
            self.leaders.remove(order)
            if leader is not None:
                self.leaders.add(leader)
        if leader is None:
            del self._by_member[order.member()]

    def count_members(self, parity: Parity, traded: list[SeenOrder]) -> int:
        """Return how many members were in parity before a trade with the orders `traded`."""
        gone = set()
        for order in traded:
            own = self._by_member.get(order.member())
            leader = None if own is None else own.first()
            if order in parity and (leader is None or leader not in parity):
                gone.add(order.member())
        return self.leaders.count_in_parity(parity) + len(gone)


class SeenLevel:
    """The orders at one price on one side.

    `public` and `crowds` are keyed by whether the orders are broker-dealers' in an ETF.
    """

    # The midpoint pegs, which are in no other queue, or None if there has been none.
    hidden: TimeQueue | None = None

    def __init__(self, opener_stamp: int, is_whole: bool) -> None:
        self.opener_stamp = opener_stamp
        # Whether no order from before the record can be resting here unseen.
        self.is_whole = is_whole
        # Whether the time and capacity of every order that has rested here are known.
        self.is_known = True
        self.count = 0
        self.shown = 0
        self.public: dict[bool, TimeQueue] = {}
        self.crowds: dict[bool, Crowd] = {}
        self.specialists = TimeQueue()

    def enqueue(self, order: SeenOrder, is_etf: bool) -> None:
        """Put an order in the queue for its kind of participant."""
        is_dealers = is_etf and not order.customer
        queue: TimeQueue | Crowd
        if order.specialist:
            queue = self.specialists
        elif order.crowd:
            queue = self.crowds.get(is_dealers) or self.crowds.setdefault(is_dealers, Crowd())
        elif order.is_hidden:
            queue = self.hidden = self.hidden or TimeQueue()
        else:
            queue = self.public.get(is_dealers) or self.public.setdefault(is_dealers, TimeQueue())
        queue.add(order)
        order.queue = queue

    def queues(self) -> list[TimeQueue]:
        """Return queues that hold each known, displayed order once."""
        crowds = (crowd.orders for crowd in self.crowds.values())
        return [*self.public.values(), *crowds, self.specialists]


class SeenLevels:
    """One side's levels by price, and its latest joining window.

    Where the record leaves the window in doubt, it ends between `window_ends_ns` and
    `window_may_end_ns`. Otherwise the two are equal.
    """

    def __init__(self) -> None:
        self.by_price: dict[int, SeenLevel] = {}
        self.window_ends_ns = 0
        self.window_may_end_ns = 0
        # In a partial record, the side's price in the latest quote, if that was firm.
        self.firm_price: int | None = None

    def open_window(self, ends_ns: int, is_certain: bool = True) -> None:
        if is_certain:
            self.window_ends_ns = self.window_may_end_ns = ends_ns
        else:
            self.window_ends_ns = min(self.window_ends_ns, ends_ns)
            self.window_may_end_ns = max(self.window_may_end_ns, ends_ns)

    def parity_at(self, level: SeenLevel, traded: Iterable[SeenOrder]) -> Parity | None:
        """Return who was in parity at a level, or None if the record cannot tell.

        `traded` are the orders that have just traded there, and may have left.
        """
        if not level.is_whole or not level.is_known:
            return None
        parity = Parity(self.window_ends_ns, level.opener_stamp)
        if self.window_may_end_ns != self.window_ends_ns:
            widest = Parity(self.window_may_end_ns, level.opener_stamp)
            if any((order in parity) != (order in widest) for order in traded):
                return None
            if any(q.count_in_parity(parity) != q.count_in_parity(widest) for q in level.queues()):
                return None
        return parity
