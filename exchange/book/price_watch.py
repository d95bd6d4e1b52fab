"""Finding the waiting orders that a price reaches, without looking at those that it does not."""

from collections.abc import Iterator
from typing import Final, final

from exchange.book.max_tree import NO_KEY, MaxTree
from exchange.model.orders import Order

# Shared by every watch that has had no order, and never changed.
_EMPTY: Final = MaxTree([])
_PLACES_MIN: Final = 8


@final
class PriceWatch:
    """An index of a dictionary of orders: each has a price, and a place in the order of adding.

    Like a limit, a buy's price is reached from above: by that price or a lower one. With
    `like_stops` it is the other way round. An order leaves by leaving the dictionary. Its place is
    cleared when a search meets it or the places run out, so there are at most twice as many places
    as there have been orders at once.
    """

    def __init__(self, orders: dict[int, Order], like_stops: bool = False) -> None:
        self._orders: Final = orders
        self._like_stops: Final = like_stops
        self._ids: list[int] = []
        self._places: dict[int, int] = {}
        self._capacity = 0
        self._buys = _EMPTY
        self._sells = _EMPTY

    def add(self, order: Order, price: int) -> None:
        """Watch an order of the dictionary's, behind all the others."""
        self.mute(order)
        self._places.pop(order.id, None)
        if len(self._ids) == self._capacity:
            self._make_room()
        self._places[order.id] = len(self._ids)
        self._ids.append(order.id)
        self.move(order, price)

    def has(self, order: Order) -> bool:
        return order.id in self._places

    def move(self, order: Order, price: int) -> None:
        """Change the order's price and keep its place, if it is watched."""
        self._set_key(order, self._key(order.is_buy, price))

    def mute(self, order: Order) -> None:
        """Let no price reach the order until it is moved."""
        self._set_key(order, NO_KEY)

    def place_of(self, order: Order) -> int:
        """Lower for a watched order that was added sooner, on either side."""
        return self._places[order.id]

    def reached(self, is_buy: bool, price: int) -> Iterator[Order]:
        """One side's orders that the price reaches, by place. Add none until this has ended."""
        place = self.next_place(is_buy, price, 0)
        while place >= 0:
            yield self.order_at(place)
            place = self.next_place(is_buy, price, place + 1)

    def next_place(self, is_buy: bool, price: int, start: int) -> int:
        """The first place from `start` on whose order the price reaches, or -1."""
        tree, least = self._tree(is_buy), self._key(is_buy, price)
        place = tree.find(least, start)
        while place >= 0 and self._ids[place] not in self._orders:
            tree.set_key(place, NO_KEY)
            place = tree.find(least, place + 1)
        return place

    def order_at(self, place: int) -> Order:
        return self._orders[self._ids[place]]

    def may_reach(self, is_buy: bool, price: int) -> bool:
        """False only if `reached` would find nothing. It costs one comparison."""
        return self._tree(is_buy).largest() >= self._key(is_buy, price)

    def _tree(self, is_buy: bool) -> MaxTree:
        return self._buys if is_buy else self._sells

    def _key(self, is_buy: bool, price: int) -> int:
        return max(NO_KEY + 1, -price if is_buy == self._like_stops else price)

    def _set_key(self, order: Order, key: int) -> None:
        place = self._places.get(order.id, -1)
        if place >= 0:
            self._tree(order.is_buy).set_key(place, key)

    def _make_room(self) -> None:
        """Keep the places of the orders that are still there, and add as many free ones."""
        kept = [place for number, place in self._places.items() if number in self._orders]
        self._capacity = max(_PLACES_MIN, 2 * len(kept))
        free = [NO_KEY] * (self._capacity - len(kept))
        self._buys = MaxTree([self._buys.key_at(place) for place in kept] + free)
        self._sells = MaxTree([self._sells.key_at(place) for place in kept] + free)
        self._ids = [self._ids[place] for place in kept]
        self._places = {number: place for place, number in enumerate(self._ids)}
