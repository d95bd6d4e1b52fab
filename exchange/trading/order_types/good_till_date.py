"""Good-till-date orders, each of which has a timer for its expiry."""

from typing import final

from exchange.model.commands import NewOrder, Replace
from exchange.model.expiry import expiry_ns
from exchange.model.frozen_struct import replace
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.model.times import in_new_york
from exchange.state.post import Post
from exchange.trading.order_lifecycle import cancel_order
from exchange.trading.order_types.base import (
    NEEDS_PRICE_TIME,
    PRICE_TIME_ONLY,
    IncomingOrder,
    TermRules,
    terms_of,
)


@final
class GoodTillDateOrder(TermRules):
    """An order with `tif=gtd`. Until it expires it is like a good-till-cancelled order."""

    name = "good-till-date"
    rule_sets = PRICE_TIME_ONLY

    def is_requested(self, post: Post, command: NewOrder) -> bool:
        return command.tif == "gtd" or bool(command.expires)

    def applies_to(self, order: Order) -> bool:
        return order.tif == "gtd"

    def is_set_by(self, command: Replace) -> bool:
        return command.expires is not None

    def check_new(self, post: Post, incoming: IncomingOrder) -> None:
        command = incoming.command
        if command.tif != "gtd":
            raise Refusal("invalid", f"An order with an expiry needs tif=gtd, not {command.tif}")
        _check_expiry(post, command.expires)

    def set_terms(self, post: Post, order: Order, command: NewOrder) -> None:
        _set_expiry(post, order, expiry_ns(command.expires, post.ledger.now_ns))

    def check_replace(self, post: Post, order: Order, command: Replace, price: int) -> None:
        if command.expires is None:
            return
        if post.has_floor:
            raise Refusal("unsupported", f"An expiry {NEEDS_PRICE_TIME}")
        if order.tif != "gtd":
            raise Refusal("unsupported", "A replace cannot make an order good till a date")
        _check_expiry(post, command.expires)

    def replace_terms(self, post: Post, order: Order, command: Replace) -> None:
        if command.expires is not None and order.is_live():
            _set_expiry(post, order, expiry_ns(command.expires, post.ledger.now_ns))

    def recover(self, post: Post, order: Order) -> None:
        if order.is_live():
            _set_expiry(post, order, terms_of(order).expires_ns)


def _check_expiry(post: Post, expires: str) -> None:
    if not expires:
        raise Refusal("invalid", "A good-till-date order needs `expires`: a time today, or a date")
    now_ns = post.ledger.now_ns
    try:
        expires_ns = expiry_ns(expires, now_ns)
    except ValueError as error:
        raise Refusal("invalid", f"The expiry {expires[:40]!r} is not valid: {error}") from None
    if expires_ns <= now_ns:
        now = in_new_york(now_ns).strftime("%Y-%m-%d %H:%M:%S")
        raise Refusal("invalid", f"The expiry {expires} is in the past; it is {now} in New York")


def _set_expiry(post: Post, order: Order, expires_ns: int) -> None:
    order.terms = replace(terms_of(order), expires_ns=expires_ns)
    post.expiring[order.id] = order
    post.set_timer("expiry", max(0, expires_ns - post.ledger.now_ns), order.id)


def expire(post: Post, order_id: int) -> None:
    """Cancel the order whose timer has fallen due."""
    order = post.expiring.get(order_id)
    if order is not None:
        cancel_order(post, order, "expired")


def expire_overdue(post: Post) -> None:
    """Cancel the orders whose time has come, without waiting for their timers' turns."""
    for order in list(post.expiring.values()):
        if terms_of(order).expires_ns <= post.ledger.now_ns:
            cancel_order(post, order, "expired")


def expire_todays(post: Post) -> None:
    """Cancel the orders whose date is today. Call this when the symbol closes.

    On a day with no close they stay until midnight, even if a fault has closed the symbol again.
    """
    if not post.closes_ns():
        return
    for order in list(post.expiring.values()):
        if terms_of(order).expires_ns == post.ledger.day.ends_ns:
            cancel_order(post, order, "expired")
