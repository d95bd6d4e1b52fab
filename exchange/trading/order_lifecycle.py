"""Accepting an order, resting it or holding it off the book, and cancelling it."""

from exchange.model.commands import Cancel
from exchange.model.events import Replaced
from exchange.model.hot_types import ACCEPTED, CANCELLED
from exchange.model.orders import Order
from exchange.model.terms import Ending
from exchange.state.open_orders import note_closed, note_open
from exchange.state.post import Post


def accept(post: Post, order: Order) -> None:
    """Add the order to its member's open orders, and emit `Accepted`."""
    note_open(post, order)
    post.emit(
        ACCEPTED(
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
        )
    )


def file(post: Post, order: Order) -> None:
    """Rest the order's round lots without trading, or cancel it if it is IOC or fill-or-kill.

    A hit-or-take order with shares away stays open for those, and drops the rest.
    """
    if not order.is_immediate():
        post.rest(order, order.round_lots())
        if not post.state.auto_ex and order.resting:
            post.unswept[order.id] = order
        if order.resting != order.here():
            watch_odd_lot(post, order)
    elif order.type == "hit_take" and order.routed:
        order.dropped += order.here()
    else:
        end(post, order, "not_immediate")


def watch_odd_lot(post: Post, order: Order) -> None:
    """Add the order to the odd lots that wait for a trade to elect them (Rule 205-AEMI).

    A mixed lot with no fill is left out: its odd part trades with its first round lot instead.
    """
    if order.id not in post.odd_lots and (order.filled or order.qty < order.lot):
        post.odd_lots[order.id] = order
        post.indexes.odd_lots.add(order, order.limit)
        if not order.price:
            post.set_timer("odd_lot", post.settings.odd_lot_wait_ns, order.id)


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


def unhold(order: Order) -> None:
    """Take the order out of its holding, if it is in one."""
    if order.held_in is not None:
        del order.held_in[order.id]
        order.held_in = None


def lift(post: Post, order: Order) -> None:
    """Take the order off the book, out of its holding and out of the odd lots. It stays live."""
    post.rest(order, 0)
    unhold(order)
    if post.unswept:
        post.unswept.pop(order.id, None)
    if post.odd_lots:
        forget_odd_lot(post, order)


def end(post: Post, order: Order, reason: Ending, request: str = "") -> None:
    """Cancel the order, if it is live.

    If it has shares away it stops working at once, but `Cancelled` is emitted only when they
    return. `request` is the ClOrdID of the cancel request, if there is one.
    """
    if not order.is_live():
        return
    lift(post, order)
    if order.ending is None:
        order.ending = reason
    if not order.routed:
        report_ending(post, order, request)


def report_ending(post: Post, order: Order, request: str) -> None:
    """Mark the order as cancelled, and emit `Cancelled`. A pending cancel is thereby answered."""
    reason: Ending = order.ending or "requested"
    order.ended = True
    note_closed(post, order)
    if order.pending is not None and type(order.pending) is Cancel:
        request = order.pending.request
        order.pending = None
    post.emit(CANCELLED(post.ledger.now_ns, post.symbol, order.state(), reason, request))
