"""Reading an order's terms. Each raises `Refusal` for what AEMI cannot take."""

from typing import Final, cast

from exchange.model.refusal import Refusal
from exchange.model.terms import Capacity, OrderType, Settlement, Side, TimeInForce
from gateways.wire.fix import extensions
from gateways.wire.fix.codes import SIDES, TIMES_IN_FORCE
from gateways.wire.fix.message import Message
from gateways.wire.fix.session import Session

_SIDE_OF: Final[dict[int, Side]] = {code[0]: side for side, code in SIDES.items()}
_TIF_OF: Final[dict[int, TimeInForce]] = {code[0]: tif for tif, code in TIMES_IN_FORCE.items()}
# By OrdType (40): market, limit, stop, stop limit, market on close, limit on close.
_PRICED: Final = {ord(code): code in "24B" for code in "12345B"}
_STOP: Final = 51
_STOP_LIMIT: Final = 52
_MARKET_ON_CLOSE: Final = 53
_LIMIT_ON_CLOSE: Final = 66
_AGENCY: Final = 65
_INDIVIDUAL: Final = 73
# By ExecInst (18). Held and Do Not Reduce go with any type.
_TYPE_OF: Final[dict[str, OrderType]] = {
    "f": "iso",
    "D": "percentage",
    "1": "not_held",
    "G": "all_or_none",
    "S": "time",
}
_HARMLESS: Final = {"5", "F"}
_SETTLEMENTS: Final[dict[str, Settlement]] = {
    "": "regular",
    "0": "regular",
    "1": "cash",
    "2": "next_day",
}


def quantity(message: Message, tag: int) -> int:
    qty: int = message.fixed(tag, 0)
    if qty <= 0:
        name = "OrderQty (38)" if tag == 38 else f"Tag {tag}"
        raise Refusal("quantity", f"{name} must be a whole number of shares, 1 or more")
    return qty


def optional_quantity(message: Message, tag: int) -> int:
    return quantity(message, tag) if message.has(tag) else 0


def price(message: Message, tag: int) -> int:
    amount: int = message.fixed(tag, 4)
    if amount > 0:
        return amount
    if not message.has(tag):
        raise Refusal("invalid", f"This message needs a price in tag {tag}")
    raise Refusal(
        "tick",
        f"Price {message.text(tag)[:24]} must be above zero, at most 200000, "
        "and a multiple of the tick (Rule 127-AEMI)",
    )


def optional_price(message: Message, tag: int) -> int:
    return price(message, tag) if message.has(tag) else 0


def limit(message: Message) -> int:
    is_priced = _PRICED.get(message.char(40))
    if is_priced is None:
        raise _unsupported(message, "OrdType", 40)
    return price(message, 44) if is_priced else 0


def stop(message: Message) -> int:
    code = message.char(40)
    return price(message, 99) if code == _STOP or code == _STOP_LIMIT else 0


def side(message: Message) -> Side:
    found = _SIDE_OF.get(message.char(54))
    if found is None:
        raise _unsupported(message, "Side", 54)
    return found


def time_in_force(message: Message) -> TimeInForce:
    if message.flag(extensions.CASH_CLOSE):
        return "cash_close"
    code = message.char(40)
    if code == _MARKET_ON_CLOSE or code == _LIMIT_ON_CLOSE:
        return "close"
    tif = _TIF_OF.get(message.char(59)) if message.has(59) else "day"
    if tif is None:
        raise _unsupported(message, "TimeInForce", 59)
    return tif


def order_type(message: Message) -> OrderType:
    if message.has(110):
        raise _unsupported(message, "MinQty", 110)
    if message.has(63) and settlement(message) != "regular":
        raise Refusal(
            "unsupported", "Only a floor trade settles other than regular way (Rule 124-AEMI)"
        )
    own = message.text(extensions.ORDER_TYPE)
    if not message.has(18):
        return cast(OrderType, own) if own else "regular"
    codes = [code for code in message.text(18).split() if code not in _HARMLESS]
    if len(codes) > 1 or (codes and (codes[0] not in _TYPE_OF or own not in ("", "its"))):
        raise _unsupported(message, "ExecInst", 18)
    return cast(OrderType, own) if own else _TYPE_OF[codes[0]] if codes else "regular"


def settlement(message: Message) -> Settlement:
    found = _SETTLEMENTS.get(message.text(63))
    if found is None:
        raise _unsupported(message, "settlement type", 63)
    return found


def capacity(message: Message, session: Session) -> Capacity | None:
    """Rule 719-AEMI."""
    code = message.char(47 if session.dictionary.is_42 else 528)
    return None if code == 0 or code == _AGENCY or code == _INDIVIDUAL else "broker_dealer"


def _unsupported(message: Message, name: str, tag: int) -> Refusal:
    value = message.text(tag)[:24]
    return Refusal("unsupported", f"AEMI takes no {name} ({tag}) of {value} (Rule 131-AEMI)")
