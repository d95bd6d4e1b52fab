"""A new order: what is checked, and where it goes (Rule 131-AEMI)."""

from typing import Final, get_args

from exchange.model.commands import NewOrder
from exchange.model.refusal import Refusal
from exchange.model.terms import Side, TimeInForce
from exchange.trading.checks import check_price, check_round_lots, check_unused
from exchange.trading.filing import accept
from exchange.trading.post import Post
from exchange.trading.sweep import aggress

_SIDES: Final[frozenset[str]] = frozenset(get_args(Side))
_TIFS: Final[frozenset[str]] = frozenset(get_args(TimeInForce))


def enter_order(post: Post, command: NewOrder) -> None:
    member = post.ledger.member(command.by)
    name, side, qty, price, tif = (
        command.name,
        command.side,
        command.qty,
        command.price,
        command.tif,
    )
    check_unused(member, name)
    if side not in _SIDES or tif not in _TIFS or command.type != "regular":
        raise Refusal("unsupported", "AEMI takes no order with that side, tif or type")
    check_round_lots(post, "An order", qty)
    if price:
        check_price(price)
    order = post.new_order(member, name, side, qty, price)
    order.tif = tif
    order.memo = command.memo
    if command.capacity == "broker_dealer":
        order.customer = False
    member.names[name] = order
    accept(post, order)
    aggress(post, order)
