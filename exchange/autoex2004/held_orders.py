"""Indexes of the orders that the specialist holds, so that no rule has to read them all."""

from collections.abc import Callable, Hashable
from heapq import heappop, heappush
from itertools import count, product

from exchange.model.orders import Order, stamp_of
from exchange.state.post import Post

# An order's group in a ranking and its place there, lowest first; or None if it is left out.
Placing = Callable[[Order], tuple[Hashable, int] | None]
# So many entries may be out of date, beyond twice the number of orders that are held.
STALE_MAX = 32


class Ranking:
    """The orders of one of a post's holdings, in a heap for each group.

    Nothing tells it when an order leaves or changes. An entry is checked when it is read, and
    dropped if it is out of date. An order that changes and stays must be added again.
    """

    def __init__(self, holding: dict[int, Order], placing: Placing) -> None:
        self._holding = holding
        self._placing = placing
        self._heaps: dict[Hashable, list[tuple[int, int, Order]]] = {}
        self._serials = count()
        self._entries = 0
        self._rebuild()

    def add(self, order: Order) -> None:
        if self._entries > 2 * len(self._holding) + STALE_MAX:
            self._rebuild()
        else:
            self._push(order)

    def first(self, group: Hashable) -> Order | None:
        heap = self._heaps.get(group, [])
        while heap:
            place, _, order = heap[0]
            if self._is_current(order, group, place):
                return order
            heappop(heap)
        return None

    def all_of(self, group: Hashable) -> list[Order]:
        """In no particular order."""
        entries = self._heaps.get(group, [])
        current = {e[2].id: e for e in entries if self._is_current(e[2], group, e[0])}
        entries[:] = sorted(current.values())
        return [order for _, _, order in entries]

    def _is_current(self, order: Order, group: Hashable, place: int) -> bool:
        return order.held_in is self._holding and self._placing(order) == (group, place)

    def _push(self, order: Order) -> None:
        if (placed := self._placing(order)) is not None:
            heappush(self._heaps.setdefault(placed[0], []), (placed[1], next(self._serials), order))
            self._entries += 1

    def _rebuild(self) -> None:
        self._heaps.clear()
        self._entries = 0
        for order in self._holding.values():
            self._push(order)


class HeldOrders:
    """The orders handed to the specialist, and the all-or-none orders that wait off the book."""

    def __init__(self, post: Post) -> None:
        self._post = post
        self._by_age = Ranking(post.handed, lambda order: (None, order.stamp))
        self._workable = Ranking(post.handed, _by_age_if_workable)
        self._by_name = Ranking(post.handed, _by_name)
        self._by_limit = Ranking(post.handed, _by_limit)
        self._customers = Ranking(post.handed, _by_limit_if_customers)
        self._all_or_none = Ranking(post.all_or_none, _by_limit)

    def note(self, order: Order) -> None:
        """Index an order that has just been held, or has changed while it is held."""
        if order.held_in is self._post.all_or_none:
            self._all_or_none.add(order)
        elif order.held_in is self._post.handed:
            self._by_age.add(order)
            self._workable.add(order)
            self._by_name.add(order)
            self._by_limit.add(order)
            self._customers.add(order)

    def oldest(self) -> Order | None:
        return self._by_age.first(None)

    def oldest_workable(self) -> Order | None:
        """The oldest handed order that has a round lot here."""
        return self._workable.first(None)

    def has_divisible(self, is_buy: bool) -> bool:
        """Whether an order on this side is handed, other than an all-or-none order."""
        return bool(_most_eager(self._by_limit, is_buy, False))

    def divisible_reaches(self, is_buy: bool, price: int) -> bool:
        """Whether such an order could trade at the price."""
        return any(order.reaches(price) for order in _most_eager(self._by_limit, is_buy, False))

    def customer_reaches(self, is_buy: bool, price: int) -> bool:
        """Whether such an order of a customer's has a round lot that could trade at the price."""
        return any(order.reaches(price) for order in _most_eager(self._customers, is_buy, False))

    def all_or_none_is_through(self, price: int) -> bool:
        """Whether a trade at the price would trade through a waiting all-or-none order."""
        return any(
            order.reaches(price) and order.limit != price
            for is_buy in (True, False)
            for order in _most_eager(self._all_or_none, is_buy, True)
        )

    def for_commitment(self, is_buy: bool, name: str) -> list[Order]:
        """The handed orders that may have this name, and the most eager customers', by age."""
        named = self._by_name.all_of(name) + self._by_name.all_of(None) if name else []
        return sorted(named + _most_eager(self._customers, is_buy, False, True), key=stamp_of)


def _most_eager(ranking: Ranking, is_buy: bool, *all_or_none: bool) -> list[Order]:
    """The first of each group of `_by_limit`. One of them has the best limit of all."""
    firsts = (ranking.first(group) for group in product([is_buy], (True, False), all_or_none))
    return [order for order in firsts if order is not None]


def _by_limit(order: Order) -> tuple[Hashable, int]:
    """The tick bounds the limits of one side's tick-sensitive orders alike, so they keep rank."""
    group = order.is_buy, order.tick_sensitive, order.type == "all_or_none"
    return group, -order.wanted if order.is_buy else order.wanted


def _by_limit_if_customers(order: Order) -> tuple[Hashable, int] | None:
    return _by_limit(order) if order.customer and order.round_lots() else None


def _by_age_if_workable(order: Order) -> tuple[Hashable, int] | None:
    return (None, order.stamp) if order.round_lots() else None


def _by_name(order: Order) -> tuple[Hashable, int]:
    """Each new quote renames its levels, so all of those are one group."""
    return None if order.type == "quote" else order.name, 0
