"""A symbol's indexes by price, so that a trade or a quote looks only at the orders it reaches."""

from typing import Final, final

from exchange.book.price_watch import PriceWatch
from exchange.model.orders import Order
from exchange.state.conversion_index import ConversionIndex


@final
class PriceIndexes:
    """One symbol's price indexes. They are not saved: `reindex` rebuilds them from the orders."""

    def __init__(
        self,
        stops: dict[int, Order],
        percentages: dict[int, Order],
        ppis: dict[int, Order],
        odd_lots: dict[int, Order],
        tick_sensitive: dict[int, Order],
    ) -> None:
        self.stops: Final = PriceWatch(stops, like_stops=True)
        # A heap of the elected stops' places in line, and their ids.
        self.elected: Final[list[tuple[int, int]]] = []

        # The other indexes are by limit.
        self.percentages: Final = PriceWatch(percentages)
        # The percentage orders that may still convert automatically.
        self.converting: Final = ConversionIndex()

        self.ppis: Final = PriceWatch(ppis)
        # By member name and `is_buy`, the latest PPI order, which may be filled or cancelled.
        self.latest_ppis: Final[dict[tuple[str, bool], Order]] = {}

        self.odd_lots: Final = PriceWatch(odd_lots)
        # The odd lots whose size has changed since the last trade, and may have no odd part left.
        self.resized_odd_lots: Final[dict[int, Order]] = {}
        # The market odd lots whose wait ended with no price to take, and which have no timer.
        self.idle_odd_lot_orders: Final[dict[int, Order]] = {}
        self.idle_odd_lots: Final = PriceWatch(self.idle_odd_lot_orders)

        # The orders that the tick may push back; and those that it has, and may let forward again.
        self.tick_sensitive: Final = PriceWatch(tick_sensitive)
        self.held_back: Final = PriceWatch(tick_sensitive, like_stops=True)

    def follow_limit(self, order: Order) -> None:
        """Reprice an odd lot or a percentage order whose limit has changed."""
        self.percentages.reprice(order, order.limit)
        self.converting.by_limit.reprice(order, order.limit)
        self.odd_lots.reprice(order, order.limit)
        self.idle_odd_lots.reprice(order, order.limit)
