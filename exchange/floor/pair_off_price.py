"""The price of a pair-off when the specialist names none.

The best price is the one that pairs the most shares. Ties go to the price that leaves the fewest
must-trade shares, then to the nearest to the last sale, then to the higher. So that no stray order
sets it, `default_price` looks only within `pair_off_percent` of the last sale.

Only the top of the book can decide the price. Once the offers up to some price include more shares
that must trade than all the bids that reach that price, a higher price pairs no more and leaves
more over. The same holds for the bids. So `find_pair_off_price` reads a few levels of each side,
and reads deeper only until both sides have come to such a price.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from heapq import merge
from itertools import accumulate, islice
from typing import NamedTuple

from exchange.book.side import BookSide
from exchange.book.walks import levels_of
from exchange.model.orders import MARKET_BUY, MARKET_SELL, Order
from exchange.model.prices import PRICE_MAX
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


def default_price(post: Post, last: int, held: Sequence[Order] = ()) -> int:
    """Return the best pair-off price near `last`. `held` are orders off the book that take part."""
    low, high = furthest_price(post, last, False, held), furthest_price(post, last, True, held)
    return find_pair_off_price(
        post, last, post.ticks.round_up(low), post.ticks.round_down(high), held
    )


def furthest_price(post: Post, last: int, is_up: bool, held: Sequence[Order] = ()) -> int:
    """Return the highest price, or the lowest, that the exchange would choose for a pair-off.

    That is `pair_off_percent` from `last`, if tolerances are on. If a limit order beyond that price
    can trade with another limit order, it is the furthest limit that reaches it.
    """
    if not post.tolerances:
        return PRICE_MAX if is_up else 1
    distance = last * post.settings.pair_off_percent // 10_000
    edge = post.ticks.round_down(last + distance if is_up else last - distance)
    if edge < last - distance:
        edge = post.ticks.add(edge, 1)
    rank = post.side(is_up).rank
    furthest = next(limit_prices(post.side(is_up), held), edge)
    for limit in limit_prices(post.side(not is_up), held) if rank(furthest) > rank(edge) else ():
        if rank(limit) > rank(edge):
            return furthest if rank(limit) <= rank(furthest) else edge
    return edge


def limit_prices(side: BookSide, held: Sequence[Order] = ()) -> Iterator[int]:
    """Yield the prices of one side's limit orders, on the book or in `held`, best first."""
    limits = [o.limit for o in held if o.is_buy == side.is_buy and o.round_lot_shares()]
    on_book = (level.price for level in levels_of(side))
    for limit in merge(sorted(limits, reverse=side.is_buy), on_book, reverse=side.is_buy):
        if MARKET_SELL < limit < MARKET_BUY:
            yield limit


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
    prices = {post.ticks.add(limit, step) for limit in limits for step in (-1, 0, 1)}
    return max({min(max(price, low), high) for price in prices}, key=price_rank)
