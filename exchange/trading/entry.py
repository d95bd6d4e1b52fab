"""Checking and accepting a new order (Rule 131-AEMI). `order_types.table` has each type's part."""

from typing import Final, get_args

from exchange.model.commands import NewOrder
from exchange.model.orders import Member, Order
from exchange.model.refusal import Refusal
from exchange.model.terms import Capacity, OrderType, Side, TimeInForce
from exchange.state.post import Post
from exchange.trading import risk, roles
from exchange.trading.checks import check_name_unused, check_price, check_qty, check_round_lots
from exchange.trading.destabilizing import use_approval_if_needed
from exchange.trading.order_lifecycle import accept
from exchange.trading.order_types import table
from exchange.trading.order_types.base import IncomingOrder, OrderRules
from exchange.trading.placing import place
from exchange.trading.sweep import aggress

_SIDES: Final[frozenset[str]] = frozenset(get_args(Side))
_TIFS: Final[frozenset[str]] = frozenset(get_args(TimeInForce))


def enter_order(post: Post, command: NewOrder) -> None:
    """Check and accept a new order, and then trade, rest or hold it.

    A plain order skips the table of order types and aggresses at once.
    """
    name, side, qty, price = command.name, command.side, command.qty, command.price
    tif = command.tif
    member = post.ledger.member(command.by)
    is_plain = (
        post.state.auto_ex
        and member.role == "off_floor"
        and (side == "buy" or side == "sell")
        and (tif == "day" or tif == "ioc")
        and command.type == "regular"
        and not (command.stop or command.display or command.crowd)
        and not (command.post_only or command.min_qty or command.offset or len(command.expires))
        and command.peg is None
    )
    if is_plain:
        _check_basics(post, member, name, side, qty, price)
        if tif == "day":
            risk.check_symbol_order_limit(post)
        order = post.new_order(member, name, side, qty, price)
        order.is_plain = True
        order.do_not_reduce = command.do_not_reduce
        _register(post, order, tif, command.capacity, command.memo)
        accept(post, order)
        aggress(post, order)
    else:
        place(post, check_and_accept(post, command, command.type))


def check_and_accept(post: Post, command: NewOrder, order_type: OrderType) -> Order:
    """Check a new order against the table of order types, and accept it without placing it.

    The order is checked as a `command.type`, and accepted as an `order_type`.
    """
    member = post.ledger.member(command.by)
    name, side, qty, price = command.name, command.side, command.qty, command.price
    _check_basics(post, member, name, side, qty, price)
    rows = table.rules_for_new(post, command)
    is_immediate = any(rules.is_immediate for rules in rows)
    if not is_immediate:
        risk.check_symbol_order_limit(post)
    _check_supported(post, command, rows)
    incoming = IncomingOrder(command, member, is_immediate, _is_crowd(post, member, command, rows))
    for rules in rows:
        rules.check_available(post, incoming)
    if post.has_floor:
        _check_role(post, incoming, rows)
    for rules in rows:
        rules.check_new(post, incoming)
    check_size_and_price(post, rows, qty, price)
    is_approved = member is post.specialist and _check_specialists_order(post, incoming, rows)

    order = post.new_order(member, name, side, qty, price)
    tif: TimeInForce = "ioc" if is_immediate and command.tif == "day" else command.tif
    _register(post, order, tif, command.capacity, command.memo)
    order.type = order_type
    order.approved = is_approved
    order.crowd = incoming.is_crowd
    order.do_not_reduce = command.do_not_reduce
    for rules in rows:
        rules.set_terms(post, order, command)
    if post.has_floor and _bars_quoting(incoming, rows):
        roles.note_traders_order(post, order)
    accept(post, order)
    return order


def check_size_and_price(post: Post, rows: list[OrderRules], qty: int, price: int) -> None:
    """Refuse a new or replaced order whose size or price one of its types does not allow."""
    for rules in rows:
        if rules.round_lots_only:
            check_round_lots(post, "This order", qty)
        if rules.needs_price and not price:
            raise Refusal("invalid", f"An order of type {rules.name} needs a price (Rule 131-AEMI)")
        rules.check_size_and_price(post, qty, price)


def _check_basics(post: Post, member: Member, name: str, side: Side, qty: int, price: int) -> None:
    check_name_unused(member, name)
    check_qty(qty)
    if price:
        check_price(post, price)
    if risk.has_limits(post, member):
        risk.check_risk(post, member, side.startswith("buy"), qty, price)
        risk.check_member_order_limit(member)


def _register(
    post: Post, order: Order, tif: TimeInForce, capacity: Capacity | None, memo: bytes
) -> None:
    """Set the terms that every order has, and record the order under its ClOrdID."""
    order.tif = tif
    order.memo = memo
    if capacity == "broker_dealer":
        order.customer = False
    post.ledger.register_name(order.member, order.name, order)


def _check_supported(post: Post, command: NewOrder, rows: list[OrderRules]) -> None:
    """Refuse a side, a time in force or a type that the symbol's rule set does not take."""
    if command.side not in _SIDES or command.tif not in _TIFS:
        raise Refusal("unsupported", "AEMI takes no order with that side or tif (Rule 131-AEMI)")
    table.check_rule_set(post, command, rows)
    if command.crowd and not post.has_floor:
        raise Refusal("unsupported", f"{post.rule_set.title} has no crowd; leave out `crowd`")


def _is_crowd(post: Post, member: Member, command: NewOrder, rows: list[OrderRules]) -> bool:
    crowd = command.crowd if post.has_floor else False
    if crowd is not None:
        return crowd
    return member.role == "broker" and all(rules.is_crowd_by_default for rules in rows)


def _check_role(post: Post, incoming: IncomingOrder, rows: list[OrderRules]) -> None:
    member = incoming.member
    if incoming.is_crowd:
        roles.check_broker(member, "a crowd order", "123")
        roles.check_in_crowd(post, member)
    if member.role == "trader":
        roles.check_trader(post)
    if _bars_quoting(incoming, rows):
        roles.check_not_quoting(post, member)


def _bars_quoting(incoming: IncomingOrder, rows: list[OrderRules]) -> bool:
    """Whether this is a Registered Trader's order that may not stand with its quote."""
    return (
        incoming.member.role == "trader"
        and not incoming.is_immediate
        and not any(rules.is_allowed_while_quoting for rules in rows)
    )


def _check_specialists_order(post: Post, incoming: IncomingOrder, rows: list[OrderRules]) -> bool:
    """Check the specialist's own order. Return whether it has used a Floor Official's approval."""
    command = incoming.command
    check_round_lots(post, "The odd-lot dealer's own order", command.qty)
    if any(rules.is_exempt_from_approval for rules in rows):
        return False
    return use_approval_if_needed(post, command.side, command.qty, command.price)
