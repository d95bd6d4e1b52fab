"""Converting order messages to commands. A conversion raises `Refusal` for unsupported terms."""

from typing import Final, Literal, cast

from exchange.model import frozen_struct
from exchange.model.commands import Cancel, Cross, NewOrder, Replace
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.model.terms import CrossKind
from gateways.fix import order_terms
from gateways.fix.echoed_fields import memo_of, memo_of_cross, memo_of_replace
from gateways.wire.fix import custom_tags, msg_types, tags
from gateways.wire.fix.codes import NO_SYMBOL, SIDES
from gateways.wire.fix.message import ParsedMessage, TextCache
from gateways.wire.fix.session import FixSession

# Side (54), as `ParsedMessage.char` returns it.
_CROSS: Final = 56  # "8"
_CROSS_SHORT: Final = 57  # "9"
# CrossType (549).
_ALL_OR_NONE: Final = 1
_IMMEDIATE_OR_CANCEL: Final = 2
_ONE_SIDE: Final = 3
_SAME_PRICE: Final = 4
# For each CrossType: the kind of cross, and whether its remainder is posted to the book.
_CROSS_TYPES: Final[dict[int, tuple[CrossKind, bool]]] = {
    _ALL_OR_NONE: ("only", False),
    _IMMEDIATE_OR_CANCEL: ("cross", False),
    _ONE_SIDE: ("cross", True),
    _SAME_PRICE: ("cross", True),
}
_symbols: Final = TextCache()


def is_cross(message: ParsedMessage) -> bool:
    """Whether a message is a NewOrderCross, or has a Side of cross or cross short."""
    side = message.char(tags.SIDE)
    return side == _CROSS or side == _CROSS_SHORT or message.type == msg_types.NEW_ORDER_CROSS


def new_order(message: ParsedMessage, session: FixSession, cl_ord_id: str) -> NewOrder:
    command = NewOrder(
        cl_ord_id,
        session.member,
        order_terms.side(message),
        order_terms.quantity(message, tags.ORDER_QTY),
        order_terms.limit(message),
        _symbols.text(message, tags.SYMBOL) or NO_SYMBOL,
        order_terms.time_in_force(message),
        order_terms.order_type(message),
        order_terms.capacity(message, session),
        memo_of(message, session),
        order_terms.stop(message),
        order_terms.optional_quantity(message, tags.MAX_FLOOR),
        message.flag(custom_tags.CROWD) if message.has(custom_tags.CROWD) else None,
    )
    if not message.has(tags.EXEC_INST):
        return command
    return frozen_struct.replace(
        command,
        do_not_reduce=order_terms.DO_NOT_REDUCE in message.text(tags.EXEC_INST).split(),
        convert_spread=order_terms.optional_price(message, custom_tags.CONVERT_SPREAD),
        convert_ratio=order_terms.optional_price(message, custom_tags.CONVERT_RATIO),
        convert_qty=order_terms.optional_quantity(message, custom_tags.CONVERT_QTY),
        convert_total=order_terms.optional_quantity(message, custom_tags.CONVERT_TOTAL),
        destabilizing=message.flag(custom_tags.DESTABILIZING),
        specialist_parity=message.flag(custom_tags.SPECIALIST_PARITY),
    )


def cross(message: ParsedMessage, session: FixSession) -> Cross:
    """Return the command for a NewOrderCross, or for a NewOrderSingle whose Side is a cross."""
    is_single = message.type == msg_types.NEW_ORDER_SINGLE
    buy, sell = (message, message) if is_single else _sides(message)
    cross_type: int = _IMMEDIATE_OR_CANCEL if is_single else message.number(tags.CROSS_TYPE)
    if cross_type not in _CROSS_TYPES:
        raise Refusal("unsupported", "CrossType (549) must be 1, 2, 3 or 4 (Rule 131-AEMI(r))")
    kind, posts = _CROSS_TYPES[cross_type]
    if message.has(custom_tags.CROSS_KIND):
        kind = cast(CrossKind, message.text(custom_tags.CROSS_KIND))
    elif order_terms.time_in_force(message) == "ioc" and kind == "cross":
        kind = "ioc"
    improve = cast(Literal["buy", "sell", "both"], message.text(custom_tags.IMPROVE))
    shares_cl_ord_id = buy.text(tags.CL_ORD_ID) == sell.text(tags.CL_ORD_ID)
    return Cross(
        message.text(tags.CL_ORD_ID),
        session.member,
        order_terms.quantity(buy, tags.ORDER_QTY),
        0 if kind == "midpoint" else order_terms.price(message, tags.PRICE),
        message.text(tags.SYMBOL) or NO_SYMBOL,
        kind,
        posts or message.flag(custom_tags.CROSS_AND_POST),
        improve or None,
        sell.char(tags.SIDE) == _CROSS_SHORT or sell.has_value(tags.SIDE, SIDES["short"]),
        order_terms.capacity(buy, session) or order_terms.capacity(sell, session),
        memo_of_cross(message, session, buy, sell),
        "" if shares_cl_ord_id else buy.text(tags.CL_ORD_ID),
        "" if shares_cl_ord_id else sell.text(tags.CL_ORD_ID),
        order_terms.settlement(message),
    )


def cancel(
    message: ParsedMessage, session: FixSession, cl_ord_id: str, name: str, order: Order | None
) -> Cancel:
    """Return the command for an OrderCancelRequest. `order` is the one called `name`, if known."""
    _check_original(message, order)
    is_error = message.flag(custom_tags.ERROR)
    return Cancel(name, session.member, _symbols.text(message, tags.SYMBOL), cl_ord_id, is_error)


def replace(message: ParsedMessage, session: FixSession, name: str, order: Order | None) -> Replace:
    """Return the command for a cancel/replace. `order` is the one called `name`, if known."""
    _check_original(message, order)
    tif = order_terms.time_in_force(message)
    if order is not None and tif != order.tif and (message.has(tags.TIME_IN_FORCE) or tif != "day"):
        raise Refusal("unsupported", "A replace cannot change TimeInForce (59); cancel the order")
    return Replace(
        name,
        session.member,
        _symbols.text(message, tags.SYMBOL),
        message.text(tags.CL_ORD_ID),
        order_terms.quantity(message, tags.ORDER_QTY) if message.has(tags.ORDER_QTY) else None,
        order_terms.limit(message),
        None if order is None else memo_of_replace(message, session, order),
        order_terms.stop(message),
        order_terms.optional_quantity(message, tags.MAX_FLOOR) or None,
        message.flag(custom_tags.ERROR),
    )


def _sides(message: ParsedMessage) -> tuple[ParsedMessage, ParsedMessage]:
    """Return the buying and selling entries of a NewOrderCross, which must be of equal size."""
    entries = message.group_entries(tags.SIDE)
    buys = [entry for entry in entries if entry.has_value(tags.SIDE, SIDES["buy"])]
    sells = [entry for entry in entries if not entry.has_value(tags.SIDE, SIDES["buy"])]
    if (
        len(buys) != 1
        or len(sells) != 1
        or order_terms.side(sells[0]) not in ("sell", "short", "short_exempt")
    ):
        raise Refusal(
            "invalid", "A cross has one side that buys and one that sells (Rule 131-AEMI(r))"
        )
    if order_terms.quantity(buys[0], tags.ORDER_QTY) != order_terms.quantity(
        sells[0], tags.ORDER_QTY
    ):
        raise Refusal("quantity", "The sides of a cross have the same size (Rule 131-AEMI(r))")
    return buys[0], sells[0]


def _check_original(message: ParsedMessage, order: Order | None) -> None:
    """Refuse a cancel or replace that lacks OrigClOrdID or changes the order's side."""
    if not message.has(tags.ORIG_CL_ORD_ID):
        raise Refusal("unknown_order", "Name the order in OrigClOrdID (41)")
    if (
        order is not None
        and order_terms.side_if_known(message) != order.side
        and not is_cross(message)
    ):
        raise Refusal("invalid", f"Side (54) must stay that of the order, which is {order.side}")
