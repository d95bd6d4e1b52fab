"""Converting the state that a snapshot of an earlier release holds in another form."""

from exchange.model.commands import Cancel, CancelAll, Replace
from exchange.model.orders import Order
from exchange.model.snapshot import SavedPost
from exchange.state.holdings import QueuedChange
from exchange.state.open_orders import orders_of
from exchange.state.post import Post
from exchange.trading.cancel_replace import is_cancellable


def convert_older_state(post: Post, saved: SavedPost, orders: dict[int, Order]) -> None:
    """Complete a loaded post from the fields that only an older snapshot fills."""
    if post.reason == "unusual":
        post.is_unusual = True
    if post.state.phase == "halted" or post.reason == "regulatory":
        post.standing_halt = post.reason
    for command in saved.queued.values():
        if isinstance(command, CancelAll):
            _queue_mass_cancel(post, command)
    for number, change in [] if saved.desk is None else saved.desk.queued:
        order = orders[number]
        if isinstance(change, Cancel | Replace):
            _queue_change(post, order, change)
        elif order.held_in is post.queue.orders:
            # A pause ends in the order of the time stamps, which the changes have only now got.
            order.stamp = post.ledger.next_stamp()


def _queue_mass_cancel(post: Post, command: CancelAll) -> None:
    """Queue a cancel for each order that a mass cancel, queued whole in a pair-off, would take."""
    member = post.ledger.members.get(command.by)
    for order in [] if member is None else orders_of(post, member, command.side):
        if order.held_in is not post.queue.orders and is_cancellable(post, order):
            _queue_change(post, order, Cancel(order.name))


def _queue_change(post: Post, order: Order, command: Cancel | Replace) -> None:
    ledger = post.ledger
    if command.request and not order.member.has_used(command.request):
        ledger.register_name(order.member, command.request, order)
    if order.pending is None:
        order.pending, order.is_change_queued = command, True
    post.queue.add_change(
        QueuedChange(order, command, "requested", ledger.next_stamp(), ledger.now_ns)
    )
