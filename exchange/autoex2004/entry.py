"""Checks on new orders and replaces under Auto-Ex 2004 (Rules 118(m), 118(n) and 131)."""

from exchange.model.commands import NewOrder, Replace
from exchange.model.frozen_struct import replace
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.checks import check_round_lots
from exchange.trading.entry import check_and_accept
from exchange.trading.order_types import table
from exchange.trading.order_types.base import AUTOEX_2004_ONLY

# The order types that AEMI does not have.
_TYPES_OF_2004 = {rules.name for rules in table.BY_TYPE if rules.rule_sets == AUTOEX_2004_ONLY}


def admit_order(post: Post, command: NewOrder) -> Order:
    """Check a new order against the rules of 2004 and the common checks, and return it accepted."""
    table.check_rule_set(post, command, table.rules_for_new(post, command))
    is_nasdaq = post.settings.kind == "utp"
    if is_nasdaq and command.tif == "close" and command.side in ("buy_minus", "sell_plus"):
        raise Refusal(
            "unsupported", "No on-close order in a Nasdaq stock follows the tick (Rule 118(m))"
        )
    if command.type == "institutional":
        _check_institutional(post, command)
    elif command.type == "all_or_none":
        check_round_lots(post, "An all-or-none order", command.qty)
    if command.type not in _TYPES_OF_2004:
        return check_and_accept(post, command, command.type)
    if command.type != "g" and (command.stop or command.tif in ("open", "close")):
        raise Refusal(
            "invalid", f"An order of type {command.type} is for the day's trading (Rule 131)"
        )
    # A "G" order is for a member's own account.
    capacity = "broker_dealer" if command.type == "g" else command.capacity
    return check_and_accept(post, replace(command, type="regular", capacity=capacity), command.type)


def check_replace(post: Post, command: Replace) -> None:
    """Refuse a replace that would give an order a term that came with AEMI."""
    for rules in table.BY_TERM:
        if rules.is_set_by(command) and "autoex2004" not in rules.rule_sets:
            raise table.unsupported(post, rules.name)


def _check_institutional(post: Post, command: NewOrder) -> None:
    role = post.ledger.member(command.by).role
    is_customer = command.capacity != "broker_dealer" and role in ("off_floor", "broker")
    qty_min = post.settings.institutional_size
    if post.settings.kind != "utp" or not command.price or command.qty < qty_min or not is_customer:
        raise Refusal(
            "invalid",
            f"An institutional order is a customer's limit order for {qty_min} shares or more of a "
            "Nasdaq stock (Rule 118(n))",
        )
