"""An index of percentage orders by their terms of automatic conversion."""

from collections.abc import Iterator
from typing import Final, final

from exchange.book.price_watch import PriceWatch
from exchange.model.commands import NewOrder
from exchange.model.orders import Order


@final
class ConversionIndex:
    """Finds the percentage orders whose conversion terms a quote meets.

    Each order has the same position in four indexes, one for each test that it must pass. A search
    goes from index to index, each time skipping to the next order that passes that test, so a run
    of orders that fail the same test costs one step.
    """

    def __init__(self) -> None:
        self.orders: Final[dict[int, Order]] = {}
        self.by_limit: Final = PriceWatch(self.orders)
        # These three have no prices. Each key is signed so that a larger one passes more often.
        self._by_spread: Final = PriceWatch(self.orders)
        self._by_ratio: Final = PriceWatch(self.orders)
        self._by_tick: Final = PriceWatch(self.orders)

    def add(self, order: Order, terms: NewOrder) -> None:
        self.orders[order.id] = order
        sign = 1 if order.is_buy else -1
        self.by_limit.add(order, order.limit)
        self._by_spread.add(order, sign * terms.convert_spread)
        self._by_ratio.add(order, sign * -terms.convert_ratio)
        self._by_tick.add(order, sign * int(terms.destabilizing))

    def matching(
        self, is_buy: bool, price: int, spread: int, ratio: int, is_destabilizing: bool
    ) -> Iterator[Order]:
        """Yield one side's percentage orders whose terms allow converting now, oldest first."""
        sign = 1 if is_buy else -1
        tests = [
            (self.by_limit, price),
            (self._by_spread, sign * spread),
            (self._by_ratio, sign * -ratio),
            (self._by_tick, sign * int(is_destabilizing)),
        ]
        position = 0
        while True:
            start = position
            for index, key in tests:
                position = index.next_position(is_buy, key, position)
                if position < 0:
                    return
            if position == start:
                yield self.by_limit.order_at(position)
                position += 1
