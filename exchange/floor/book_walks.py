"""Walks from the best price of one side of the book, which go no further than they are asked."""

from collections.abc import Iterable, Iterator
from itertools import chain

from exchange.book.level import Level
from exchange.book.side import BookSide
from exchange.model.orders import MARKET_BUY, MARKET_SELL, Order, stamp_of


def levels_of(side: BookSide) -> Iterator[Level]:
    """Best first. The level in hand may leave the book during the walk."""
    level = side.best
    while level is not None:
        yield level
        level = side.level_behind(level)


def levels_reaching(side: BookSide, price: int) -> Iterator[Level]:
    """The levels that can trade at the price, best first."""
    for level in levels_of(side):
        if side.rank(level.price) < side.rank(price):
            return
        yield level


def orders_at(level: Level) -> Iterator[Order]:
    """In time order. The order in hand may leave the book during the walk."""
    order = level.first
    while order is not None:
        behind = order.behind
        yield order
        order = behind


def orders_reaching(side: BookSide, price: int) -> Iterator[Order]:
    """The orders that can trade at the price, in price and time order."""
    for level in levels_reaching(side, price):
        yield from orders_at(level)


def specialists_orders_at(level: Level) -> list[Order]:
    """In time order."""
    if not level.specialists_size:
        return []
    orders: Iterable[Order] = (level.special or {}).values()
    # Only a specialist that is also a Floor Broker can have an order in the crowd's lane.
    if (lanes := level.lanes) is not None and lanes.are_regular:
        orders = chain(lanes.customers.specialist.later(), lanes.dealers.specialist.later())
    return sorted({order for order in orders if order.specialist}, key=stamp_of)


def specialists_orders_reaching(side: BookSide, price: int) -> Iterator[Order]:
    """The specialist's orders that can trade at the price, in price and time order."""
    for level in levels_reaching(side, price):
        yield from specialists_orders_at(level)


def market_price_of(side: BookSide) -> int:
    """The price at which the side's market orders rest."""
    return MARKET_BUY if side.is_buy else MARKET_SELL


def market_orders(side: BookSide) -> list[Order]:
    return list(orders_reaching(side, market_price_of(side)))
