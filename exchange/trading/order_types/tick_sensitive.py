"""Buy minus, sell plus and short sales: orders whose limit follows the tick (Rule 131-AEMI).

Each trade may push such orders back, or let them forward again. One command may trade at thousands
of prices, so once it has refiled `REFILINGS_MAX` orders, the rest of it lets none forward, and
`finish_refiling` does so at its end. An order is always pushed back at once, so none ever trades on
the wrong tick.
"""

from typing import Final

from exchange.model.events import Refiled
from exchange.model.orders import Order, stamp_of
from exchange.model.prices import PRICE_MAX, add_ticks
from exchange.model.terms import Side
from exchange.state.post import Post

REFILINGS_MAX: Final = 1_000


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
    """Give an order that is not on the book its limit, and keep that in step with the tick."""
    if order.tick_sensitive:
        post.tick_sensitive[order.id] = order
    _set_limit(post, order, filing_price(post, order))


def follow(post: Post, order: Order) -> None:
    """Tell the symbol's watches that the order's `limit` or `wanted` has changed."""
    watches = post.watches
    watches.follow_limit(order)
    if order.id not in post.tick_sensitive:
        return
    for each in (watches.tick_sensitive, watches.held_back):
        if not each.has(order):
            each.add(order, order.limit)
    if _is_dormant(post, order):
        watches.tick_sensitive.mute(order)
        watches.held_back.mute(order)
        return
    watches.tick_sensitive.move(order, order.limit)
    if order.limit == order.wanted:
        watches.held_back.mute(order)
    else:
        watches.held_back.move(order, order.limit)


def _is_dormant(post: Post, order: Order) -> bool:
    """A stop or an on-close order is not refiled as the tick turns, until a close is due.

    Its limit is stale meanwhile. `catch_up` sets it for whoever needs it sooner.
    """
    is_waiting = order.stop != 0 or order.tif == "close" or order.tif == "cash_close"
    return is_waiting and not is_close_due(post)


def is_close_due(post: Post) -> bool:
    return post.state.due == "close" or post.state.due == "cash_close"


def catch_up(post: Post, order: Order) -> None:
    """Give an order that is off the book the limit that the tick now allows. No event says so."""
    order.limit = filing_price(post, order)
    follow(post, order)


def catch_up_for_the_close(post: Post) -> None:
    for order in [*post.on_close.values(), *post.stops.orders.values()]:
        if order.tick_sensitive:
            catch_up(post, order)


def refile(post: Post) -> None:
    """Move the orders whose limits the last sale has changed, as far as the command still may."""
    moving = _pushed_back(post, True) + _pushed_back(post, False)
    if post.refilings < REFILINGS_MAX:
        moving += _let_forward(post, True) + _let_forward(post, False)
    else:
        moving = [order for order in moving if not _sit_out(post, order)]
    post.refilings += len(moving)
    _move(post, moving)


def finish_refiling(post: Post) -> bool:
    """At a command's end, let forward the orders that had to wait. Returns whether any did."""
    is_over_limit = post.refilings >= REFILINGS_MAX
    moving = _let_forward(post, True) + _let_forward(post, False) if is_over_limit else None
    if not moving:
        post.refilings = 0
        return False
    _move(post, moving)
    return True


def _sit_out(post: Post, order: Order) -> bool:
    """Push an odd lot or an unconverted percentage order all the way back, and say if it was one.

    A sweep passes these without filling them all, so it would otherwise push them at every price.
    """
    if order.resting or (order.round_lots() and order.held_in is not post.percentages):
        return False
    order.limit = 1 if order.is_buy else PRICE_MAX
    follow(post, order)
    return True


def _move(post: Post, orders: list[Order]) -> None:
    """A new filing price takes a new time stamp, and may aggress once its turn comes."""
    for order in sorted(orders, key=stamp_of):
        if order.held_in is not None:
            catch_up(post, order)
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


def _pushed_back(post: Post, is_buy: bool) -> list[Order]:
    """One side's orders whose limit is beyond the tick's bound."""
    beyond = tick_bound(post, is_buy) + (1 if is_buy else -1)
    return list(post.watches.tick_sensitive.reached(is_buy, beyond))


def _let_forward(post: Post, is_buy: bool) -> list[Order]:
    """One side's orders that the tick has held back, and whose limit is now short of its bound."""
    short = tick_bound(post, is_buy) - (1 if is_buy else -1)
    return list(post.watches.held_back.reached(is_buy, short))


def _set_limit(post: Post, order: Order, limit: int) -> None:
    if limit != order.limit:
        order.limit = limit
        post.emit(Refiled(post.ledger.now_ns, post.symbol, order.state(), limit))
    follow(post, order)
