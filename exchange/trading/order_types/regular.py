"""Market and limit orders (Rule 131-AEMI)."""

from typing import final

from exchange.trading.order_types.base import EVERY_RULE_SET, OrderRules


@final
class RegularOrder(OrderRules):
    """Trades what it can on arrival, and then rests. `OrderRules` has its rules as defaults."""

    name = "regular"
    rule_sets = EVERY_RULE_SET
