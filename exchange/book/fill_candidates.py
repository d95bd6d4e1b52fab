"""Selecting, from an indexed level, the few orders that each step of priority could fill.

Time stamps and arrivals are in the same order, so the orders in parity are the head of each queue.
A step with `qty` shares to give needs only the first orders of a queue that together display `qty`,
and only as many orders on the wheel as there are round lots in `qty`. Given these orders, the rules
in `parity` allocate exactly as they would with the whole level.
"""

from collections.abc import Iterator
from heapq import merge
from typing import Final, final

from exchange.book.level_index import CapacityGroup, OrderQueue, is_later
from exchange.model.orders import Order


@final
class Candidates:
    """The orders of one capacity group that one step of one trade could fill."""

    def __init__(
        self, group: CapacityGroup, opener_stamp: int, window_ends_ns: int, with_specialist: bool
    ) -> None:
        self._group: Final = group
        self._opener_stamp: Final = opener_stamp
        self._window_ends_ns: Final = window_ends_ns
        self._with_specialist: Final = with_specialist
        # The stamp of the public order that the specialist must rank behind, or 0 if there is none.
        self._yields_to = 0

    def apply_specialist_yield(self) -> None:
        """Rank the specialist behind the last public order, if that order is out of parity.

        This applies to stocks only. Call it before selecting any orders.
        """
        last = self._group.public.last()
        if last is not None and not self._is_in_parity(last):
            self._yields_to = last.stamp

    def count_crowd_members(self) -> int:
        """Return the number of crowd members that have an order in parity."""
        return self._group.oldest_per_member.count_not_later(
            self._opener_stamp, self._window_ends_ns
        )

    def in_parity(self, qty: int, lot: int, last_served: int) -> list[Order]:
        """Return the orders in parity that could get some of `qty` shares.

        The public's come first, then the crowd's, then the specialist's, each in time order.
        """
        orders = self._first_in_parity(self._group.public, qty) + self._next_on_the_wheel(
            qty, lot, last_served
        )
        if self._with_specialist and not self._yields_to:
            orders += self._first_in_parity(self._group.specialist, qty)
        return orders

    def out_of_parity(self, qty: int) -> list[Order]:
        """Return enough orders out of parity to fill `qty` shares, in the order that they trade."""
        group = self._group
        queues = [self._all_out_of_parity(group.public), self._all_out_of_parity(group.crowd)]
        if self._with_specialist:
            queues.append(
                group.specialist.later()
                if self._yields_to
                else self._all_out_of_parity(group.specialist)
            )
        orders: list[Order] = []
        for order in merge(*queues, key=self._time_priority):
            orders.append(order)
            qty -= order.shown()
            if qty <= 0:
                break
        return orders

    def reserves(self) -> list[Order]:
        """Return every order that has reserve size.

        This reads all of the crowd's orders. That is proportionate, because reserve size trades
        only after the same trade has filled every display.
        """
        return [order for order in self._group.crowd.later() if order.resting > order.shown()]

    def _is_in_parity(self, order: Order) -> bool:
        return not is_later(order, self._opener_stamp, self._window_ends_ns)

    def _first_in_parity(self, queue: OrderQueue, qty: int) -> list[Order]:
        """Return a queue's first orders in parity, until they display `qty` shares."""
        orders: list[Order] = []
        for order in queue.later():
            if qty <= 0 or not self._is_in_parity(order):
                break
            orders.append(order)
            qty -= order.shown()
        return orders

    def _all_out_of_parity(self, queue: OrderQueue) -> Iterator[Order]:
        return queue.later(self._opener_stamp, self._window_ends_ns)

    def _next_on_the_wheel(self, qty: int, lot: int, last_served: int) -> list[Order]:
        """Return the crowd orders in parity that the wheel reaches with `qty` shares, by time.

        The wheel starts after the stamp `last_served`, and wraps round to the oldest order.
        """
        after: list[Order] = []
        for order in self._group.crowd.later(last_served):
            if qty <= 0 or not self._is_in_parity(order):
                break
            after.append(order)
            qty -= min(lot, order.shown())
        before: list[Order] = []
        for order in self._group.crowd.later():
            if qty <= 0 or order.stamp > last_served or not self._is_in_parity(order):
                break
            before.append(order)
            qty -= min(lot, order.shown())
        return before + after

    def _time_priority(self, order: Order) -> int:
        """Return an order's sort key: its stamp, doubled to leave gaps.

        A yielding specialist's order takes the gap just behind the last public order.
        """
        is_yielding = order.specialist and order.stamp < self._yields_to
        return 2 * self._yields_to + 1 if is_yielding else 2 * order.stamp
