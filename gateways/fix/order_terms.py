"""Parsing an order's terms from its fields. A parser raises `Refusal` for an unsupported value."""

from typing import Final, TypeVar, cast

from exchange.model.refusal import Refusal
from exchange.model.terms import Capacity, OrderType, PegType, Settlement, Side, TimeInForce
from exchange.trading.order_types.base import NEEDS_PRICE_TIME
from gateways.wire.fix import custom_tags, msg_types, tags
from gateways.wire.fix.codes import (
    PEG_INSTRUCTIONS,
    PEG_PRICE_TYPES,
    POST_ONLY,
    SIDES,
    TIMES_IN_FORCE,
)
from gateways.wire.fix.message import ParsedMessage
from gateways.wire.fix.session import FixSession

T = TypeVar("T")


def _by_char(codes: dict[T, bytes]) -> list[T | None]:
    """Return what each code stands for, indexed by the code as `ParsedMessage.char` returns it."""
    meanings = {code[0]: meaning for meaning, code in codes.items()}
    return [meanings.get(char) for char in range(256)]


_SIDE_OF: Final = _by_char(SIDES)
# Good till date is left out, since it needs a check that the others must not pay for.
_TIF_OF: Final = _by_char({tif: code for tif, code in TIMES_IN_FORCE.items() if tif != "gtd"})
# OrdType (40), as `ParsedMessage.char` returns it.
_MARKET: Final = 49  # "1"
_LIMIT: Final = 50  # "2"
_STOP: Final = 51  # "3"
_STOP_LIMIT: Final = 52  # "4"
_MARKET_ON_CLOSE: Final = 53  # "5"
_LIMIT_ON_CLOSE: Final = 66  # "B"
_PEGGED: Final = 80  # "P"
# Rule80A (47) and OrderCapacity (528).
_AGENCY: Final = 65  # "A"
_INDIVIDUAL: Final = 73  # "I"
# CustomerOrFirm (204).
_FIRM: Final = 1
# TradingCapacity (1815). The values up to this one are kinds of customer.
_PROFESSIONAL_CUSTOMER: Final = 2
# The values of ExecInst (18) that select an order type.
_PERCENTAGE: Final = "D"
_TYPE_OF: Final[dict[str, OrderType]] = {
    "f": "iso",
    _PERCENTAGE: "percentage",
    "1": "not_held",
    "G": "all_or_none",
    "S": "time",
}
# The values of ExecInst that go with any order type.
_HELD: Final = "5"
_OK_TO_CROSS: Final = "B"
_DO_NOT_REDUCE: Final = "F"
_FOR_ANY_TYPE: Final = {_HELD, _OK_TO_CROSS, _DO_NOT_REDUCE}
_PEG_OF_INSTRUCTION: Final[dict[str, PegType]] = {c: each for each, c in PEG_INSTRUCTIONS.items()}
_PEG_OF_PRICE_TYPE: Final[dict[int, PegType]] = {n: each for each, n in PEG_PRICE_TYPES.items()}
_PRICE_TIME_INSTRUCTIONS: Final = {POST_ONLY, *_PEG_OF_INSTRUCTION}
# The tags that give the display size of a reserve order or an iceberg.
_DISPLAY_TAGS: Final = (tags.MAX_FLOOR, tags.DISPLAY_QTY, tags.MAX_SHOW)
# By SettlType (63).
_SETTLEMENTS: Final[dict[str, Settlement]] = {
    "": "regular",
    "0": "regular",
    "1": "cash",
    "2": "next_day",
}


def quantity(message: ParsedMessage, tag: int) -> int:
    qty: int = message.fixed_point(tag, 0)
    if qty <= 0:
        name = "OrderQty (38)" if tag == tags.ORDER_QTY else f"Tag {tag}"
        raise Refusal("quantity", f"{name} must be a whole number of shares, 1 or more")
    return qty


def optional_quantity(message: ParsedMessage, tag: int) -> int:
    return quantity(message, tag) if message.has(tag) else 0


def price(message: ParsedMessage, tag: int) -> int:
    amount: int = message.fixed_point(tag, 4)
    if amount > 0:
        return amount
    if not message.has(tag):
        raise Refusal("invalid", f"This message needs a price in tag {tag}")
    raise Refusal(
        "tick",
        f"Price {message.text(tag)[:24]} must be above zero, at most 200000, "
        "and a multiple of the tick (Rule 127-AEMI)",
    )


def optional_price(message: ParsedMessage, tag: int) -> int:
    return price(message, tag) if message.has(tag) else 0


def limit(message: ParsedMessage) -> int:
    """Return the limit price, or 0 if the OrdType has none."""
    return price(message, tags.PRICE) if has_limit(message) else 0


def stop(message: ParsedMessage) -> int:
    """Return the stop price, or 0 if the OrdType has none."""
    return price(message, tags.STOP_PX) if is_stop(message) else 0


def is_stop(message: ParsedMessage) -> bool:
    code = message.char(tags.ORD_TYPE)
    return code == _STOP or code == _STOP_LIMIT


def has_limit(message: ParsedMessage) -> bool:
    """Whether the OrdType is one that has a limit price. A pegged order may have one or none."""
    code = message.char(tags.ORD_TYPE)
    if code == _LIMIT or code == _STOP_LIMIT or code == _LIMIT_ON_CLOSE:
        return True
    if code == _MARKET or code == _STOP or code == _MARKET_ON_CLOSE:
        return False
    if code != _PEGGED:
        raise _unsupported(message, "OrdType", tags.ORD_TYPE)
    if peg(message) is not None:
        return peg_limit(message) != 0
    if message.type == msg_types.ORDER_CANCEL_REPLACE_REQUEST:
        raise Refusal("unsupported", "A replace cannot peg an order; cancel the order")
    raise Refusal(
        "invalid",
        "OrdType (40) P needs an ExecInst (18) of R (primary), P (market) or M (midpoint)",
    )


def is_pegged_type(message: ParsedMessage) -> bool:
    return message.char(tags.ORD_TYPE) == _PEGGED


def peg(message: ParsedMessage) -> PegType | None:
    """Return the peg that ExecInst or PegPriceType names, or None if neither does."""
    codes = message.text(tags.EXEC_INST).split()
    named = [_PEG_OF_INSTRUCTION[code] for code in codes if code in _PEG_OF_INSTRUCTION]
    if message.has(tags.PEG_PRICE_TYPE):
        number: int = message.number(tags.PEG_PRICE_TYPE)
        if number not in _PEG_OF_PRICE_TYPE:
            raise Refusal(
                "unsupported",
                f"AEMI takes no PegPriceType (1094) of {message.text(tags.PEG_PRICE_TYPE)[:24]}. "
                "Send 5 (primary), 4 (market) or 2 (midpoint)",
            )
        named.append(_PEG_OF_PRICE_TYPE[number])
    if len(set(named)) > 1:
        raise Refusal("invalid", "Name one peg in ExecInst (18) and PegPriceType (1094), not two")
    return named[0] if named else None


def peg_limit(message: ParsedMessage) -> int:
    """Return a pegged order's limit, whatever its OrdType. No Price, or one of 0, is no limit."""
    return 0 if message.fixed_point(tags.PRICE, 4) == 0 else optional_price(message, tags.PRICE)


def price_time_instructions(message: ParsedMessage) -> list[str]:
    """Return the values of ExecInst that ask for post-only or a peg, each once."""
    return sorted(_PRICE_TIME_INSTRUCTIONS.intersection(message.text(tags.EXEC_INST).split()))


def is_post_only(message: ParsedMessage) -> bool:
    return POST_ONLY in message.text(tags.EXEC_INST).split()


def has_expiry(message: ParsedMessage) -> bool:
    return message.has(tags.EXPIRE_TIME) or message.has(tags.EXPIRE_DATE)


def is_good_till_date(message: ParsedMessage) -> bool:
    return message.has_value(tags.TIME_IN_FORCE, TIMES_IN_FORCE["gtd"])


def side_if_known(message: ParsedMessage) -> Side | None:
    return _SIDE_OF[message.char(tags.SIDE)]


def side(message: ParsedMessage) -> Side:
    found = side_if_known(message)
    if found is None:
        raise _unsupported(message, "Side", tags.SIDE)
    return found


def time_in_force(message: ParsedMessage) -> TimeInForce:
    """Return the time in force, from AemiCashClose, an on-close OrdType, or TimeInForce."""
    if message.flag(custom_tags.CASH_CLOSE):
        return "cash_close"
    code = message.char(tags.ORD_TYPE)
    if code == _MARKET_ON_CLOSE or code == _LIMIT_ON_CLOSE:
        return "close"
    tif = _TIF_OF[message.char(tags.TIME_IN_FORCE)] if message.has(tags.TIME_IN_FORCE) else "day"
    if tif is not None:
        return tif
    if not is_good_till_date(message):
        raise _unsupported(message, "TimeInForce", tags.TIME_IN_FORCE)
    if not has_expiry(message) and message.type == msg_types.NEW_ORDER_SINGLE:
        raise Refusal("invalid", "TimeInForce (59) 6 needs ExpireTime (126) or ExpireDate (432)")
    return "gtd"


def order_type(message: ParsedMessage) -> OrderType:
    """Return the type from AemiOrderType or ExecInst. Refuse special settlement."""
    if message.has(tags.SETTL_TYPE) and settlement(message) != "regular":
        raise Refusal(
            "unsupported", "Only a floor trade settles other than regular way (Rule 124-AEMI)"
        )
    custom_type = message.text(custom_tags.ORDER_TYPE)
    if not message.has(tags.EXEC_INST):
        return cast(OrderType, custom_type) if custom_type else "regular"
    codes = [code for code in type_instructions(message) if code not in _PRICE_TIME_INSTRUCTIONS]
    if len(codes) > 1 or (codes and (codes[0] not in _TYPE_OF or custom_type not in ("", "its"))):
        raise _unsupported(message, "ExecInst", tags.EXEC_INST)
    return (
        cast(OrderType, custom_type) if custom_type else _TYPE_OF[codes[0]] if codes else "regular"
    )


def type_instructions(message: ParsedMessage) -> list[str]:
    """Return the values of ExecInst, without those that go with any type of order."""
    return [code for code in message.text(tags.EXEC_INST).split() if code not in _FOR_ANY_TYPE]


def settlement(message: ParsedMessage) -> Settlement:
    found = _SETTLEMENTS.get(message.text(tags.SETTL_TYPE))
    if found is None:
        raise _unsupported(message, "settlement type", tags.SETTL_TYPE)
    return found


def is_percentage(message: ParsedMessage) -> bool:
    return _PERCENTAGE in message.text(tags.EXEC_INST).split()


def is_do_not_reduce(message: ParsedMessage) -> bool:
    return _DO_NOT_REDUCE in message.text(tags.EXEC_INST).split()


def has_display(message: ParsedMessage) -> bool:
    return (
        message.has(tags.MAX_FLOOR) or message.has(tags.DISPLAY_QTY) or message.has(tags.MAX_SHOW)
    )


def display(message: ParsedMessage, qty: int) -> int:
    """Return the least display size that is given, or 0 if that would show all `qty` shares."""
    if not has_display(message):
        return 0
    given = [tag for tag in _DISPLAY_TAGS if message.has(tag)]
    for tag in given:
        if message.fixed_point(tag, 0) != 0:
            continue
        if peg(message) == "midpoint":
            return 0
        raise Refusal(
            "quantity",
            f"Tag {tag} is 0, but no order is hidden (Rule 131-AEMI) other than a midpoint peg, "
            f"which {NEEDS_PRICE_TIME}",
        )
    least = min([quantity(message, tag) for tag in given])
    return least if least < qty else 0


def has_capacity(message: ParsedMessage) -> bool:
    return any(message.has(tag) for tag in tags.CAPACITY)


def capacity(message: ParsedMessage, session: FixSession) -> Capacity | None:
    """Return "broker_dealer", or None for a customer's order (Rule 719-AEMI).

    The version's own tag decides. Without it, the first of the others that is present does.
    """
    if session.dictionary.is_42:
        code = message.char(tags.RULE80_A) or message.char(tags.ORDER_CAPACITY)
    else:
        code = message.char(tags.ORDER_CAPACITY) or message.char(tags.RULE80_A)
    if code:
        is_customer = code == _AGENCY or code == _INDIVIDUAL
    elif message.has(tags.CUSTOMER_OR_FIRM):
        is_customer = message.number(tags.CUSTOMER_OR_FIRM) != _FIRM
    elif message.has(tags.TRADING_CAPACITY):
        is_customer = message.number(tags.TRADING_CAPACITY) <= _PROFESSIONAL_CUSTOMER
    else:
        return None
    return None if is_customer else "broker_dealer"


def _unsupported(message: ParsedMessage, name: str, tag: int) -> Refusal:
    value = message.text(tag)[:24]
    return Refusal("unsupported", f"AEMI takes no {name} ({tag}) of {value} (Rule 131-AEMI)")
