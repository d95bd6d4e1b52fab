"""The 16:00 cash close of an ETF that trades until 16:15 (Rule 131-AEMI, Commentary .03).

It is an ordinary pair-off (`floor/pair_off.py`), but at a price that the specialist does not
choose. Its orders join the book for that one print, and auto-ex then resumes.
"""

from exchange.book.walks import levels_of, market_orders, orders_at
from exchange.floor.pair_off import finish_pair_off, pair_off_book
from exchange.floor.pair_off_price import furthest_price
from exchange.floor.pair_off_size import Interest, PairOffSize, size_pair_off
from exchange.floor.priority import book_interest
from exchange.model.prices import QTY_MAX, format_price
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.order_lifecycle import cancel_order, release_hold, rest_or_expire
from exchange.trading.order_types import odd_lots
from exchange.trading.order_types.on_close import on_close_orders
from exchange.trading.order_types.tick_sensitive import tick_bound
from exchange.trading.quotes.apq import better_price


def pair_off_cash_close(post: Post, price: int) -> None:
    """Pair off the cash-close orders with the book, cancel what is left, and resume auto-ex."""
    orders = on_close_orders(post, "cash_close")
    for order in orders:
        release_hold(order)
        rest_or_expire(post, order)
    if pair_off_book(post, price, "cash_close") or orders:
        odd_lots.elect(post, price, QTY_MAX, only_market=True)
    for order in orders:
        cancel_order(post, order, "missed_auction")
    finish_pair_off(post, price)


def cash_close_price(post: Post) -> int:
    """Return the price of the cash close.

    That is the prevailing offer if market buyers outweigh market sellers, and the prevailing bid if
    sellers outweigh buyers. It is the last sale if they balance, or if there is no such price.
    """
    orders = on_close_orders(post, "cash_close")
    for side in (post.bids, post.asks):
        # A tick-sensitive market order rests at the price that the tick allows.
        at_bound = side.level_at(tick_bound(post, side.is_buy))
        orders += market_orders(side) + (at_bound.orders() if at_bound else [])
    excess = sum(
        (o.resting or o.round_lot_shares()) * (1 if o.is_buy else -1) for o in orders if not o.price
    )
    return (_prevailing_price(post, excess < 0) if excess else 0) or post.last


def check_cash_close_price(post: Post, price: int) -> None:
    """Refuse any price but that of `cash_close_price`."""
    if price != (prevailing := cash_close_price(post)):
        raise Refusal(
            "invalid",
            f"The cash close is at the prevailing bid or offer, {format_price(prevailing)}; name "
            "that price or none (Rule 131-AEMI, Commentary .03)",
        )


def size_cash_close(post: Post, price: int) -> PairOffSize:
    """Return what the cash close would trade at `price`, before its orders have joined the book."""
    return size_pair_off(post, price, _interest(post, True, price), _interest(post, False, price))


def _interest(post: Post, is_buy: bool, price: int) -> Interest:
    must, may, specialist = book_interest(post, is_buy, price)
    for order in on_close_orders(post, "cash_close"):
        qty = order.round_lot_shares() if order.is_buy == is_buy and order.reaches(price) else 0
        if order.specialist:
            specialist += qty
        else:
            may += qty
            must += qty if order.limit != price else 0
    return Interest(must, may, specialist)


def _prevailing_price(post: Post, is_buy: bool) -> int:
    """Return the prevailing bid or offer, or 0 if there is none but a stray order's.

    That is the book's best limit, or the APQ as it stood when auto-ex stopped if that is better. So
    the specialist cannot move the price by moving its quote in the last second.
    """
    side = post.side(is_buy)
    orders = (order for level in levels_of(side) for order in orders_at(level))
    price = next((order.filed for order in orders if order.price), 0)
    if not post.is_unusual:
        price = better_price(is_buy, price, post.apq.bid if is_buy else post.apq.ask)
    is_stray = side.rank(price) < side.rank(furthest_price(post, post.last, not is_buy))
    return 0 if is_stray else price
