"""What a symbol's rule set takes, so that a client offers nothing that is always refused."""

from typing import NamedTuple, get_args

from exchange.autoex2004.core import AEMI_ONLY_COMMANDS
from exchange.model.commands import Command, NewOrder
from exchange.model.frozen_struct import replace
from exchange.model.terms import OrderType, Rules, TimeInForce
from exchange.price_time.core import COMMANDS
from exchange.state.post import Post
from exchange.trading.order_types import table

_PLAIN = NewOrder("", "", "buy", 0)
# For each key of `order` that gives it a type in the table of order types, an order with that key.
_WITH_TERM = {
    "stop": replace(_PLAIN, stop=1),
    "display": replace(_PLAIN, display=1),
    "post_only": replace(_PLAIN, post_only=True),
    "min_qty": replace(_PLAIN, min_qty=1),
    "expires": replace(_PLAIN, expires="16:00"),
    "peg": replace(_PLAIN, peg="primary"),
    "offset": replace(_PLAIN, offset=1),
}


class OrderChoices(NamedTuple):
    """The values of `type` and `tif`, and the optional terms, that a rule set takes in an order."""

    types: list[OrderType]
    tifs: list[TimeInForce]
    terms: list[str]


_choices_by_rules: dict[Rules, OrderChoices] = {}


def order_choices(post: Post) -> OrderChoices:
    """Return what the symbol's rule set takes from some member, by the table of order types."""
    rules = post.rule_set.name
    if rules not in _choices_by_rules:
        _choices_by_rules[rules] = OrderChoices(
            [each for each in get_args(OrderType) if _takes(post, replace(_PLAIN, type=each))],
            [each for each in get_args(TimeInForce) if _takes(post, replace(_PLAIN, tif=each))],
            [key for key, order in _WITH_TERM.items() if _takes(post, order)],
        )
    return _choices_by_rules[rules]


def _takes(post: Post, order: NewOrder) -> bool:
    rows = table.rules_for_new(post, order)
    return table.is_known(order.type) and all(post.rule_set.name in row.rule_sets for row in rows)


def has_command(post: Post, kind: type[Command]) -> bool:
    """Whether the symbol's rule set has a command that one of the symbol's states accepts."""
    if not post.has_floor:
        return kind in COMMANDS
    return post.settings.rules != "autoex2004" or kind not in AEMI_ONLY_COMMANDS
