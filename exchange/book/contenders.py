"""The orders of a deep level that each step of priority may fill, and no more than a few others.

The orders in parity are the head of each lane, since time stamps and arrivals are in one order. A
step that has so many shares to give needs, of an ordinary lane, only the first orders that show as
many; and of the wheel, only as many orders as it has round lots. Given these, the rules in
`parity` do just what they would do with the whole level.
"""

from collections.abc import Iterator
from heapq import merge
from typing import Final, final

from exchange.book.lanes import Lane, Rank, is_later
from exchange.model.orders import Order


@final
class Contenders:
    """One rank of a level, as one trade sees it."""

    def __init__(
        self, rank: Rank, opener_stamp: int, window_ends_ns: int, with_specialist: bool
    ) -> None:
        self._rank: Final = rank
        self._opener_stamp: Final = opener_stamp
        self._window_ends_ns: Final = window_ends_ns
        self._with_specialist: Final = with_specialist
        # The stamp of the public order behind which the specialist ranks, if it must yield.
        self._yields_to = 0

    def yield_to_the_public(self) -> None:
        """In a stock, the specialist yields while the last public order is out of parity."""
        last = self._rank.public.last()
        if last is not None and not self._has_joined(last):
            self._yields_to = last.stamp

    def crowd_members(self) -> int:
        """How many crowd members have an order in parity."""
        return self._rank.crowd_members.count_earlier(self._opener_stamp, self._window_ends_ns)

    def in_parity(self, qty: int, lot: int, turn: int) -> list[Order]:
        """The public's, then the crowd's, then the specialist's, each in time order."""
        orders = self._head(self._rank.public, qty) + self._next_on_the_wheel(qty, lot, turn)
        if self._with_specialist and not self._yields_to:
            orders += self._head(self._rank.specialist, qty)
        return orders

    def out_of_parity(self, qty: int) -> list[Order]:
        """In the order in which they trade."""
        rank = self._rank
        lanes = [self._tail(rank.public), self._tail(rank.crowd)]
        if self._with_specialist:
            lanes.append(
                rank.specialist.later() if self._yields_to else self._tail(rank.specialist)
            )
        orders: list[Order] = []
        for order in merge(*lanes, key=self._place_in_time):
            orders.append(order)
            qty -= order.shown()
            if qty <= 0:
                break
        return orders

    def reserves(self) -> list[Order]:
        """Reserve size trades only once every display has, so the trade fills all that are read."""
        return [order for order in self._rank.crowd.later() if order.resting > order.shown()]

    def _has_joined(self, order: Order) -> bool:
        return not is_later(order, self._opener_stamp, self._window_ends_ns)

    def _head(self, lane: Lane, qty: int) -> list[Order]:
        orders: list[Order] = []
        for order in lane.later():
            if qty <= 0 or not self._has_joined(order):
                break
            orders.append(order)
            qty -= order.shown()
        return orders

    def _tail(self, lane: Lane) -> Iterator[Order]:
        return lane.later(self._opener_stamp, self._window_ends_ns)

    def _next_on_the_wheel(self, qty: int, lot: int, turn: int) -> list[Order]:
        """Those after the one served last and, if the wheel comes round, those up to that one."""
        after: list[Order] = []
        for order in self._rank.crowd.later(turn):
            if qty <= 0 or not self._has_joined(order):
                break
            after.append(order)
            qty -= min(lot, order.shown())
        before: list[Order] = []
        for order in self._rank.crowd.later():
            if qty <= 0 or order.stamp > turn or not self._has_joined(order):
                break
            before.append(order)
            qty -= min(lot, order.shown())
        return before + after

    def _place_in_time(self, order: Order) -> int:
        is_yielding = order.specialist and order.stamp < self._yields_to
        return 2 * self._yields_to + 1 if is_yielding else 2 * order.stamp
