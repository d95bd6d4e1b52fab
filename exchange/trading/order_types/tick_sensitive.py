"""Buy minus, sell plus and short sales: orders whose limit follows the tick (Rule 131-AEMI).

Each trade may push such an order's limit back from the market, or let it forward again. One command
may trade at thousands of prices, so once it has refiled `REFILINGS_MAX` orders it lets no more
forward until `finish_refiling`, at its end. An order is always pushed back at once, so none ever
trades on the wrong tick.
"""

from typing import Final, final

from exchange.model.commands import NewOrder
from exchange.model.events import Refiled
from exchange.model.orders import Order, stamp_of
from exchange.model.prices import PRICE_MAX
from exchange.model.terms import Side
from exchange.state.post import Post
from exchange.trading.order_types.base import EVERY_RULE_SET, TermRules

REFILINGS_MAX: Final = 1_000


@final
class TickSensitiveOrder(TermRules):
    """An order whose side is not a plain buy or sell.

    Whether the tick restricts it also depends on the symbol, and is kept in `order.tick_sensitive`.
    """

    name = "tick-sensitive"
    rule_sets = EVERY_RULE_SET

    def is_requested(self, post: Post, command: NewOrder) -> bool:
        return command.side != "buy" and command.side != "sell"

    def applies_to(self, order: Order) -> bool:
        return order.side != "buy" and order.side != "sell"

    def set_terms(self, post: Post, order: Order, command: NewOrder) -> None:
        order.tick_sensitive = is_tick_sensitive(post, order.side)

    def reindex(self, post: Post) -> None:
        for order in list(post.tick_sensitive.values()):
            if order.is_live():
                update_indexes(post, order)
            else:
                # An older snapshot may hold orders that were done, but not yet dropped.
                del post.tick_sensitive[order.id]

    def recover(self, post: Post, order: Order) -> None:
        order.tick_sensitive = is_tick_sensitive(post, order.side)


def is_tick_sensitive(post: Post, side: Side) -> bool:
    """Whether the tick restricts an order with this side in this symbol."""
    if side != "short":
        return side == "buy_minus" or side == "sell_plus"
    return post.settings.has_tick_test()


def tick_bound(post: Post, is_buy: bool) -> int:
    """Return the most aggressive price at which a tick-sensitive order may trade now.

    For a buy it is the highest price that would be a minus or zero-minus tick. For a sale it is the
    lowest that would be a plus or zero-plus tick. With no floor the last sale may be a midpoint,
    at which no order can be displayed, so the bound is then the nearest tick that is allowed.
    """
    if is_buy == post.plus_tick:
        return post.ticks.add(post.last, -1 if is_buy else 1)
    if post.has_floor:
        return post.last
    return post.ticks.round_passively(post.last, is_buy)


def allowed_limit(post: Post, order: Order) -> int:
    """Return the order's own limit, held to `tick_bound` if it is tick-sensitive."""
    if not order.tick_sensitive:
        return order.wanted
    bound = tick_bound(post, order.is_buy)
    return min(order.wanted, bound) if order.is_buy else max(order.wanted, bound)


def track_limit(post: Post, order: Order) -> None:
    """Set the limit of an order that is off the book, and keep it in step with the tick."""
    if order.tick_sensitive:
        post.tick_sensitive[order.id] = order
    _set_limit(post, order, allowed_limit(post, order))


def update_indexes(post: Post, order: Order) -> None:
    """Update the symbol's price indexes after the order's `limit` or `wanted` has changed."""
    indexes = post.indexes
    indexes.follow_limit(order)
    if order.id not in post.tick_sensitive:
        return
    for each in (indexes.tick_sensitive, indexes.held_back):
        if not each.has(order):
            each.add(order, order.limit)
    if _is_dormant(post, order):
        indexes.tick_sensitive.suspend(order)
        indexes.held_back.suspend(order)
        return
    indexes.tick_sensitive.reprice(order, order.limit)
    if order.limit == order.wanted:
        indexes.held_back.suspend(order)
    else:
        indexes.held_back.reprice(order, order.limit)


def _is_dormant(post: Post, order: Order) -> bool:
    """Whether the order is a stop or on-close order, and no close is due.

    Such an order is not refiled as the tick turns, so its limit is stale until `refresh_limit`.
    """
    is_waiting = order.stop != 0 or order.tif == "close" or order.tif == "cash_close"
    return is_waiting and not is_close_due(post)


def is_close_due(post: Post) -> bool:
    return post.state.due == "close" or post.state.due == "cash_close"


def refresh_limit(post: Post, order: Order) -> None:
    """Give an order that is off the book the limit that the tick now allows, with no event."""
    order.limit = allowed_limit(post, order)
    update_indexes(post, order)


def refresh_limits_for_close(post: Post) -> None:
    """Refresh the stale limits of tick-sensitive on-close and stop orders."""
    for order in [*post.on_close.values(), *post.stops.orders.values()]:
        if order.tick_sensitive:
            refresh_limit(post, order)


def refile(post: Post) -> None:
    """Refile the orders whose limits the last sale has changed, subject to `REFILINGS_MAX`."""
    moving = _beyond_bound(post, True) + _beyond_bound(post, False)
    if post.refilings < REFILINGS_MAX:
        moving += _orders_freed_by_tick(post, True) + _orders_freed_by_tick(post, False)
    else:
        moving = [order for order in moving if not _put_out_of_reach(post, order)]
    post.refilings += len(moving)
    _refile_orders(post, moving)


def finish_refiling(post: Post) -> bool:
    """Let forward the orders that `REFILINGS_MAX` delayed. Return whether there were any."""
    is_over_limit = post.refilings >= REFILINGS_MAX
    moving = (
        _orders_freed_by_tick(post, True) + _orders_freed_by_tick(post, False)
        if is_over_limit
        else None
    )
    if not moving:
        post.refilings = 0
        return False
    _refile_orders(post, moving)
    return True


def _put_out_of_reach(post: Post, order: Order) -> bool:
    """Push an odd lot or unconverted percentage order out of reach. Return whether it was one.

    A sweep passes these without filling them all, so it would otherwise push them back at every
    price.
    """
    if order.resting or (order.round_lot_shares() and order.held_in is not post.percentages):
        return False
    order.limit = 1 if order.is_buy else PRICE_MAX
    update_indexes(post, order)
    return True


def _refile_orders(post: Post, orders: list[Order]) -> None:
    """Give each order its new limit, oldest first.

    One that is not held off the book takes a new time stamp, and may aggress when its turn comes.
    """
    for order in sorted(orders, key=stamp_of):
        if order.held_in is not None:
            refresh_limit(post, order)
            if order.resting and not order.reaches(order.filed):
                post.set_resting(order, 0)
            continue
        resting = order.resting
        post.set_resting(order, 0)
        post.restamp(order)
        _set_limit(post, order, allowed_limit(post, order))
        post.set_resting(order, resting)
        if resting:
            post.refiled[order.id] = order


def _beyond_bound(post: Post, is_buy: bool) -> list[Order]:
    """Return one side's orders whose limit is beyond the tick's bound."""
    beyond = tick_bound(post, is_buy) + (1 if is_buy else -1)
    return list(post.indexes.tick_sensitive.reached(is_buy, beyond))


def _orders_freed_by_tick(post: Post, is_buy: bool) -> list[Order]:
    """Return one side's orders that the tick has held back, and would now let forward."""
    short = tick_bound(post, is_buy) - (1 if is_buy else -1)
    return list(post.indexes.held_back.reached(is_buy, short))


def _set_limit(post: Post, order: Order, limit: int) -> None:
    if limit != order.limit:
        order.limit = limit
        post.emit(Refiled(post.ledger.now_ns, post.symbol, order.state(), limit))
    update_indexes(post, order)
