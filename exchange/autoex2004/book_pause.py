"""The order book pause (Rule 128A(g))."""

from exchange.autoex2004.automatic_execution import process_order
from exchange.autoex2004.state import AutoExState
from exchange.model.commands import Cancel, Replace
from exchange.model.events import Pending, TooLate
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading import cancel_replace
from exchange.trading.order_lifecycle import hold, release_hold

QUEUED_MAX = 10_000


def pause(post: Post, autoex: AutoExState) -> None:
    """Pause the book, so that orders and changes queue until `resume` or for `pause_time`."""
    if autoex.is_paused or post.state.phase != "open" or post.state.is_pairing:
        raise Refusal("wrong_time", "Only an open book that is not paused can pause (Rule 128A(g))")
    autoex.is_paused = True
    post.set_timer("pause", post.settings.pause_time_ns)


def check_queue_limit(autoex: AutoExState) -> None:
    """Refuse a message if the pause's queue is full."""
    if len(autoex.queued) >= QUEUED_MAX:
        raise Refusal("limit", f"The book is paused, and its queue has {QUEUED_MAX} messages")


def queue_order(post: Post, autoex: AutoExState, order: Order) -> None:
    hold(order, post.queue.orders)
    autoex.queued.append((order, None))


def queue_change(post: Post, autoex: AutoExState, order: Order, command: Cancel | Replace) -> None:
    """Queue a cancel or a replace until the pause ends, and report it as pending."""
    check_queue_limit(autoex)
    cancel_replace.check_changeable(order, command.name, command.request)
    autoex.queued.append((order, command))
    change = cancel_replace.kind_of_change(command)
    state = order.state()
    post.emit(Pending(post.ledger.now_ns, post.symbol, state, change, command.request))


def end_pause(post: Post, autoex: AutoExState) -> None:
    """End the pause, and process the queued orders and changes in their order of arrival.

    If orders were queued on both sides, the marketable ones are handed to the specialist to pair
    off.
    """
    queued, autoex.queued, autoex.is_paused = autoex.queued, [], False
    post.clear_timer("pause")
    post.stirred = True
    is_two_sided = len({order.is_buy for order, command in queued if command is None}) > 1
    for order, command in queued:
        if command is not None:
            _apply_change(post, order, command)
        elif order.held_in is post.queue.orders:
            release_hold(order)
            process_order(post, autoex, order, "two_sided_pause" if is_two_sided else None)


def _apply_change(post: Post, order: Order, command: Cancel | Replace) -> None:
    """Apply a queued cancel or replace. If it is now refused, report it as too late."""
    try:
        if isinstance(command, Cancel):
            cancel_replace.cancel(post, order, command)
        else:
            cancel_replace.replace(post, order, command)
    except Refusal:
        change = cancel_replace.kind_of_change(command)
        post.emit(TooLate(post.ledger.now_ns, post.symbol, order.state(), change, command.request))
