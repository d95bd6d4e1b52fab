"""Order messages as commands. Each raises `Refusal` for what AEMI cannot take."""

from typing import Final

from exchange.model.commands import Cancel, NewOrder, Replace
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.model.terms import Capacity, Side, TimeInForce
from gateways.fix.codes import SIDES, TIMES_IN_FORCE, version_number
from gateways.wire.fix.admin import ROUTING_SIZE_MAX, write_return_route
from gateways.wire.fix.message import Message
from gateways.wire.fix.session import Session
from gateways.wire.fix.writer import Writer

_SIDE_OF: Final[dict[int, Side]] = {code[0]: side for side, code in SIDES.items()}
_TIF_OF: Final[dict[int, TimeInForce]] = {code[0]: tif for tif, code in TIMES_IN_FORCE.items()}
_MARKET: Final = 49
_LIMIT: Final = 50
_AGENCY: Final = 65
_INDIVIDUAL: Final = 73
# What every report of an order says back, besides its route.
_ECHOED: Final = [1, 40, 59]
_memo: Final = Writer()


def new_order(message: Message, session: Session) -> NewOrder:
    return NewOrder(
        message.text(11),
        session.member,
        _side(message),
        quantity(message, 38),
        _limit(message),
        message.text(55),
        _time_in_force(message),
        "regular",
        _capacity(message, session),
        memo(message, session),
    )


def cancel(message: Message, session: Session, order: Order | None) -> Cancel:
    _check_same_side(message, order)
    return Cancel(message.text(41), session.member, message.text(55), message.text(11))


def replace(message: Message, session: Session, order: Order | None) -> Replace:
    _check_same_side(message, order)
    if order is not None and message.has(59) and _time_in_force(message) != order.tif:
        raise Refusal("unsupported", "A replace cannot change TimeInForce (59); cancel the order")
    return Replace(
        message.text(41),
        session.member,
        message.text(55),
        message.text(11),
        quantity(message, 38) if message.has(38) else None,
        _limit(message),
        memo(message, session),
    )


def memo(message: Message, session: Session) -> bytes:
    """The fields to echo, after a byte for the version of FIX in which they are valid."""
    write_return_route(_memo, message)
    for tag in _ECHOED:
        _memo.copy(tag, message, ROUTING_SIZE_MAX)
    return _VERSION_BYTES[version_number(session.dictionary)] + _memo.take()


_VERSION_BYTES: Final = [b"\0", b"\1", b"\2"]


def quantity(message: Message, tag: int) -> int:
    qty: int = message.fixed(tag, 0)
    if qty <= 0:
        raise Refusal("quantity", f"Tag {tag} must be a whole number of shares, 1 or more")
    return qty


def price(message: Message, tag: int) -> int:
    amount: int = message.fixed(tag, 4)
    if amount > 0:
        return amount
    if not message.has(tag):
        raise Refusal("invalid", f"This OrdType (40) needs a price in tag {tag}")
    raise Refusal(
        "tick",
        f"Price {message.text(tag)[:24]} must be above zero, at most 200000, "
        "and a multiple of the tick (Rule 127-AEMI)",
    )


def _limit(message: Message) -> int:
    order_type = message.char(40)
    if order_type == _LIMIT:
        return price(message, 44)
    if order_type == _MARKET:
        return 0
    raise Refusal("unsupported", f"AEMI takes no OrdType (40) {message.text(40)} (Rule 131-AEMI)")


def _side(message: Message) -> Side:
    side = _SIDE_OF.get(message.char(54))
    if side is None:
        raise Refusal("unsupported", f"AEMI takes no Side (54) {message.text(54)} (Rule 131-AEMI)")
    return side


def _time_in_force(message: Message) -> TimeInForce:
    tif = _TIF_OF.get(message.char(59)) if message.has(59) else "day"
    if tif is None:
        text = f"AEMI takes no TimeInForce (59) {message.text(59)} (Rule 131-AEMI)"
        raise Refusal("unsupported", text)
    return tif


def _capacity(message: Message, session: Session) -> Capacity | None:
    """Rule 719-AEMI."""
    code = message.char(47 if session.dictionary.is_42 else 528)
    return None if code == 0 or code == _AGENCY or code == _INDIVIDUAL else "broker_dealer"


def _check_same_side(message: Message, order: Order | None) -> None:
    if order is not None and not message.holds(54, SIDES[order.side]):
        raise Refusal("invalid", f"Side (54) must stay that of the order, which is {order.side}")
