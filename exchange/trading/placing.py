"""Where an order goes when it is accepted, or loses its place through a change."""

from exchange.model.orders import Order
from exchange.state.post import Post
from exchange.trading.order_lifecycle import hold
from exchange.trading.order_types import table, tick_sensitive


def place(post: Post, order: Order) -> None:
    """Place the order. During a pair-off, queue it instead, unless it is IOC or fill-or-kill."""
    if post.state.is_pairing and not order.is_immediate():
        hold(order, post.queue.orders)
    else:
        place_now(post, order)


def place_now(post: Post, order: Order) -> None:
    """Set the order's limit, and hold the order where its type waits.

    An order whose types have no holding joins `post.waiting`, to aggress in its turn.
    """
    rows = table.rules_of(order)
    for rules in rows:
        rules.prepare(post, order)
    tick_sensitive.track_limit(post, order)
    for rules in rows:
        if rules.hold(post, order):
            return
    post.waiting.append(order)
