"""Buy minus, sell plus and short sales: orders whose limit follows the tick (Rule 131-AEMI)."""

from exchange.model.events import Refiled
from exchange.model.orders import Order, stamp_of
from exchange.model.prices import add_ticks
from exchange.model.terms import Side
from exchange.trading.post import Post


def is_tick_sensitive(post: Post, side: Side) -> bool:
    if side != "short":
        return side == "buy_minus" or side == "sell_plus"
    tick_test = post.settings.tick_test
    return post.settings.kind == "listed" if tick_test is None else tick_test


def tick_bound(post: Post, is_buy: bool) -> int:
    """The highest price that would be a minus or zero-minus tick; for a sale, the mirror."""
    if is_buy:
        return add_ticks(post.last, -1) if post.plus_tick else post.last
    return post.last if post.plus_tick else add_ticks(post.last, 1)


def filing_price(post: Post, order: Order) -> int:
    if not order.tick_sensitive:
        return order.wanted
    bound = tick_bound(post, order.is_buy)
    return min(order.wanted, bound) if order.is_buy else max(order.wanted, bound)


def watch(post: Post, order: Order) -> None:
    """For an order that is not on the book."""
    if order.tick_sensitive:
        post.tick_sensitive[order.id] = order
    _set_limit(post, order, filing_price(post, order))


def refile(post: Post) -> None:
    """A new filing price takes a new time stamp, and may aggress once its turn comes."""
    moving: list[Order] = []
    for order in list(post.tick_sensitive.values()):
        if not order.is_live():
            del post.tick_sensitive[order.id]
        elif filing_price(post, order) != order.limit:
            moving.append(order)
    for order in sorted(moving, key=stamp_of):
        if order.held_in is not None:
            order.limit = filing_price(post, order)
            if order.resting and not order.reaches(order.filed):
                post.rest(order, 0)
            continue
        resting = order.resting
        post.rest(order, 0)
        post.restamp(order)
        _set_limit(post, order, filing_price(post, order))
        post.rest(order, resting)
        if resting:
            post.refiled[order.id] = order


def _set_limit(post: Post, order: Order, limit: int) -> None:
    if limit != order.limit:
        order.limit = limit
        post.emit(Refiled(post.ledger.now_ns, post.symbol, order.state(), limit))
