"""A new order: what is checked, and where it goes (Rule 131-AEMI)."""

from typing import Final, get_args

from exchange.model.commands import NewOrder
from exchange.model.hot_types import fields_of
from exchange.model.orders import MARKET_BUY, MARKET_SELL, Member, Order
from exchange.model.refusal import Refusal
from exchange.model.terms import Capacity, OrderType, Side, TimeInForce
from exchange.state.holdings import Conversions
from exchange.state.post import Post
from exchange.trading import risk, roles
from exchange.trading.checks import check_price, check_qty, check_round_lots, check_unused
from exchange.trading.destabilizing import needs_approval, use_approval
from exchange.trading.order_lifecycle import accept
from exchange.trading.order_types import on_close
from exchange.trading.order_types.conversion import check_terms, watch_terms
from exchange.trading.order_types.percentage import check_percentage
from exchange.trading.order_types.ppi import check_ppi
from exchange.trading.order_types.stops import check_stop
from exchange.trading.order_types.tick_sensitive import is_tick_sensitive
from exchange.trading.placing import place
from exchange.trading.sweep import aggress

_SIDES: Final[frozenset[str]] = frozenset(get_args(Side))
_TIFS: Final[frozenset[str]] = frozenset(get_args(TimeInForce))
_IMMEDIATE_TYPES: Final = {"iso", "its", "hit_take"}
_TYPES: Final = {"regular", "ppi", "percentage", *_IMMEDIATE_TYPES}
# Orders that the Exchange still takes, though not into AEMI.
_RULE_154_TYPES: Final = {"not_held", "buy_back", "stabilizing", "rule_144", "prospectus"}


def enter_order(post: Post, command: NewOrder) -> None:
    """A plain order takes the short way."""
    fields = fields_of(command)
    name, by, qty, price = fields[0], fields[1], fields[3], fields[4]
    side: Side = fields[2]
    tif: TimeInForce = fields[6]
    order_type: OrderType = fields[7]
    capacity, memo = fields[8], fields[9]
    stop, display, crowd = fields[10], fields[11], fields[12]
    member = post.ledger.member(by)
    is_plain = (
        post.state.auto_ex
        and member.role == "off_floor"
        and (side == "buy" or side == "sell")
        and (tif == "day" or tif == "ioc")
        and order_type == "regular"
        and not (stop or display or crowd)
    )
    if is_plain:
        _check_basics(post, member, name, side, qty, price)
        if tif == "day":
            risk.check_room(post)
        order = post.new_order(member, name, side, qty, price)
        _take_in(post, order, tif, capacity, memo)
        accept(post, order)
        aggress(post, order)
    else:
        place(post, admit(post, command, command.type))


def admit(post: Post, command: NewOrder, order_type: OrderType) -> Order:
    """Check an order of any kind, and accept it as one of this type."""
    member = post.ledger.member(command.by)
    name, side, qty, price = command.name, command.side, command.qty, command.price
    _check_basics(post, member, name, side, qty, price)
    if not _is_immediate(command):
        risk.check_room(post)
    is_approved = _check_special(post, member, command)
    order = post.new_order(member, name, side, qty, price)
    _take_in(post, order, command.tif, command.capacity, command.memo)
    order.approved = is_approved
    order.type = order_type
    _set_special_terms(post, order, command)
    accept(post, order)
    return order


def _check_basics(post: Post, member: Member, name: str, side: Side, qty: int, price: int) -> None:
    check_unused(member, name)
    check_qty(qty)
    if price:
        check_price(price)
    if risk.has_limits(post, member):
        risk.check_risk(post, member, side.startswith("buy"), qty, price)
        risk.check_open_orders(member)


def _take_in(
    post: Post, order: Order, tif: TimeInForce, capacity: Capacity | None, memo: bytes
) -> None:
    order.tif = tif
    order.memo = memo
    if capacity == "broker_dealer":
        order.customer = False
    post.ledger.name(order.member, order.name, order)


def _check_special(post: Post, member: Member, command: NewOrder) -> bool:
    """Returns whether the order has used a Floor Official's approval."""
    if command.side not in _SIDES or command.tif not in _TIFS:
        raise Refusal("unsupported", "AEMI takes no order with that side or tif (Rule 131-AEMI)")
    if command.type not in _TYPES:
        rule = "154-AEMI(b)" if command.type in _RULE_154_TYPES else "131-AEMI"
        raise Refusal("unsupported", f"AEMI takes no order of type {command.type} (Rule {rule})")
    is_buy = command.side == "buy" or command.side == "buy_minus"
    is_immediate = _is_immediate(command)
    if command.tif in on_close.TIMED:
        on_close.check_entry(post, command, is_buy)
    if _is_crowd(member, command):
        roles.check_broker(member, "a crowd order", "123")
        roles.check_in_crowd(post, member)
    if member.role == "trader":
        roles.check_trader(post)
        if not is_immediate and command.type != "ppi":
            roles.check_not_quoting(post, member)
    if command.stop:
        if command.type != "regular" or command.tif not in ("day", "gtc"):
            raise Refusal("invalid", "A stop order is a regular day or GTC order (Rule 131-AEMI)")
        check_stop(post, is_buy, command.stop)
    if command.display:
        roles.check_broker(member, "a reserve order", "131")
        if not _is_crowd(member, command) or is_immediate:
            raise Refusal("invalid", "A reserve order is a crowd order that rests (Rule 131-AEMI)")
        check_display(post, command.display, command.price)
    _check_type(post, member, command, is_buy)
    if member is not post.specialist or command.type == "ppi":
        return False
    check_round_lots(post, "The odd-lot dealer's own order", command.qty)
    if command.stop or command.tif in on_close.TIMED:
        return False
    return check_destabilizing(post, is_buy, command.qty, command.price)


def _check_type(post: Post, member: Member, command: NewOrder, is_buy: bool) -> None:
    if command.type in _IMMEDIATE_TYPES and (not command.price or command.tif not in _AT_ONCE):
        raise Refusal(
            "invalid",
            f"An order of type {command.type} has a limit, and never rests (Rule 131-AEMI)",
        )
    if command.type == "hit_take":
        level = post.side(not is_buy).best if post.state.auto_ex else None
        if level is None or (
            command.price < level.price if is_buy else command.price > level.price
        ):
            raise Refusal("invalid", "A hit-or-take order must reach the firm APQ (Rule 128A-AEMI)")
    elif command.type == "ppi":
        if command.tif != "day" or not command.price or is_tick_sensitive(post, command.side):
            raise Refusal(
                "invalid",
                "A PPI order is a day order with a limit, under no tick test (Rule 131-AEMI(q))",
            )
        if post.state.phase != "open":
            raise Refusal("wrong_time", "PPI orders are for the regular session (Rule 131-AEMI(q))")
        check_round_lots(post, "A PPI order", command.qty)
        check_ppi(post, member, is_buy, command.price, None)
    elif command.type == "percentage":
        roles.check_broker(member, "a percentage order", "131")
        is_plain = command.tif == "day" and not command.crowd
        is_customer = command.capacity != "broker_dealer"
        check_percentage(post, command.qty, command.price, is_plain, is_customer)
        check_terms(post, command)


_AT_ONCE: Final = {"day", "ioc", "fok"}


def check_display(post: Post, display: int, price: int) -> None:
    check_round_lots(post, "A reserve order's display", display)
    least = max(post.lot, post.settings.display_min)
    if not price or display < least:
        raise Refusal(
            "invalid", f"A reserve order has a limit, and displays {least} or more (Rule 131-AEMI)"
        )


def check_destabilizing(post: Post, is_buy: bool, qty: int, price: int) -> bool:
    """Returns whether the specialist's order has used a Floor Official's approval."""
    if not needs_approval(post, is_buy, qty, price or (MARKET_BUY if is_buy else MARKET_SELL)):
        return False
    use_approval(post)
    return True


def _is_immediate(command: NewOrder) -> bool:
    return command.tif == "ioc" or command.tif == "fok" or command.type in _IMMEDIATE_TYPES


def _is_crowd(member: Member, command: NewOrder) -> bool:
    if command.crowd is not None:
        return command.crowd
    return member.role == "broker" and command.type != "percentage"


def _set_special_terms(post: Post, order: Order, command: NewOrder) -> None:
    order.stop = command.stop
    order.do_not_reduce = command.do_not_reduce
    order.display = command.display
    order.crowd = _is_crowd(order.member, command)
    order.tick_sensitive = is_tick_sensitive(post, order.side)
    if order.type in _IMMEDIATE_TYPES and order.tif == "day":
        order.tif = "ioc"
    if order.type == "percentage":
        watch_terms(post, order, Conversions(command))
    if order.member.role == "trader" and not order.is_immediate() and order.type != "ppi":
        roles.note_traders_order(post, order)
