"""Accepting an order, resting it or holding it off the book, and cancelling it."""

from exchange.model.commands import Cancel
from exchange.model.events import Accepted, Cancelled, Replaced
from exchange.model.orders import Order
from exchange.model.terms import Ending
from exchange.state.open_orders import add_open_order, remove_open_order
from exchange.state.post import Post


def accept(post: Post, order: Order) -> None:
    """Add the order to its member's open orders, and emit `Accepted`."""
    add_open_order(post, order)
    post.emit(
        Accepted(
            post.ledger.now_ns,
            post.symbol,
            order.state(),
            order.tif,
            "customer" if order.customer else "broker_dealer",
            order.member.role,
            order.crowd,
            order.stop,
            order.display,
            order.qty < order.lot,
            order.terms,
        )
    )


def report_replaced(post: Post, order: Order, previous_name: str, kept_place: bool) -> None:
    post.emit(
        Replaced(
            post.ledger.now_ns,
            post.symbol,
            order.state(),
            previous_name,
            kept_place,
            order.crowd,
            order.stop,
            order.display,
            order.terms,
        )
    )


def rest_or_expire(post: Post, order: Order) -> None:
    """Rest the order's round lots without trading, or cancel it if it is IOC or fill-or-kill.

    A hit-or-take order with shares away stays open for those and for its odd part, and drops its
    other round lots.
    """
    if not order.is_immediate():
        post.set_resting(order, order.round_lot_shares())
        if not post.state.auto_ex and order.resting:
            post.unswept[order.id] = order
        if order.resting != order.shares_here():
            track_odd_lot(post, order)
    elif order.type == "hit_take" and order.routed:
        order.dropped += order.round_lot_shares()
    else:
        cancel_order(post, order, "not_immediate")


def track_odd_lot(post: Post, order: Order) -> None:
    """Add the order to the odd lots that wait for a trade to elect them (Rule 205-AEMI).

    A mixed lot with no fill is left out: its odd part trades with its first round lot instead.
    So is the specialist's order, as the specialist is the odd-lot dealer.
    """
    if order.specialist:
        cancel_specialists_odd_lot(post, order)
    elif order.id not in post.odd_lots and (order.filled or order.qty < order.lot):
        post.odd_lots[order.id] = order
        post.indexes.odd_lots.add(order, order.limit)
        if not order.price:
            post.set_timer("odd_lot", post.settings.odd_lot_wait_ns, order.id)


def cancel_specialists_odd_lot(post: Post, order: Order) -> None:
    """Cancel the specialist's order if fills at an away market have left only an odd lot of it."""
    if not order.routed and 0 < order.shares_here() < order.lot:
        cancel_order(post, order, "odd_lot")


def forget_odd_lot(post: Post, order: Order) -> None:
    if post.odd_lots.pop(order.id, None) is not None:
        post.clear_timer("odd_lot", order.id)
        post.odd_lots_idle_since_ns.pop(order.id, None)
        post.indexes.idle_odd_lot_orders.pop(order.id, None)
        post.indexes.resized_odd_lots.pop(order.id, None)


def hold(order: Order, holding: dict[int, Order]) -> None:
    """Put the order in one of the post's holdings, where it waits off the book."""
    order.held_in = holding
    holding[order.id] = order


def release_hold(order: Order) -> None:
    """Take the order out of its holding, if it is in one."""
    if order.held_in is not None:
        del order.held_in[order.id]
        order.held_in = None


def take_off_book(post: Post, order: Order) -> None:
    """Take the order off the book, out of its holding and out of the odd lots. It stays live."""
    post.set_resting(order, 0)
    release_hold(order)
    if post.unswept:
        post.unswept.pop(order.id, None)
    if post.odd_lots:
        forget_odd_lot(post, order)


def cancel_order(post: Post, order: Order, reason: Ending, request: str = "") -> None:
    """Cancel the order, if it is live.

    If it has shares away it stops working at once, but `Cancelled` is emitted only when they
    return. `request` is the ClOrdID of the cancel request, if there is one.
    """
    if not order.is_live():
        return
    take_off_book(post, order)
    if order.ending is None:
        order.ending = reason
    if not order.routed:
        report_cancelled(post, order, request)


def report_cancelled(post: Post, order: Order, request: str) -> None:
    """Mark the order as cancelled, and emit `Cancelled`.

    That answers a pending cancel, unless the cancel still waits in the message queue.
    """
    reason: Ending = order.ending or "requested"
    order.ended = True
    remove_open_order(post, order)
    if isinstance(order.pending, Cancel) and not order.is_change_queued:
        request = order.pending.request
        order.pending = None
    order.cancel_request = request
    post.emit(Cancelled(post.ledger.now_ns, post.symbol, order.state(), reason, request))
