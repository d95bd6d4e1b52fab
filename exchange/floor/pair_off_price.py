"""The price of a pair-off when the specialist names none.

The best price is the one that pairs the most shares. Ties go to the price that leaves the fewest
must-trade shares, then to the nearest to the last sale, then to the higher.

Only the top of the book can decide the price. Once the offers up to some price include more shares
that must trade than all the bids that reach that price, a higher price pairs no more and leaves
more over. The same holds for the bids. So `find_pair_off_price` reads a few levels of each side,
and reads deeper only until both sides have come to such a price.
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


class _SharesAtLimit(NamedTuple):
    """The shares at one limit: all of them, and those that must trade at a better price."""

    limit: int
    qty: int
    must_qty: int


class _CumulativeDepth:
    """Cumulative shares by price, for the best `depth` levels of one side and its held orders."""

    def __init__(self, side: BookSide, depth: int, held: Sequence[Order]) -> None:
        levels = list(islice(levels_of(side), depth))
        self.is_complete = len(levels) < depth
        self._sign = -1 if side.is_buy else 1
        self._shares = [
            _SharesAtLimit(
                level.price,
                level.size + level.reserve,
                level.size + level.reserve - level.specialists_size,
            )
            for level in levels
        ] + [
            _SharesAtLimit(
                order.limit,
                order.round_lot_shares(),
                0 if order.specialist else order.round_lot_shares(),
            )
            for order in held
            if order.is_buy == side.is_buy
        ]
        self._shares.sort(key=lambda shares: self._sign * shares.limit)
        self._ranks = [self._sign * shares.limit for shares in self._shares]
        self._may_totals = [0, *accumulate(shares.qty for shares in self._shares)]
        self._must_totals = [0, *accumulate(shares.must_qty for shares in self._shares)]

    def limits(self) -> set[int]:
        return {shares.limit for shares in self._shares}

    def may_trade_qty(self, price: int) -> int:
        """Return the shares whose limit is `price` or better."""
        return self._may_totals[bisect_right(self._ranks, self._sign * price)]

    def must_trade_qty(self, price: int) -> int:
        """Return the shares priced through `price`, other than the specialist's."""
        return self._must_totals[bisect_left(self._ranks, self._sign * price)]

    def is_deep_enough(self, contra: "_CumulativeDepth", nearest_allowed: int) -> bool:
        """Whether the pair-off's price cannot lie beyond the last level that was read."""
        if self.is_complete:
            return True
        last = self._shares[-1]
        is_contra_known = contra.is_complete or contra._ranks[-1] >= contra._sign * last.limit
        return (
            is_contra_known
            and self._ranks[-1] >= self._sign * nearest_allowed
            and last.must_qty > 0
            and self._must_totals[-1] > contra.may_trade_qty(last.limit)
        )


def find_pair_off_price(
    post: Post, last: int, low: int = 1, high: int = PRICE_MAX, held: Sequence[Order] = ()
) -> int:
    """Return the best pair-off price from `low` to `high`.

    `last` is the price to stay near in a tie. `held` are orders off the book that also take part.
    """
    # Held orders may have any limit, so with them the whole book is read.
    depth = PRICE_MAX if held else 2
    while True:
        buys, sells = (
            _CumulativeDepth(post.bids, depth, held),
            _CumulativeDepth(post.asks, depth, held),
        )
        if buys.is_deep_enough(sells, high) and sells.is_deep_enough(buys, low):
            break
        depth *= 2

    def price_rank(price: int) -> tuple[int, int, int, int]:
        paired = min(buys.may_trade_qty(price), sells.may_trade_qty(price))
        left = max(0, buys.must_trade_qty(price) - paired, sells.must_trade_qty(price) - paired)
        return paired, -left, -abs(price - last), price

    # Between two limits nothing changes but the distance, so only their neighbours can win.
    limits = (buys.limits() | sells.limits()) - {MARKET_BUY, MARKET_SELL} | {last}
    prices = {add_ticks(limit, step) for limit in limits for step in (-1, 0, 1)}
    return max({min(max(price, low), high) for price in prices}, key=price_rank)
