"""The price of a pair-off when the specialist names none.

It is the price that pairs the most shares; then the one that leaves the fewest must-trade shares;
then the nearest to the last sale; then the higher.

Only the top of the book can decide it. Once the offers up to some price include more shares that
must trade than all the bids that reach that price, a higher price pairs no more and leaves more
over. The same holds for the bids. So `default_price` reads a few levels of each side, and reads
deeper only until both sides have come to such a price.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, islice
from typing import NamedTuple

from exchange.book.side import BookSide
from exchange.floor.book_walks import levels_of
from exchange.model.orders import MARKET_BUY, MARKET_SELL, Order
from exchange.model.prices import PRICE_MAX, add_ticks
from exchange.state.post import Post


class _Shares(NamedTuple):
    """The shares at one limit: all of them, and those that must trade at a better price."""

    limit: int
    qty: int
    bound_qty: int


class _Interest:
    """The best `depth` levels of one side, and its held orders, summed from the best limit down."""

    def __init__(self, side: BookSide, depth: int, held: Sequence[Order]) -> None:
        levels = list(islice(levels_of(side), depth))
        self.is_whole = len(levels) < depth
        self._sign = -1 if side.is_buy else 1
        self._shares = [
            _Shares(
                level.price,
                level.size + level.reserve,
                level.size + level.reserve - level.specialists_size,
            )
            for level in levels
        ] + [
            _Shares(order.limit, order.round_lots(), 0 if order.specialist else order.round_lots())
            for order in held
            if order.is_buy == side.is_buy
        ]
        self._shares.sort(key=lambda shares: self._sign * shares.limit)
        self._ranks = [self._sign * shares.limit for shares in self._shares]
        self._all = [0, *accumulate(shares.qty for shares in self._shares)]
        self._bound = [0, *accumulate(shares.bound_qty for shares in self._shares)]

    def limits(self) -> set[int]:
        return {shares.limit for shares in self._shares}

    def may_trade(self, price: int) -> int:
        return self._all[bisect_right(self._ranks, self._sign * price)]

    def must_trade(self, price: int) -> int:
        return self._bound[bisect_left(self._ranks, self._sign * price)]

    def is_deep_enough(self, contra: "_Interest", nearest_allowed: int) -> bool:
        """Whether no price beyond the last level that was read can be the pair-off's."""
        if self.is_whole:
            return True
        last = self._shares[-1]
        is_contra_known = contra.is_whole or contra._ranks[-1] >= contra._sign * last.limit
        return (
            is_contra_known
            and self._ranks[-1] >= self._sign * nearest_allowed
            and last.bound_qty > 0
            and self._bound[-1] > contra.may_trade(last.limit)
        )


def default_price(
    post: Post, last: int, low: int = 1, high: int = PRICE_MAX, held: Sequence[Order] = ()
) -> int:
    """The best price from `low` to `high` for the book, and for these orders held off it."""
    # Held orders may have any limit, so with them the whole book is read.
    depth = PRICE_MAX if held else 2
    while True:
        buys, sells = _Interest(post.bids, depth, held), _Interest(post.asks, depth, held)
        if buys.is_deep_enough(sells, high) and sells.is_deep_enough(buys, low):
            break
        depth *= 2

    def merit(price: int) -> tuple[int, int, int, int]:
        paired = min(buys.may_trade(price), sells.may_trade(price))
        left = max(0, buys.must_trade(price) - paired, sells.must_trade(price) - paired)
        return paired, -left, -abs(price - last), price

    # Between two limits nothing changes but the distance, so only their neighbours can win.
    limits = (buys.limits() | sells.limits()) - {MARKET_BUY, MARKET_SELL} | {last}
    prices = {add_ticks(limit, step) for limit in limits for step in (-1, 0, 1)}
    return max({min(max(price, low), high) for price in prices}, key=merit)
