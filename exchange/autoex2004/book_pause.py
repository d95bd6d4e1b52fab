"""The order book pause (Rule 128A(g)). What arrives waits in the post's message queue."""

from operator import itemgetter

from exchange.autoex2004.automatic_execution import book, process_order, process_waiting_orders
from exchange.autoex2004.state import AutoExState
from exchange.model.commands import Quote
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.state.holdings import QueuedChange
from exchange.state.post import Post
from exchange.trading.cancel_replace import apply_queued_change, is_queueing, take_queued_changes
from exchange.trading.order_lifecycle import release_hold
from exchange.trading.quotes import member_quotes

# The most new orders that one pause queues. An order has at most two changes queued.
QUEUED_MAX = 10_000

Message = Order | QueuedChange | Quote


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


def queue_traders_quote(post: Post, autoex: AutoExState, command: Quote) -> None:
    """Check a trader's quote, and queue it in place of any that the trader has queued.

    An empty quote queues a cancel for each level instead, which is reported as pending.
    """
    member_quotes.enter_quote(post, command)
    if command.bid or command.ask:
        autoex.quote_stamps[command.by] = post.ledger.next_stamp()
    else:
        member_quotes.withdraw(post, post.ledger.member(command.by))


def end_pause(post: Post, autoex: AutoExState, may_execute: bool = True) -> None:
    """End any pause, and process the queued orders, changes and quotes in their order of arrival.

    If orders were queued on both sides, the marketable ones are handed to the specialist to pair
    off. Unless `may_execute`, trading is about to stop, and they are booked.
    """
    post.stirred = True
    if not post.queue.is_paused:
        return
    post.queue.is_paused = False
    post.clear_timer("pause")
    is_two_sided = len({order.is_buy for order in post.queue.orders.values()}) > 1
    for message in _take_messages(post, autoex):
        if isinstance(message, QueuedChange):
            apply_queued_change(post, message)
        elif isinstance(message, Quote):
            member_quotes.apply_queued_quote(post, message)
        elif message.held_in is post.queue.orders:
            release_hold(message)
            if may_execute:
                process_order(post, autoex, message, "two_sided_pause" if is_two_sided else None)
            else:
                book(post, autoex, message)
        process_waiting_orders(post, autoex)


def _take_messages(post: Post, autoex: AutoExState) -> list[Message]:
    """Return the queue's messages, oldest first. Its orders stay held there until their turns."""
    queue = post.queue
    stamped: list[tuple[int, Message]] = [(order.stamp, order) for order in queue.orders.values()]
    stamped += [(change.stamp, change) for change in take_queued_changes(post)]
    stamped += [(autoex.quote_stamps.get(name, 0), quote) for name, quote in queue.quotes.items()]
    queue.quotes.clear()
    autoex.quote_stamps.clear()
    return [message for _, message in sorted(stamped, key=itemgetter(0))]
