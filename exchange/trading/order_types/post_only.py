"""Post-only orders, which never take liquidity."""

from typing import final

from exchange.model.commands import NewOrder, Replace
from exchange.model.frozen_struct import replace
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.order_lifecycle import cancel_order
from exchange.trading.order_types.base import PRICE_TIME_ONLY, IncomingOrder, TermRules, terms_of
from exchange.trading.order_types.on_close import AUCTION_TIFS
from exchange.trading.routing.protection import is_protection_active


@final
class PostOnlyOrder(TermRules):
    """An order with `post_only`. It rests, or is cancelled whole."""

    name = "post-only"
    rule_sets = PRICE_TIME_ONLY

    def is_requested(self, post: Post, command: NewOrder) -> bool:
        return command.post_only

    def applies_to(self, order: Order) -> bool:
        return order.is_post_only()

    def check_new(self, post: Post, incoming: IncomingOrder) -> None:
        command = incoming.command
        _check_limit(command.price, command.peg is not None)
        if incoming.is_immediate:
            raise Refusal(
                "invalid",
                "A post-only order must rest, so it cannot be IOC, fill-or-kill or an ISO",
            )
        if command.tif in AUCTION_TIFS:
            raise Refusal("invalid", "A post-only order cannot be for the opening or the close")
        if command.min_qty:
            raise Refusal(
                "invalid", "A post-only order never trades on arrival, so it can have no min_qty"
            )

    def set_terms(self, post: Post, order: Order, command: NewOrder) -> None:
        order.terms = replace(terms_of(order), post_only=True)

    def check_replace(self, post: Post, order: Order, command: Replace, price: int) -> None:
        _check_limit(price, order.is_pegged)


def _check_limit(price: int, is_pegged: bool) -> None:
    if not price and not is_pegged:
        raise Refusal("invalid", "A post-only order needs a limit price, or a peg")


def cancel_if_marketable(post: Post, order: Order) -> None:
    """Cancel a post-only order that would trade here, or lock or cross a protected quote.

    A quote counts even if other orders' ISOs have been sent for all of its size.
    """
    contra, away = post.best_level(not order.is_buy), post.away(not order.is_buy).best_price()
    would_trade = contra is not None and order.reaches(contra.price)
    if would_trade or (away and order.reaches(away) and is_protection_active(post)):
        cancel_order(post, order, "post_only")
