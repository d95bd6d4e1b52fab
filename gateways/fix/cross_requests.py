"""Converting a cross to a command, or raising `Refusal` for unsupported terms."""

from typing import Final, Literal, cast

from exchange.model.commands import Cross
from exchange.model.refusal import Refusal
from exchange.model.terms import CrossKind
from gateways.fix import order_terms, price_time_terms
from gateways.fix.echoed_fields import memo_of_cross
from gateways.fix.instruments import symbol_of
from gateways.fix.unsupported_terms import check_supported
from gateways.wire.fix import custom_tags, msg_types, tags
from gateways.wire.fix.codes import LIMIT, MARKET, NO_SYMBOL, SIDES
from gateways.wire.fix.message import ParsedMessage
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
# The values of ExecInst (18) that say again what kind of cross it is: mid-price peg, all or none.
_INSTRUCTION_OF_KIND: Final = {"midpoint": "M", "only": "G"}


def is_cross(message: ParsedMessage) -> bool:
    """Whether a message is a NewOrderCross, or has a Side of cross or cross short."""
    side = message.char(tags.SIDE)
    return side == _CROSS or side == _CROSS_SHORT or message.type == msg_types.NEW_ORDER_CROSS


def cross(message: ParsedMessage, session: FixSession) -> Cross:
    """Return the command for a NewOrderCross, or for a NewOrderSingle whose Side is a cross."""
    if check_supported(message, session, True):
        price_time_terms.check_absent_from_cross(message, session)
    if order_terms.is_good_till_date(message):
        raise _not_for_a_cross(message, "TimeInForce", tags.TIME_IN_FORCE)
    is_single = message.type == msg_types.NEW_ORDER_SINGLE
    buy, sell = (message, message) if is_single else _sides(message)
    cross_type: int = _IMMEDIATE_OR_CANCEL if is_single else message.number(tags.CROSS_TYPE)
    if cross_type not in _CROSS_TYPES:
        raise Refusal("unsupported", "CrossType (549) must be 1, 2, 3 or 4 (Rule 131-AEMI(r))")
    kind, posts = _CROSS_TYPES[cross_type]
    tif = order_terms.time_in_force(message)
    if message.has(custom_tags.CROSS_KIND):
        kind = cast(CrossKind, message.text(custom_tags.CROSS_KIND))
    elif kind == "cross" and (tif == "ioc" or tif == "fok"):
        kind = "ioc" if tif == "ioc" else "only"
    posts = posts or message.flag(custom_tags.CROSS_AND_POST)
    qty = order_terms.quantity(buy, tags.ORDER_QTY)
    _check_cross_terms(message, kind, posts, qty)
    improve = cast(Literal["buy", "sell", "both"], message.text(custom_tags.IMPROVE))
    shares_cl_ord_id = buy.text(tags.CL_ORD_ID) == sell.text(tags.CL_ORD_ID)
    return Cross(
        message.text(tags.CL_ORD_ID),
        session.member,
        qty,
        0 if kind == "midpoint" else order_terms.price(message, tags.PRICE),
        symbol_of(message) or NO_SYMBOL,
        kind,
        posts,
        improve or None,
        sell.char(tags.SIDE) == _CROSS_SHORT or sell.has_value(tags.SIDE, SIDES["short"]),
        order_terms.capacity(buy, session) or order_terms.capacity(sell, session),
        memo_of_cross(message, session, buy, sell),
        "" if shares_cl_ord_id else buy.text(tags.CL_ORD_ID),
        "" if shares_cl_ord_id else sell.text(tags.CL_ORD_ID),
        order_terms.settlement(message),
    )


def _check_cross_terms(message: ParsedMessage, kind: CrossKind, posts: bool, qty: int) -> None:
    """Refuse a cross that has a term which only a single order can have."""
    is_midpoint_peg = kind == "midpoint" and order_terms.is_pegged_type(message)
    if message.text(tags.ORD_TYPE) not in (MARKET, LIMIT) and not is_midpoint_peg:
        raise _not_for_a_cross(message, "OrdType", tags.ORD_TYPE)
    if message.flag(custom_tags.CASH_CLOSE):
        raise _not_for_a_cross(message, "AemiCashClose", custom_tags.CASH_CLOSE)
    tif = order_terms.time_in_force(message)
    may_rest = posts or kind == "pnp" or kind == "auction"
    is_whole = kind == "only" or kind == "midpoint" or kind == "floor"
    if message.number(tags.CROSS_TYPE) == _ALL_OR_NONE and not is_whole:
        raise _not_for_a_cross(message, "CrossType", tags.CROSS_TYPE)
    if tif in ("open", "close") or (tif != "day" and may_rest) or (tif == "fok" and not is_whole):
        raise _not_for_a_cross(message, "TimeInForce", tags.TIME_IN_FORCE)
    if message.has(custom_tags.ORDER_TYPE):
        raise _not_for_a_cross(message, "AemiOrderType", custom_tags.ORDER_TYPE)
    instructions = set(order_terms.type_instructions(message))
    if not instructions <= {_INSTRUCTION_OF_KIND.get(kind)}:
        raise _not_for_a_cross(message, "ExecInst", tags.EXEC_INST)
    if order_terms.display(message, qty):
        raise Refusal("unsupported", "A cross has no reserve (Rule 131-AEMI(r))")


def _not_for_a_cross(message: ParsedMessage, name: str, tag: int) -> Refusal:
    value = message.text(tag)[:24]
    return Refusal(
        "unsupported", f"This cross takes no {name} ({tag}) of {value} (Rule 131-AEMI(r))"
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
