"""The orders that the exchange makes for a member, and that no `NewOrder` may ask for.

The sides of a cross are also made by the exchange: see `crosses`.
"""

from typing import final

from exchange.model.orders import Order
from exchange.state.post import Post
from exchange.trading.order_types.base import NO_RULE_SET, OrderRules


@final
class QuoteLevel(OrderRules):
    """One price on one side of a member's quote. `quotes.member_quotes` has the rules."""

    name = "quote"
    rule_sets = NO_RULE_SET
    is_cancelled_by_ex_date = True
    has_cl_ord_id = False

    def recover(self, post: Post, order: Order) -> None:
        if order.is_live():
            post.quotes.setdefault(order.member.name, []).append(order)
            order.member.quoted_in.add(post.symbol)


@final
class DealerOrder(OrderRules):
    """A member's side of a trade for which it had no order, such as an odd lot's contra side."""

    name = "dealer"
    rule_sets = NO_RULE_SET
    has_cl_ord_id = False

    def survives_recovery(self, order: Order) -> bool:
        return False
