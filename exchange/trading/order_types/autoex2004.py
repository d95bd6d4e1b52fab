"""The order types that only Auto-Ex 2004 takes (Rules 118(n) and 131).

`exchange.autoex2004.entry` runs their own checks first, and then has each checked as a regular
order. The checks here hold a replace to the same terms. The rest of that package decides how they
trade.
"""

from typing import final

from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.order_types.base import AUTOEX_2004_ONLY, OrderRules


@final
class InstitutionalOrder(OrderRules):
    """A customer's large limit order in a Nasdaq stock."""

    name = "institutional"
    rule_sets = AUTOEX_2004_ONLY
    needs_price = True

    def check_size_and_price(self, post: Post, qty: int, price: int) -> None:
        qty_min = post.settings.institutional_size
        if qty < qty_min:
            raise Refusal(
                "invalid",
                f"An institutional order is for {qty_min} shares or more; cancel it, and enter a "
                "regular order (Rule 118(n))",
            )


@final
class AllOrNoneOrder(OrderRules):
    name = "all_or_none"
    rule_sets = AUTOEX_2004_ONLY
    round_lots_only = True


@final
class GOrder(OrderRules):
    """A member's order for its own account, which yields to other orders at its price."""

    name = "g"
    rule_sets = AUTOEX_2004_ONLY
