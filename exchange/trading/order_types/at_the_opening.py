"""Opening orders, which trade only in the day's opening (Rules 108, 131 and 131A-AEMI)."""

from typing import final

from exchange.model.commands import NewOrder
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.order_types.base import EVERY_RULE_SET, IncomingOrder, TermRules
from exchange.trading.order_types.on_close import EXPIRATION_NS, check_auction_order, has_deadlines


@final
class OpeningOrder(TermRules):
    """An order with `tif=open`. It waits on the book."""

    name = "opening"
    rule_sets = EVERY_RULE_SET
    is_exempt_from_approval = True

    def is_requested(self, post: Post, command: NewOrder) -> bool:
        return command.tif == "open"

    def applies_to(self, order: Order) -> bool:
        return order.tif == "open"

    def check_available(self, post: Post, incoming: IncomingOrder) -> None:
        check_auction_order(post, incoming.command)
        _check_deadline(post)

    def check_replaceable(self, post: Post, order: Order, is_error: bool, adds: bool) -> None:
        if adds:
            _check_deadline(post)


def _check_deadline(post: Post) -> None:
    day = post.ledger.day
    if post.today.has_opened:
        raise Refusal("too_late", f"{post.symbol} has had its opening today (Rule 108-AEMI)")
    is_late = day.is_expiration and post.ledger.now_ns > day.opens_ns - EXPIRATION_NS
    if is_late and has_deadlines(post):
        raise Refusal(
            "too_late", "On an expiration day opening orders are due by 9:00 (Rule 131A-AEMI)"
        )
