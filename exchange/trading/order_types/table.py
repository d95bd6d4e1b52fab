"""The table of order types, which entry, placing, cancel, replace, halts and recovery all read.

An order has exactly one row of `BY_TYPE`, chosen by its `type` field, and any number of rows of
`BY_TERM`, each chosen by another term: a sell-plus stop order is tick-sensitive, a stop order and
regular. A row is an `OrderRules`, whose flags and hooks are documented in `base`. Callers run one
hook on each of the order's rows before they go to the next hook. A flag that any of the rows
changes from its default holds for the order.

To add a type, subclass `OrderRules` (or `TermRules`) in a module of its own, and add a row here.
What a type does while others trade is not in the table: the sweep, `execution` and `follow_up`
call its module directly, behind a test that the symbol has such an order.

What must stay true:

- Rows are asked in the order of `BY_TERM`, and the `BY_TYPE` row last. The first refusal wins, and
  the first row that has a holding gets the order, so reordering rows changes what members see.
- Every value of `OrderType` is in `BY_TYPE` or in `REFUSED`.
- A plain order skips the table: `entry.enter_order` decides which orders are plain, so it must
  know every term. The rows that a plain order can have (regular, IOC, odd lot) check nothing.
- No order type's module imports this one. The audit imports none of them.
"""

from typing import Final

from exchange.model.commands import NewOrder, Replace
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.model.rule_sets import AUTOEX_2004
from exchange.state.post import Post
from exchange.trading.order_types.at_the_opening import OpeningOrder
from exchange.trading.order_types.autoex2004 import AllOrNoneOrder, GOrder, InstitutionalOrder
from exchange.trading.order_types.base import (
    NEEDS_PRICE_TIME,
    PRICE_TIME_ONLY,
    OrderRules,
    TermRules,
)
from exchange.trading.order_types.crosses import CrossOrder
from exchange.trading.order_types.exchange_made import DealerOrder, QuoteLevel
from exchange.trading.order_types.good_till_date import GoodTillDateOrder
from exchange.trading.order_types.iceberg import IcebergOrder
from exchange.trading.order_types.immediate import (
    HitOrTakeOrder,
    IntermarketSweepOrder,
    IocOrFokOrder,
    ItsCommitment,
)
from exchange.trading.order_types.minimum_quantity import MinimumQuantityOrder
from exchange.trading.order_types.odd_lots import OddLotOrder
from exchange.trading.order_types.on_close import CashCloseOrder, OnCloseOrder
from exchange.trading.order_types.pegged import PeggedOrder
from exchange.trading.order_types.percentage import PercentageOrder
from exchange.trading.order_types.post_only import PostOnlyOrder
from exchange.trading.order_types.ppi import PpiOrder
from exchange.trading.order_types.regular import RegularOrder
from exchange.trading.order_types.reserve import ReserveOrder
from exchange.trading.order_types.stops import StopOrder
from exchange.trading.order_types.tick_sensitive import TickSensitiveOrder

BY_TERM: Final[list[TermRules]] = [
    # First, so that another rule set's refusal of one of these names the rule set that takes it.
    PostOnlyOrder(),
    MinimumQuantityOrder(),
    GoodTillDateOrder(),
    PeggedOrder(),
    IocOrFokOrder(),
    OpeningOrder(),
    OnCloseOrder(),
    CashCloseOrder(),
    StopOrder(),
    ReserveOrder(),
    IcebergOrder(),
    TickSensitiveOrder(),
    # After the tick-sensitive orders, whose reindexing would wake a muted idle odd lot.
    OddLotOrder(),
]
BY_TYPE: Final[list[OrderRules]] = [
    RegularOrder(),
    IntermarketSweepOrder(),
    ItsCommitment(),
    HitOrTakeOrder(),
    PpiOrder(),
    PercentageOrder(),
    QuoteLevel(),
    CrossOrder(),
    DealerOrder(),
    InstitutionalOrder(),
    AllOrNoneOrder(),
    GOrder(),
]
# The types that are known only to be refused, each with the rule that its refusal cites. The
# Exchange still takes those of Rule 154-AEMI(b), though not into AEMI.
REFUSED: Final = {
    "either_or": "131-AEMI",
    "good_till_time": "131-AEMI",
    "scale": "131-AEMI",
    "switch": "131-AEMI",
    "time": "131-AEMI",
    "not_held": "154-AEMI(b)",
    "buy_back": "154-AEMI(b)",
    "stabilizing": "154-AEMI(b)",
    "rule_144": "154-AEMI(b)",
    "prospectus": "154-AEMI(b)",
}
ALL: Final[list[OrderRules]] = [*BY_TERM, *BY_TYPE]

# Each `BY_TYPE` row in a list of its own, so that an order with no other row allocates nothing.
_ALONE: Final = {rules.name: [rules] for rules in BY_TYPE}
_NO_ROWS: Final[list[OrderRules]] = []
_PRICE_TIME_NAMES: Final = {rules.name for rules in ALL if rules.rule_sets == PRICE_TIME_ONLY}
# For a refused type, the order of the price-time rule set that serves the same purpose.
_PRICE_TIME_LIKENESS: Final = {"good_till_time": "tif=gtd", "reserve": "an iceberg"}


def is_known(order_type: str) -> bool:
    """Whether a value of `NewOrder.type` has a row."""
    return order_type in _ALONE


def check_rule_set(post: Post, command: NewOrder, rows: list[OrderRules]) -> None:
    """Refuse a new order unless the symbol's rule set takes its type and each of its `rows`."""
    if not is_known(command.type):
        raise unsupported(post, command.type)
    for rules in rows:
        if post.rule_set.name not in rules.rule_sets:
            raise unsupported(post, rules.name)


def unsupported(post: Post, name: str) -> Refusal:
    """Return the refusal of an order type, named as in the table, that the rule set does not take.

    If the price-time rule set takes it, or one like it, the refusal says so.
    """
    title = post.rule_set.title
    if name in _PRICE_TIME_NAMES:
        return Refusal("unsupported", f"{title} takes no {name} order; it {NEEDS_PRICE_TIME}")
    text = f"{title} takes no order of type {name}"
    if post.rule_set is AUTOEX_2004:
        text += " (Rule 131)"
    elif post.has_floor:
        text += f" (Rule {REFUSED.get(name, '131-AEMI')})"
    if name in _PRICE_TIME_LIKENESS:
        text += f"; {_PRICE_TIME_LIKENESS[name]} {NEEDS_PRICE_TIME}"
    return Refusal("unsupported", text)


def rules_for_new(post: Post, command: NewOrder) -> list[OrderRules]:
    """Return a new order's rows. If its `type` is unknown, these are only its terms' rows."""
    rows: list[OrderRules] = [rules for rules in BY_TERM if rules.is_requested(post, command)]
    rows.extend(_ALONE.get(command.type, _NO_ROWS))
    return rows


def rules_of(order: Order, replace: Replace | None = None) -> list[OrderRules]:
    """Return an accepted order's rows, and those of the terms that `replace` gives.

    A plain order has none, unless `replace` gives it a term. Do not change the list: it is shared.
    """
    if order.is_plain and (replace is None or not _sets_a_term(replace)):
        return _NO_ROWS
    rows = _ALONE[order.type]
    for rules in BY_TERM:
        if rules.applies_to(order) or (replace is not None and rules.is_set_by(replace)):
            rows = [*rows[:-1], rules, rows[-1]]
    return rows


def type_rules_of(order: Order) -> OrderRules:
    """Return the one `BY_TYPE` row of an accepted order."""
    return _ALONE[order.type][0]


def _sets_a_term(replace: Replace) -> bool:
    return any(rules.is_set_by(replace) for rules in BY_TERM)
