"""The closing price of a symbol under Auto-Ex 2004 (SR-Amex-2003-21, Rules 131A and 118(m)).

A buy imbalance prints at the offer, a sell imbalance at the bid, and orders that balance at the
last sale. The imbalance is that of the orders which count as market-on-close orders, and whether a
limit counts depends on the closing price itself. So each of the three prices is tried with the
imbalance that it would make. The higher the price, the less is the excess of buyers, so the sides
disagree only if limits between the bid and the offer turn the imbalance round. The close is then at
the limit where it turns.

The specialist's quote is read from the APQ, which stands as it was at the closing time.
"""

from bisect import bisect_left

from exchange.day import close
from exchange.floor.pair_off_price import furthest_price, limit_prices
from exchange.floor.specialist_capital import exposure_room_at
from exchange.model.prices import format_price
from exchange.model.refusal import Refusal
from exchange.state.post import Post


def closing_price(post: Post) -> int:
    """Return the default closing price.

    That is the first of the allowed prices at which the specialist takes the exposure, or else the
    last. If no price is fixed, it is AEMI's default.
    """
    prices = _allowed_prices(post)
    for price in prices[:-1]:
        excess = close.size_close(post, price).excess
        if abs(excess) <= exposure_room_at(post, excess < 0, price):
            return price
    return prices[-1] if prices else close.closing_price(post)


def check_closing_price(post: Post, price: int) -> None:
    """Refuse a price that the rule does not allow."""
    prices = _allowed_prices(post) if close.has_orders_to_pair(post) else []
    if prices and price not in prices:
        rule = "118(m)" if post.settings.kind == "utp" else "131A"
        raise Refusal(
            "invalid",
            "An imbalance closes at the prevailing bid or offer, and orders that balance at the "
            f"last sale; name {' or '.join(map(format_price, prices))}, or no price (Rule {rule})",
        )


def _allowed_prices(post: Post) -> list[int]:
    """Return the prices at which the close may print, best for the imbalance first.

    There are two if the book has a limit inside the APQ, and the imbalance holds at both. There is
    none if the imbalance has no bid or offer to trade against.
    """
    last = close.reference_price(post)
    bids, offers = _prevailing(post, True), _prevailing(post, False)
    at_offer = [price for price in offers if close.market_like_excess(post, price) > 0]
    at_bid = [price for price in bids if close.market_like_excess(post, price) < 0]
    if at_offer and at_bid:
        # Only a crossed book has both.
        return [_least_exposed(post, last, [at_offer[0], at_bid[0]])]
    if at_offer or at_bid:
        return at_offer or at_bid
    excess = close.market_like_excess(post, last)
    if not excess:
        return [last]
    contra = offers if excess > 0 else bids
    if not contra:
        return []
    balanced = [p for p in bids[:1] + offers[:1] if not close.market_like_excess(post, p)]
    return [_least_exposed(post, last, balanced or _turning_prices(post, last, contra[0]))]


def _prevailing(post: Post, is_buy: bool) -> list[int]:
    """Return the prevailing bids or offers: the book's best limit inside the APQ, then the APQ's.

    A limit that reaches the other side of the APQ is a marketable order, and not a bid or an offer.
    Where the APQ has no price, a stray order gives none either.
    """
    side, apq = post.side(is_buy), post.apq
    quoted, contra = (apq.bid, apq.ask) if is_buy else (apq.ask, apq.bid)
    limits = limit_prices(side)
    limit = next((p for p in limits if not contra or side.rank(p) < side.rank(contra)), 0)
    worst = quoted or furthest_price(post, close.reference_price(post), not is_buy)
    is_inside = limit and limit != quoted and side.rank(limit) >= side.rank(worst)
    return [price for price in (limit if is_inside else 0, quoted) if price]


def _turning_prices(post: Post, last: int, end: int) -> list[int]:
    """Return the two ticks from `last` to `end` between which the imbalance changes sides."""
    sign = 1 if end > last else -1

    def has_turned(ticks: int) -> bool:
        return sign * close.market_like_excess(post, post.ticks.add(last, sign * ticks)) < 0

    ticks = bisect_left(
        range(abs(end - last) // post.ticks.size_at(min(last, end))), True, key=has_turned
    )
    return [post.ticks.add(last, sign * (ticks - 1)), post.ticks.add(last, sign * ticks)]


def _least_exposed(post: Post, last: int, prices: list[int]) -> int:
    """Return the price that leaves the specialist the fewest shares, then the nearest to `last`."""
    return min(prices, key=lambda p: (abs(close.size_close(post, p).excess), abs(p - last)))
