"""A symbol's pegged orders, indexed so that a change in the NBBO reads only those that it moves.

A pegged order follows one of three *references*: the best bid, the best offer or their midpoint.
References are kept doubled, so that a midpoint is a whole number.

A buy with a limit stops moving once its reference, plus its offset, is at or above the limit. So
when a reference changes, only the buys whose limits are above both the old and the new value can
move, and likewise the sells whose limits are below both. A `PriceWatch` finds those.
"""

from typing import Final, Literal, final

from exchange.book.price_watch import PriceWatch
from exchange.model.orders import Order

Reference = Literal["bid", "ask", "midpoint"]

# Beyond every doubled reference, whatever the offset.
_NO_LIMIT: Final = 2**40


@final
class Followers:
    """The pegged orders that follow one reference."""

    def __init__(self, reference: Reference, orders: dict[int, Order]) -> None:
        self.reference: Reference = reference
        self._watch: Final = PriceWatch(orders)
        # The value of the reference by which all of them are priced, or 0 if there is no such one.
        self.priced_by = 0

    def add(self, order: Order, offset: int, priced_by: int) -> None:
        """Index an order, or index it again after a replace. `priced_by` is 0 if unknown."""
        no_limit = _NO_LIMIT if order.is_buy else -_NO_LIMIT
        self._watch.add(order, 2 * (order.price - offset) if order.price else no_limit)
        if priced_by != self.priced_by:
            self.priced_by = 0

    def follow(self, value: int) -> list[Order]:
        """Note the reference's new value, and return the orders that the change may move."""
        before, self.priced_by = self.priced_by, value
        low = min(before, value) + 1 if before else -_NO_LIMIT
        high = max(before, value) - 1 if before else _NO_LIMIT
        return [*self._watch.reached(True, low), *self._watch.reached(False, high)]


@final
class PeggedOrders:
    """The live pegged orders by id, whether they are on the book, hidden or routed."""

    def __init__(self) -> None:
        self.orders: Final[dict[int, Order]] = {}
        # Only for the references that an order has followed. They are not saved.
        self.followers: Final[dict[Reference, Followers]] = {}

    def followers_of(self, reference: Reference) -> Followers:
        if reference not in self.followers:
            self.followers[reference] = Followers(reference, self.orders)
        return self.followers[reference]
