"""Lazy iteration over one side of the book, from its best price."""

from collections.abc import Iterable, Iterator
from heapq import merge
from itertools import chain

from exchange.book.level import Level
from exchange.book.side import BookSide
from exchange.model.orders import MARKET_BUY, MARKET_SELL, Order, stamp_of


def levels_of(side: BookSide) -> Iterator[Level]:
    """Yield a side's levels, best first. The caller may remove the current level."""
    level = side.best
    while level is not None:
        yield level
        level = side.level_behind(level)


def levels_reaching(side: BookSide, price: int) -> Iterator[Level]:
    """Yield the levels that can trade at `price`, best first."""
    for level in levels_of(side):
        if side.rank(level.price) < side.rank(price):
            return
        yield level


def levels_with_hidden(side: BookSide, hidden: BookSide, price: int) -> Iterator[Level]:
    """Yield a side's displayed and hidden levels that can trade at `price`, in their priority."""
    displayed = levels_reaching(side, price)
    if hidden.best is None:
        return displayed
    return iter(merge(displayed, levels_reaching(hidden, price), key=_rank_of, reverse=True))


def _rank_of(level: Level) -> int:
    return level.rank


def orders_at(level: Level) -> Iterator[Order]:
    """Yield a level's orders in time order. The caller may remove the current order."""
    order = level.first
    while order is not None:
        behind = order.behind
        yield order
        order = behind


def orders_reaching(side: BookSide, price: int) -> Iterator[Order]:
    """Yield the orders that can trade at `price`, in price and time order."""
    for level in levels_reaching(side, price):
        yield from orders_at(level)


def specialists_orders_at(level: Level) -> list[Order]:
    """Return the specialist's own orders at a level, in time order."""
    if not level.specialists_size:
        return []
    orders: Iterable[Order] = (level.non_public_orders or {}).values()
    # Only a specialist that is also a Floor Broker can have an order in the crowd's lane.
    if (lanes := level.index) is not None and lanes.is_usable:
        orders = chain(lanes.customers.specialist.later(), lanes.dealers.specialist.later())
    return sorted({order for order in orders if order.specialist}, key=stamp_of)


def specialists_orders_reaching(side: BookSide, price: int) -> Iterator[Order]:
    """Yield the specialist's orders that can trade at `price`, in price and time order."""
    for level in levels_reaching(side, price):
        yield from specialists_orders_at(level)


def market_price_of(side: BookSide) -> int:
    """Return the sentinel price at which a side's market orders rest."""
    return MARKET_BUY if side.is_buy else MARKET_SELL


def market_orders(side: BookSide) -> list[Order]:
    return list(orders_reaching(side, market_price_of(side)))
