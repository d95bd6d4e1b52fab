"""Order messages as commands. Each raises `Refusal` for what AEMI cannot take."""

from typing import Final, Literal, cast

from msgspec import structs

from exchange.model.commands import Cancel, Cross, NewOrder, Replace
from exchange.model.hot_types import CANCEL, NEW_ORDER
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.model.terms import CrossKind
from gateways.fix import order_terms
from gateways.fix.echoed_fields import memo_of, memo_of_cross, memo_of_replace
from gateways.wire.fix import extensions
from gateways.wire.fix.codes import SIDES
from gateways.wire.fix.message import Message
from gateways.wire.fix.session import Session

_CROSS: Final = 56
_CROSS_SHORT: Final = 57
# By CrossType (549): the kind, and whether what is left is posted.
_CROSS_TYPES: Final[dict[int, tuple[CrossKind, bool]]] = {
    1: ("only", False),
    2: ("cross", False),
    3: ("cross", True),
    4: ("cross", True),
}


def is_cross(message: Message) -> bool:
    side = message.char(54)
    return side == _CROSS or side == _CROSS_SHORT or message.type == "s"


def new_order(message: Message, session: Session) -> NewOrder:
    command = NEW_ORDER(
        message.text(11),
        session.member,
        order_terms.side(message),
        order_terms.quantity(message, 38),
        order_terms.limit(message),
        message.text(55) or "[N/A]",
        order_terms.time_in_force(message),
        order_terms.order_type(message),
        order_terms.capacity(message, session),
        memo_of(message, session),
        order_terms.stop(message),
        order_terms.optional_quantity(message, 111),
        message.flag(extensions.CROWD) if message.has(extensions.CROWD) else None,
    )
    if not message.has(18):
        return command
    return structs.replace(
        command,
        do_not_reduce="F" in message.text(18).split(),
        convert_spread=order_terms.optional_price(message, extensions.CONVERT_SPREAD),
        convert_ratio=order_terms.optional_price(message, extensions.CONVERT_RATIO),
        convert_qty=order_terms.optional_quantity(message, extensions.CONVERT_QTY),
        convert_total=order_terms.optional_quantity(message, extensions.CONVERT_TOTAL),
        destabilizing=message.flag(extensions.DESTABILIZING),
    )


def cross(message: Message, session: Session) -> Cross:
    """A NewOrderSingle whose side is a cross, or a NewOrderCross."""
    is_single = message.type == "D"
    buy, sell = (message, message) if is_single else _sides(message)
    cross_type: int = 2 if is_single else message.number(549)
    if cross_type not in _CROSS_TYPES:
        raise Refusal("unsupported", "CrossType (549) must be 1, 2, 3 or 4 (Rule 131-AEMI(r))")
    kind, posts = _CROSS_TYPES[cross_type]
    if message.has(extensions.CROSS_KIND):
        kind = cast(CrossKind, message.text(extensions.CROSS_KIND))
    elif order_terms.time_in_force(message) == "ioc" and kind == "cross":
        kind = "ioc"
    improve = cast(Literal["buy", "sell", "both"], message.text(extensions.IMPROVE))
    shares_name = buy.text(11) == sell.text(11)
    return Cross(
        message.text(11),
        session.member,
        order_terms.quantity(buy, 38),
        0 if kind == "midpoint" else order_terms.price(message, 44),
        message.text(55) or "[N/A]",
        kind,
        posts or message.flag(extensions.CROSS_AND_POST),
        improve or None,
        sell.char(54) == _CROSS_SHORT or sell.holds(54, SIDES["short"]),
        order_terms.capacity(buy, session) or order_terms.capacity(sell, session),
        memo_of_cross(message, session, buy, sell),
        "" if shares_name else buy.text(11),
        "" if shares_name else sell.text(11),
        order_terms.settlement(message),
    )


def cancel(message: Message, session: Session, name: str, order: Order | None) -> Cancel:
    _check_names(message, order)
    is_error = message.flag(extensions.ERROR)
    return CANCEL(name, session.member, message.text(55), message.text(11), is_error)


def replace(message: Message, session: Session, name: str, order: Order | None) -> Replace:
    _check_names(message, order)
    tif = order_terms.time_in_force(message)
    if order is not None and tif != order.tif and (message.has(59) or tif != "day"):
        raise Refusal("unsupported", "A replace cannot change TimeInForce (59); cancel the order")
    return Replace(
        name,
        session.member,
        message.text(55),
        message.text(11),
        order_terms.quantity(message, 38) if message.has(38) else None,
        order_terms.limit(message),
        None if order is None else memo_of_replace(message, session, order),
        order_terms.stop(message),
        order_terms.optional_quantity(message, 111) or None,
        message.flag(extensions.ERROR),
    )


def _sides(message: Message) -> tuple[Message, Message]:
    buys = [entry for entry in message.entries(54) if entry.holds(54, SIDES["buy"])]
    sells = [entry for entry in message.entries(54) if not entry.holds(54, SIDES["buy"])]
    if (
        len(buys) != 1
        or len(sells) != 1
        or order_terms.side(sells[0]) not in ("sell", "short", "short_exempt")
    ):
        raise Refusal(
            "invalid", "A cross has one side that buys and one that sells (Rule 131-AEMI(r))"
        )
    if order_terms.quantity(buys[0], 38) != order_terms.quantity(sells[0], 38):
        raise Refusal("quantity", "The sides of a cross have the same size (Rule 131-AEMI(r))")
    return buys[0], sells[0]


def _check_names(message: Message, order: Order | None) -> None:
    if not message.has(41):
        raise Refusal("unknown_order", "Name the order in OrigClOrdID (41)")
    if order is not None and not message.holds(54, SIDES[order.side]) and not is_cross(message):
        raise Refusal("invalid", f"Side (54) must stay that of the order, which is {order.side}")
