"""How an order gets on the book or is held off it, and how it leaves without trading."""

from exchange.model.commands import Cancel
from exchange.model.events import Replaced
from exchange.model.hot_types import ACCEPTED, CANCELLED
from exchange.model.orders import Order
from exchange.model.terms import Ending
from exchange.state.open_orders import note_closed, note_open
from exchange.state.post import Post


def accept(post: Post, order: Order) -> None:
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
    """Rest what is here, without trading. An order that cannot rest expires."""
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
    """The odd part of a mixed lot waits for its first round lot instead (Rule 205-AEMI)."""
    if order.id not in post.odd_lots and (order.filled or order.qty < order.lot):
        post.odd_lots[order.id] = order
        post.watches.odd_lots.add(order, order.limit)
        if not order.price:
            post.set_timer("odd_lot", post.settings.odd_lot_wait_ns, order.id)


def forget_odd_lot(post: Post, order: Order) -> None:
    if post.odd_lots.pop(order.id, None) is not None:
        post.clear_timer("odd_lot", order.id)
        post.odd_lots_idle_since_ns.pop(order.id, None)
        post.watches.idle_odd_lot_orders.pop(order.id, None)
        post.watches.resized_odd_lots.pop(order.id, None)


def hold(order: Order, holding: dict[int, Order]) -> None:
    order.held_in = holding
    holding[order.id] = order


def unhold(order: Order) -> None:
    if order.held_in is not None:
        del order.held_in[order.id]
        order.held_in = None


def lift(post: Post, order: Order) -> None:
    """Take an order off the book, and from wherever it is held. It is still live."""
    post.rest(order, 0)
    unhold(order)
    if post.unswept:
        post.unswept.pop(order.id, None)
    if post.odd_lots:
        forget_odd_lot(post, order)


def end(post: Post, order: Order, reason: Ending, request: str = "") -> None:
    """Cancel the shares that are here. Those away follow when they come back."""
    if not order.is_live():
        return
    lift(post, order)
    if order.ending is None:
        order.ending = reason
    if not order.routed:
        report_ending(post, order, request)


def report_ending(post: Post, order: Order, request: str) -> None:
    reason: Ending = order.ending or "requested"
    order.ended = True
    note_closed(post, order)
    if order.pending is not None and type(order.pending) is Cancel:
        request = order.pending.request
        order.pending = None
    post.emit(CANCELLED(post.ledger.now_ns, post.symbol, order.state(), reason, request))
