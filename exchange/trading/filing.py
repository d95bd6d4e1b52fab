"""How an order gets on the book, and how it leaves without trading."""

from exchange.model.commands import Cancel
from exchange.model.events import Accepted, Cancelled
from exchange.model.orders import Order
from exchange.model.terms import Capacity, Ending
from exchange.trading.post import Post


def accept(post: Post, order: Order) -> None:
    capacity: Capacity = "customer" if order.customer else "broker_dealer"
    now_ns = post.ledger.now_ns
    post.emit(Accepted(now_ns, post.symbol, order.state(), order.tif, capacity, order.member.role))


def file(post: Post, order: Order) -> None:
    """Rest what is here, without trading. An order that cannot rest expires."""
    if order.is_immediate():
        end(post, order, "not_immediate")
        return
    post.rest(order, order.round_lots())
    if not post.state.auto_ex and order.resting:
        post.unswept[order.id] = order


def lift(post: Post, order: Order) -> None:
    """Take an order off the book. It is still live."""
    post.rest(order, 0)
    if post.unswept:
        post.unswept.pop(order.id, None)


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
    if type(order.pending) is Cancel:
        request = order.pending.request
        order.pending = None
    post.emit(Cancelled(post.ledger.now_ns, post.symbol, order.state(), reason, request))
