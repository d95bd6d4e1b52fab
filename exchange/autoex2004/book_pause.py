"""The order book pause (Rule 128A(g)). Orders and changes wait in the post's message queue."""

from exchange.autoex2004.automatic_execution import process_order
from exchange.autoex2004.state import AutoExState
from exchange.model.orders import Order, stamp_of
from exchange.model.refusal import Refusal
from exchange.state.holdings import QueuedChange
from exchange.state.post import Post
from exchange.trading.cancel_replace import apply_queued_change, is_queueing, take_queued_changes
from exchange.trading.order_lifecycle import release_hold

# The most new orders that one pause queues. An order has at most two changes queued.
QUEUED_MAX = 10_000


def pause(post: Post) -> None:
    """Pause the book, so that orders and changes queue until `resume` or for `pause_time`."""
    if is_queueing(post) or post.state.phase != "open":
        raise Refusal("wrong_time", "Only an open book that is not paused can pause (Rule 128A(g))")
    post.queue.is_paused = True
    post.set_timer("pause", post.settings.pause_time_ns)


def check_queue_limit(post: Post) -> None:
    """Refuse a new order if the pause's queue is full."""
    if post.queue.is_paused and len(post.queue.orders) >= QUEUED_MAX:
        raise Refusal("limit", f"The book is paused, and its queue has {QUEUED_MAX} orders")


def end_pause(post: Post, autoex: AutoExState) -> None:
    """End any pause, and process the queued orders and changes in their order of arrival.

    If orders were queued on both sides, the marketable ones are handed to the specialist to pair
    off.
    """
    post.stirred = True
    if not post.queue.is_paused:
        return
    post.queue.is_paused = False
    post.clear_timer("pause")
    orders = sorted(post.queue.orders.values(), key=stamp_of)
    is_two_sided = len({order.is_buy for order in orders}) > 1
    messages: list[Order | QueuedChange] = [*orders, *take_queued_changes(post)]
    for message in sorted(messages, key=lambda message: message.stamp):
        if isinstance(message, QueuedChange):
            apply_queued_change(post, message)
        elif message.held_in is post.queue.orders:
            release_hold(message)
            process_order(post, autoex, message, "two_sided_pause" if is_two_sided else None)
