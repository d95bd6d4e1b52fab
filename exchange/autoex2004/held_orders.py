"""Indexes of the orders that the specialist holds, so that no rule has to read them all."""

from collections.abc import Callable, Hashable
from heapq import heappop, heappush
from itertools import count, product

from exchange.model.orders import Order, stamp_of
from exchange.state.post import Post

# Returns an order's group and its rank there (lowest first), or None to leave the order out.
Ranker = Callable[[Order], tuple[Hashable, int] | None]
# A ranking is rebuilt once its entries exceed twice the number of held orders by this many.
STALE_MAX = 32


class HeldOrderIndex:
    """An index of one collection of held orders, with a heap for each group.

    Removal is lazy: an entry is checked when it is read, and dropped if its order has left or
    changed. An order that changes and stays held must be added again.
    """

    def __init__(self, holding: dict[int, Order], ranker: Ranker) -> None:
        self._holding = holding
        self._ranker = ranker
        # Each entry is a rank, a serial number that breaks ties, and an order.
        self._heaps: dict[Hashable, list[tuple[int, int, Order]]] = {}
        self._serials = count()
        self._entry_count = 0
        self._rebuild()

    def add(self, order: Order) -> None:
        """Index a held order, rebuilding the heaps if too many entries may be stale."""
        if self._entry_count > 2 * len(self._holding) + STALE_MAX:
            self._rebuild()
        else:
            self._push(order)

    def first(self, group: Hashable) -> Order | None:
        """Return the order with the lowest rank in `group`, or None."""
        heap = self._heaps.get(group, [])
        while heap:
            rank, _, order = heap[0]
            if self._is_current(order, group, rank):
                return order
            heappop(heap)
        return None

    def all_of(self, group: Hashable) -> list[Order]:
        """Return every order in `group`, in no particular order, and drop its stale entries."""
        entries = self._heaps.get(group, [])
        current = {
            order.id: (rank, serial, order)
            for rank, serial, order in entries
            if self._is_current(order, group, rank)
        }
        entries[:] = sorted(current.values())
        return [order for _, _, order in entries]

    def _is_current(self, order: Order, group: Hashable, rank: int) -> bool:
        return order.held_in is self._holding and self._ranker(order) == (group, rank)

    def _push(self, order: Order) -> None:
        if (ranked := self._ranker(order)) is not None:
            group, rank = ranked
            heappush(self._heaps.setdefault(group, []), (rank, next(self._serials), order))
            self._entry_count += 1

    def _rebuild(self) -> None:
        self._heaps.clear()
        self._entry_count = 0
        for order in self._holding.values():
            self._push(order)


class HeldOrders:
    """Indexes of the orders handed to the specialist, and of the waiting all-or-none orders."""

    def __init__(self, post: Post) -> None:
        self._post = post
        self._by_age = HeldOrderIndex(post.handed, lambda order: (None, order.stamp))
        self._workable = HeldOrderIndex(post.handed, _by_age_if_workable)
        self._by_name = HeldOrderIndex(post.handed, _by_name)
        self._by_limit = HeldOrderIndex(post.handed, _by_limit)
        self._customers = HeldOrderIndex(post.handed, _by_limit_if_customers)
        self._all_or_none = HeldOrderIndex(post.all_or_none, _by_limit)

    def index(self, order: Order) -> None:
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
        """Return the oldest handed order, or None."""
        return self._by_age.first(None)

    def oldest_workable(self) -> Order | None:
        """Return the oldest handed order that has a round lot available to trade, or None."""
        return self._workable.first(None)

    def has_divisible(self, is_buy: bool) -> bool:
        """Whether one side has a handed order that is divisible, that is, not all-or-none."""
        return bool(_best_priced(self._by_limit, is_buy, False))

    def divisible_reaches(self, is_buy: bool, price: int) -> bool:
        """Whether a divisible handed order on one side could trade at `price`."""
        return any(order.reaches(price) for order in _best_priced(self._by_limit, is_buy, False))

    def customer_reaches(self, is_buy: bool, price: int) -> bool:
        """Whether a customer's divisible handed order could trade a round lot at `price`."""
        return any(order.reaches(price) for order in _best_priced(self._customers, is_buy, False))

    def trades_through_all_or_none(self, price: int) -> bool:
        """Whether a trade at `price` would trade through a waiting all-or-none order."""
        return any(
            order.reaches(price) and order.limit != price
            for is_buy in (True, False)
            for order in _best_priced(self._all_or_none, is_buy, True)
        )

    def market_all_or_none(self) -> Order | None:
        """Return a waiting all-or-none order that is a market order, or None."""
        firsts = _best_priced(self._all_or_none, True, True)
        firsts += _best_priced(self._all_or_none, False, True)
        return next((o for o in firsts if o.is_market() and o.round_lot_shares()), None)

    def for_commitment(self, is_buy: bool, name: str) -> list[Order]:
        """Return the handed orders that matter to an ITS commitment, oldest first.

        Those are the orders that may be called `name`, and the best-priced customer orders on the
        commitment's side.
        """
        named = self._by_name.all_of(name) + self._by_name.all_of(None) if name else []
        return sorted(named + _best_priced(self._customers, is_buy, False, True), key=stamp_of)


def _best_priced(ranking: HeldOrderIndex, is_buy: bool, *all_or_none: bool) -> list[Order]:
    """Return the first order of each `_by_limit` group on one side.

    One of the results has the side's best limit. `all_or_none` selects the groups to read: False
    for divisible orders, True for all-or-none orders, or both.
    """
    firsts = (ranking.first(group) for group in product([is_buy], (True, False), all_or_none))
    return [order for order in firsts if order is not None]


def _by_limit(order: Order) -> tuple[Hashable, int]:
    """Rank an order by its limit, grouped by side, tick sensitivity and all-or-none.

    The tick bounds all of one side's tick-sensitive orders alike, so their ranks hold as it moves.
    """
    group = order.is_buy, order.tick_sensitive, order.type == "all_or_none"
    return group, -order.wanted if order.is_buy else order.wanted


def _by_limit_if_customers(order: Order) -> tuple[Hashable, int] | None:
    return _by_limit(order) if order.customer and order.round_lot_shares() else None


def _by_age_if_workable(order: Order) -> tuple[Hashable, int] | None:
    return (None, order.stamp) if order.round_lot_shares() else None


def _by_name(order: Order) -> tuple[Hashable, int]:
    """Group an order by its name. Quote levels share the group None, as each quote renames them."""
    return None if order.type == "quote" else order.name, 0
