"""An index that finds the waiting orders that a price reaches, without reading the others."""

from collections.abc import Iterator
from typing import Final, final

from exchange.book.max_tree import NO_KEY, MaxTree
from exchange.model.orders import Order

# The tree of every watch that has never had an order. It is shared, and never changed.
_EMPTY: Final = MaxTree([])
_CAPACITY_MIN: Final = 8


@final
class PriceWatch:
    """A price index over a dictionary of orders, which returns them in the order of adding.

    As with a limit, a buy is reached by its own price or a lower one, and a sell by its own or a
    higher one. `like_stops` reverses both.

    To remove an order, delete it from the dictionary. Its position is cleared when a search meets
    it or when the positions run out, so the capacity is at most twice the peak number of orders.
    """

    def __init__(self, orders: dict[int, Order], like_stops: bool = False) -> None:
        self._orders: Final = orders
        self._like_stops: Final = like_stops
        self._ids: list[int] = []
        self._positions: dict[int, int] = {}
        self._capacity = 0
        self._buys = _EMPTY
        self._sells = _EMPTY

    def add(self, order: Order, price: int) -> None:
        """Index an order of the dictionary at `price`, behind all the others."""
        self.suspend(order)
        self._positions.pop(order.id, None)
        if len(self._ids) == self._capacity:
            self._rebuild()
        self._positions[order.id] = len(self._ids)
        self._ids.append(order.id)
        self.reprice(order, price)

    def has(self, order: Order) -> bool:
        """Whether the order has a position. One that has left the dictionary still may."""
        return order.id in self._positions

    def reprice(self, order: Order, price: int) -> None:
        """Change an order's price, keeping its position. Do nothing if the order is not indexed."""
        self._set_key(order, self._key(order.is_buy, price))

    def suspend(self, order: Order) -> None:
        """Hide an order from every search until `reprice` is called for it."""
        self._set_key(order, NO_KEY)

    def position_of(self, order: Order) -> int:
        """Return an indexed order's position in the order of adding, which both sides share."""
        return self._positions[order.id]

    def reached(self, is_buy: bool, price: int) -> Iterator[Order]:
        """Yield one side's orders that `price` reaches, by position. Do not `add` meanwhile."""
        position = self.next_position(is_buy, price, 0)
        while position >= 0:
            yield self.order_at(position)
            position = self.next_position(is_buy, price, position + 1)

    def next_position(self, is_buy: bool, price: int, start: int) -> int:
        """Return the first position from `start` on whose order `price` reaches, or -1."""
        tree, minimum = self._tree(is_buy), self._key(is_buy, price)
        position = tree.find(minimum, start)
        while position >= 0 and self._ids[position] not in self._orders:
            tree.set_key(position, NO_KEY)
            position = tree.find(minimum, position + 1)
        return position

    def order_at(self, position: int) -> Order:
        return self._orders[self._ids[position]]

    def may_reach(self, is_buy: bool, price: int) -> bool:
        """Whether `price` might reach an order, in one comparison. Only False is certain."""
        return self._tree(is_buy).largest() >= self._key(is_buy, price)

    def _tree(self, is_buy: bool) -> MaxTree:
        return self._buys if is_buy else self._sells

    def _key(self, is_buy: bool, price: int) -> int:
        """Return a price's key in the tree. A price reaches the orders whose key is no smaller."""
        return max(NO_KEY + 1, -price if is_buy == self._like_stops else price)

    def _set_key(self, order: Order, key: int) -> None:
        position = self._positions.get(order.id, -1)
        if position >= 0:
            self._tree(order.is_buy).set_key(position, key)

    def _rebuild(self) -> None:
        """Drop the positions of orders that have left, and allow for as many again as remain."""
        kept = [
            position for order_id, position in self._positions.items() if order_id in self._orders
        ]
        self._capacity = max(_CAPACITY_MIN, 2 * len(kept))
        free = [NO_KEY] * (self._capacity - len(kept))
        self._buys = MaxTree([self._buys.key_at(position) for position in kept] + free)
        self._sells = MaxTree([self._sells.key_at(position) for position in kept] + free)
        self._ids = [self._ids[position] for position in kept]
        self._positions = {order_id: position for position, order_id in enumerate(self._ids)}
