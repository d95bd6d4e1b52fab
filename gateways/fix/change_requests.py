"""Converting a cancel or a replace to a command, or raising `Refusal` for unsupported terms."""

from typing import Final

from exchange.engine import Engine
from exchange.model.commands import Cancel, Replace
from exchange.model.orders import Order
from exchange.model.prices import QTY_MAX
from exchange.model.refusal import Refusal
from exchange.trading.cancel_replace import too_late_refusal
from gateways.fix import order_terms, price_time_terms
from gateways.fix.cross_requests import is_cross
from gateways.fix.echoed_fields import echoed_display, memo_of_replace
from gateways.fix.instruments import suffix_of, symbol_of
from gateways.fix.unsupported_terms import check_supported
from gateways.wire.fix import custom_tags, tags
from gateways.wire.fix.message import ParsedMessage
from gateways.wire.fix.session import FixSession

# The roles whose orders are customers' unless they say otherwise.
_AGENTS: Final = ("off_floor", "broker")


def cancel(
    message: ParsedMessage, session: FixSession, cl_ord_id: str, name: str, order: Order | None
) -> Cancel:
    """Return the command for an OrderCancelRequest. `order` is the one called `name`, if known."""
    _check_original(message, order)
    is_error = message.flag(custom_tags.ERROR)
    return Cancel(name, session.member, symbol_of(message), cl_ord_id, is_error)


def replace(
    message: ParsedMessage, session: FixSession, name: str, order: Order | None, engine: Engine
) -> Replace:
    """Return the command for a cancel/replace, in which a term that is left out is kept.

    `order` is the one called `name`, if known.
    """
    _check_original(message, order)
    has_further_terms = check_supported(message, session, False)
    symbol, cl_ord_id = symbol_of(message), message.text(tags.CL_ORD_ID)
    if order is None:
        return Replace(name, session.member, symbol, cl_ord_id)
    if not order.is_live():
        raise too_late_refusal(order, name)
    _check_fixed_terms(message, session, order, has_further_terms)
    qty = order_terms.quantity(message, tags.ORDER_QTY) if message.has(tags.ORDER_QTY) else None
    command = Replace(
        name,
        session.member,
        symbol,
        cl_ord_id,
        qty,
        _new_limit(message, order),
        memo_of_replace(message, session, order),
        _new_stop(message, order),
        _new_display(message, order, qty or order.qty),
        message.flag(custom_tags.ERROR),
    )
    if not has_further_terms and order.terms is None:
        return command
    has_floor = engine.posts[order.symbol].has_floor
    return price_time_terms.add_to_replace(command, message, session, order, has_floor)


def _new_limit(message: ParsedMessage, order: Order) -> int | None:
    """Return a replace's limit price: 0 for none, and None to keep the order's."""
    has_price = message.has(tags.PRICE)
    if order.is_pegged:
        return order_terms.peg_limit(message) if has_price or message.has(tags.ORD_TYPE) else None
    if message.has(tags.ORD_TYPE):
        if not order_terms.has_limit(message):
            return 0
    elif not order.price:
        if has_price and message.fixed_point(tags.PRICE, 4) != 0:
            raise Refusal("invalid", "To give a market order a limit, send OrdType (40) too")
        return None
    return order_terms.price(message, tags.PRICE) if has_price or not order.price else None


def _new_stop(message: ParsedMessage, order: Order) -> int | None:
    """Return a replace's stop price: 0 for none, and None to keep the order's."""
    has_stop = message.has(tags.STOP_PX)
    if not message.has(tags.ORD_TYPE):
        is_given = has_stop and (order.stop != 0 or message.fixed_point(tags.STOP_PX, 4) != 0)
        return order_terms.price(message, tags.STOP_PX) if is_given else None
    if not order_terms.is_stop(message):
        return 0
    is_stop = order.stop != 0 or order.was_stop
    return order_terms.price(message, tags.STOP_PX) if has_stop or not is_stop else None


def _new_display(message: ParsedMessage, order: Order, qty: int) -> int | None:
    """Return a replace's display size, or None to keep the order's."""
    if order_terms.has_display(message):
        # A reserve order or an iceberg stays one, even while all of it shows.
        return order_terms.display(message, QTY_MAX + 1 if order.display else qty) or None
    if order.display or qty <= order.qty:
        return None
    # The order may have had a display size that was no less than its old quantity.
    shown = echoed_display(order)
    return shown if 0 < shown < qty else None


def _check_fixed_terms(
    message: ParsedMessage, session: FixSession, order: Order, has_further_terms: bool
) -> None:
    """Refuse a replace that would change a term that only a new order can set."""
    tif, order_type = order_terms.time_in_force(message), order_terms.order_type(message)
    changed = ""
    if tif != order.tif and (message.has(tags.TIME_IN_FORCE) or tif != "day"):
        changed = "TimeInForce (59)"
    elif order_type != "regular" and order_type != order.type:
        changed = "the order's type, in ExecInst (18) or AemiOrderType (9700)"
    elif has_further_terms and order_terms.is_do_not_reduce(message) > order.do_not_reduce:
        changed = "ExecInst (18)"
    elif message.has(custom_tags.CROWD) and message.flag(custom_tags.CROWD) != order.crowd:
        changed = "AemiCrowd (9701)"
    elif order_terms.capacity(message, session) is not None:
        changed = "the order's capacity" if order.customer else ""
    elif not order.customer and order.member.role in _AGENTS and order_terms.has_capacity(message):
        changed = "the order's capacity"
    if changed:
        raise Refusal("unsupported", f"A replace cannot change {changed}; cancel the order")


def _check_original(message: ParsedMessage, order: Order | None) -> None:
    """Refuse a cancel or replace that names no order or two, or another side or suffix."""
    if order is None:
        if not message.has(tags.ORIG_CL_ORD_ID) and not message.has(tags.ORDER_ID):
            raise Refusal("unknown_order", "Name the order in OrigClOrdID (41) or OrderID (37)")
        return
    if message.has(tags.ORDER_ID) and (order_id := message.number(tags.ORDER_ID)) != order.id:
        other = order.member.order_with_id(order_id)
        if other is not None:
            text = f"OrderID (37) is that of {other.name}, but OrigClOrdID (41) names {order.name}"
            raise Refusal("invalid", text)
    if message.has(tags.SYMBOL_SFX) and not order.symbol.endswith(suffix_of(message)):
        raise Refusal("invalid", f"Order {order.name} is in {order.symbol}")
    if (
        order_terms.side_if_known(message) != order.side
        and message.has(tags.SIDE)
        and not is_cross(message)
    ):
        raise Refusal("invalid", f"Side (54) must stay that of the order, which is {order.side}")
