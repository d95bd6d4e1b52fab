"""Where an order goes when it is new, or has become a new order."""

from exchange.model.orders import Order
from exchange.state.post import Post
from exchange.trading.order_lifecycle import hold
from exchange.trading.order_types import tick_sensitive
from exchange.trading.order_types.ppi import hold_ppi
from exchange.trading.order_types.stops import hold_stop


def place(post: Post, order: Order) -> None:
    if post.state.is_pairing and not order.is_immediate():
        hold(order, post.queue.orders)
    else:
        place_now(post, order)


def place_now(post: Post, order: Order) -> None:
    tick_sensitive.watch(post, order)
    if order.stop:
        hold_stop(post, order)
    elif order.type == "ppi":
        hold_ppi(post, order)
    elif order.type == "percentage":
        hold(order, post.percentages)
        post.watches.percentages.add(order, order.limit)
    elif order.tif == "close" or order.tif == "cash_close":
        hold(order, post.on_close)
    else:
        post.waiting.append(order)
