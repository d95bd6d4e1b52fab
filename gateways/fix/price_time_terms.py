"""Reading and echoing the terms of post-only, minimum-quantity, good-till-date and pegged orders.

A request is first read as a plain one. Only if `check_supported` has found a further term, or the
order to be replaced has one, is the command brought here to have the terms added. This module
refuses what is wrong in FIX's own spelling. The engine refuses terms that contradict each other,
and any of them under a rule set that has a floor.

The tags are not validated before they get here, so that they are read in every version of FIX.
"""

from typing import Final

from exchange.model import frozen_struct
from exchange.model.commands import NewOrder, Replace
from exchange.model.events import PriceTimeTerms
from exchange.model.expiry import expiry_ns
from exchange.model.memos import expiry_field
from exchange.model.orders import Order
from exchange.model.prices import format_price
from exchange.model.refusal import Refusal
from exchange.trading.order_types.base import terms_of
from gateways.fix import order_terms
from gateways.fix.echoed_fields import fields_in, with_fields
from gateways.wire.fix import codes, tags
from gateways.wire.fix.message import ParsedMessage
from gateways.wire.fix.session import FixSession
from gateways.wire.fix.validation import WRONG_VALUE, InvalidMessage, is_valid_value
from gateways.wire.fix.values import is_number, read_date, read_fixed, read_timestamp_s
from gateways.wire.fix.writer import FixWriter

# The size of a UTCTimestamp in nanoseconds. Engines refuse a longer one.
_TIMESTAMP_SIZE_MAX: Final = 27
_DATE_SIZE: Final = 8
# The tags that qualify a term: each one's name, the only value that is taken, and what that means.
_QUALIFIERS: Final[dict[int, tuple[str, int, str]]] = {
    tags.PEG_MOVE_TYPE: ("PegMoveType", 0, "a peg floats"),
    tags.PEG_OFFSET_TYPE: ("PegOffsetType", 0, "an offset is in dollars"),
    tags.PEG_LIMIT_TYPE: ("PegLimitType", 0, "a peg trades at its price or better"),
    tags.PEG_ROUND_DIRECTION: ("PegRoundDirection", 2, "a peg rounds to the more passive price"),
    tags.PEG_SCOPE: ("PegScope", 2, "a peg follows the national best bid and offer"),
    tags.MIN_QTY_METHOD: ("MinQtyMethod", 1, "a minimum applies once, on arrival"),
}
_PEG_QUALIFIERS: Final[list[int]] = [
    tags.PEG_MOVE_TYPE,
    tags.PEG_LIMIT_TYPE,
    tags.PEG_ROUND_DIRECTION,
    tags.PEG_SCOPE,
]
_ECHOED_IN_REJECTION: Final[list[int]] = [tags.MAX_FLOOR, tags.DISPLAY_QTY, *tags.PRICE_TIME_TERMS]


def add_to_order(
    command: NewOrder, message: ParsedMessage, session: FixSession, has_floor: bool
) -> NewOrder:
    """Return a new order with the price-time terms that its message has, if any."""
    post_only, peg = order_terms.is_post_only(message), order_terms.peg(message)
    min_qty = _min_qty(message, session, has_floor)
    expires = _expires(message, command.tif == "gtd")
    offset = _offset(message, peg is not None)
    if not post_only and not min_qty and not expires and peg is None:
        return command
    price = command.price
    if peg is not None:
        _check_peg_qualifiers(message)
        price = order_terms.peg_limit(message)
    terms = PriceTimeTerms(post_only, min_qty, 0, peg, offset)
    return frozen_struct.replace(
        command,
        price=price,
        memo=_with_terms(command.memo, message, session, terms, price),
        post_only=post_only,
        min_qty=min_qty,
        expires=expires,
        peg=peg,
        offset=offset,
    )


def add_to_replace(
    command: Replace, message: ParsedMessage, session: FixSession, order: Order, has_floor: bool
) -> Replace:
    """Return a replace with any new expiry and offset. Refuse a change to the other terms."""
    terms = terms_of(order)
    _check_unchanged(message, order)
    min_qty = _min_qty(message, session, has_floor)
    # Once an order has traded its minimum is spent, and a replace may say that it has none.
    if message.has(tags.MIN_QTY) and min_qty != terms.min_qty and (min_qty or not order.filled):
        raise _cannot_change("MinQty (110), which applies only on arrival")
    expires = _expires(message, order.tif == "gtd")
    offset = _offset(message, order.is_pegged)
    if order.terms is None:
        return command
    has_offset = order.is_pegged and message.has(tags.PEG_OFFSET_VALUE)
    if has_offset:
        terms = frozen_struct.replace(terms, offset=offset)
    price = order.price if command.price is None else command.price
    return frozen_struct.replace(
        command,
        memo=_with_terms(command.memo or b"", message, session, terms, price),
        expires=expires or None,
        offset=offset if has_offset else None,
    )


def check_absent_from_cross(message: ParsedMessage, session: FixSession) -> None:
    """Refuse a cross that has the tag of a price-time term, unless its value changes nothing."""
    name = ""
    if message.has(tags.EXPIRE_TIME):
        name = "ExpireTime (126)"
    elif message.has(tags.EXPIRE_DATE):
        name = "ExpireDate (432)"
    elif message.has(tags.PEG_PRICE_TYPE):
        name = "PegPriceType (1094)"
    elif _has_offset(message):
        name = "PegOffsetValue (211)"
    elif _min_qty(message, session, True):
        name = "MinQty (110)"
    if name:
        raise Refusal("unsupported", f"A cross takes no {name} (Rule 131-AEMI(r))")


def has_price_time_term(message: ParsedMessage) -> bool:
    """Whether a request asks for any of these terms, however wrongly it spells it."""
    return (
        len(order_terms.price_time_instructions(message)) > 0
        or order_terms.is_pegged_type(message)
        or message.has(tags.PEG_PRICE_TYPE)
        or _has_offset(message)
        or order_terms.is_good_till_date(message)
        or order_terms.has_expiry(message)
        or (message.has(tags.MIN_QTY) and not 0 <= message.fixed_point(tags.MIN_QTY, 0) <= 1)
    )


def echo_in_rejection(out: FixWriter, request: ParsedMessage, session: FixSession) -> None:
    """Echo those of a refused order's terms that are valid in the session's version of FIX."""
    instructions = order_terms.price_time_instructions(request)
    if instructions:
        out.text(tags.EXEC_INST, " ".join(instructions))
    for tag in _ECHOED_IN_REJECTION:
        value = request.value(tag)
        if 0 < len(value) <= _TIMESTAMP_SIZE_MAX:
            field = session.dictionary.field(tag)
            is_listed = field is not None and (not field.values or value in field.values)
            if field is not None and is_listed and is_valid_value(value, 0, len(value), field):
                out.value(tag, value)


def _check_unchanged(message: ParsedMessage, order: Order) -> None:
    """Refuse a replace that would change whether an order is post-only, or its peg."""
    terms, peg = terms_of(order), order_terms.peg(message)
    if message.has(tags.EXEC_INST) and order_terms.is_post_only(message) != terms.post_only:
        raise _cannot_change("whether the order is post-only (18=6)")
    if peg is not None and peg != terms.peg:
        raise _cannot_change("the peg, in ExecInst (18) or PegPriceType (1094)")
    if not order.is_pegged:
        return
    _check_peg_qualifiers(message)
    ord_type = message.text(tags.ORD_TYPE)
    repeats_peg = peg is not None and ord_type in (codes.MARKET, codes.LIMIT)
    if ord_type and ord_type != codes.PEGGED and not repeats_peg:
        raise Refusal(
            "unsupported", "A replace cannot take away the peg; send OrdType (40) P to keep it"
        )


def _cannot_change(term: str) -> Refusal:
    return Refusal("unsupported", f"A replace cannot change {term}; cancel the order")


def _min_qty(message: ParsedMessage, session: FixSession, has_floor: bool) -> int:
    """Return the minimum quantity, or 0 for none.

    Unless the port is strict, 0 is let by as no minimum, and so is 1 where there is a floor.
    """
    if not message.has(tags.MIN_QTY):
        return 0
    qty: int = message.fixed_point(tags.MIN_QTY, 0)
    if qty == 0 or (qty == 1 and has_floor):
        fault = InvalidMessage(WRONG_VALUE, tags.MIN_QTY, "MinQty (110) sets no minimum")
        if session.validator.tolerates(message, fault):
            return 0
    if qty <= 0:
        raise Refusal("quantity", "MinQty (110) must be a whole number of shares, 1 or more")
    _check_qualifier(message, tags.MIN_QTY_METHOD)
    return qty


def _expires(message: ParsedMessage, is_good_till_date: bool) -> str:
    """Return the expiry as the engine spells it, or "" if none is sent.

    With both tags, ExpireTime decides. It must then be on the ExpireDate, in UTC or in New York.
    """
    if not order_terms.has_expiry(message):
        return ""
    if not is_good_till_date:
        raise Refusal(
            "invalid", "ExpireTime (126) and ExpireDate (432) are only for TimeInForce (59) 6"
        )
    day, moment = message.value(tags.EXPIRE_DATE), message.value(tags.EXPIRE_TIME)
    if day and (len(day) != _DATE_SIZE or read_date(day, 0) < 0):
        raise Refusal("invalid", "ExpireDate (432) must be a date such as 20260311")
    if not moment:
        return _iso_date(day)
    if read_timestamp_s(moment, 0, len(moment)) < 0:
        raise Refusal("invalid", "ExpireTime (126) must be a UTC time such as 20260311-19:30:00")
    expires = f"{_iso_date(moment)}T{moment[_DATE_SIZE + 1 : _TIMESTAMP_SIZE_MAX].decode()}Z"
    if day and not moment.startswith(day) and not _is_on_day_in_new_york(expires, day):
        raise Refusal("invalid", "ExpireTime (126) is not on the ExpireDate (432); send only one")
    return expires


def _iso_date(value: bytes) -> str:
    digits = value[:_DATE_SIZE].decode()
    return f"{digits[:4]}-{digits[4:6]}-{digits[6:]}"


def _is_on_day_in_new_york(expires: str, day: bytes) -> bool:
    try:
        starts_ns, ends_ns = expiry_ns(f"{_iso_date(day)}T00:00", 0), expiry_ns(_iso_date(day), 0)
        return starts_ns <= expiry_ns(expires, 0) <= ends_ns
    except ValueError:
        return False


def _has_offset(message: ParsedMessage) -> bool:
    value = message.value(tags.PEG_OFFSET_VALUE).removeprefix(b"-")
    return read_fixed(value, 0, len(value), 4) != 0


def _offset(message: ParsedMessage, is_pegged: bool) -> int:
    """Return the signed amount that is added to the price that a peg follows, or 0 for none."""
    if not _has_offset(message):
        return 0
    value = message.value(tags.PEG_OFFSET_VALUE)
    is_negative = value.startswith(b"-")
    amount: int = read_fixed(value, 1 if is_negative else 0, len(value), 4)
    if not is_number(value, 0, len(value), 1) or amount < 0:
        raise Refusal(
            "invalid",
            "PegOffsetValue (211) must be dollars with up to four decimals, such as -0.01",
        )
    if not is_pegged:
        raise Refusal("invalid", "PegOffsetValue (211) is only for a pegged order (18=R, P or M)")
    _check_qualifier(message, tags.PEG_OFFSET_TYPE)
    return -amount if is_negative else amount


def _check_peg_qualifiers(message: ParsedMessage) -> None:
    for tag in _PEG_QUALIFIERS:
        _check_qualifier(message, tag)


def _check_qualifier(message: ParsedMessage, tag: int) -> None:
    name, taken, meaning = _QUALIFIERS[tag]
    if message.has(tag) and message.number(tag) != taken:
        text = f"AEMI takes no {name} ({tag}) of {message.text(tag)[:24]}"
        raise Refusal("unsupported", f"{text}. Omit it or send {taken}: {meaning}")


def _with_terms(
    memo: bytes, message: ParsedMessage, session: FixSession, terms: PriceTimeTerms, price: int
) -> bytes:
    """Return a memo that also echoes the terms that the order will have after this request."""
    fields = fields_in(memo)
    instructions: list[str] = [codes.POST_ONLY] if terms.post_only else []
    peg = terms.peg
    if peg is not None:
        instructions.append(codes.PEG_INSTRUCTIONS[peg])
        if fields.get(tags.ORD_TYPE) != (codes.LIMIT if price else codes.MARKET).encode():
            fields[tags.ORD_TYPE] = codes.PEGGED.encode()
        if session.dictionary.is_fixt:
            fields[tags.PEG_PRICE_TYPE] = str(codes.PEG_PRICE_TYPES[peg]).encode()
        if terms.offset or message.has(tags.PEG_OFFSET_VALUE):
            fields[tags.PEG_OFFSET_VALUE] = format_price(terms.offset).encode()
    if instructions:
        fields[tags.EXEC_INST] = " ".join(instructions).encode()
    if terms.min_qty:
        fields[tags.MIN_QTY] = str(terms.min_qty).encode()
    _set_expiry(fields, message, terms.expires_ns)
    return with_fields(memo, fields)


def _set_expiry(fields: dict[int, bytes], message: ParsedMessage, kept_ns: int) -> None:
    """Put in a memo's fields the expiry that a request sends, or else the one that it keeps."""
    if message.has(tags.EXPIRE_TIME):
        fields.pop(tags.EXPIRE_DATE, None)
        fields[tags.EXPIRE_TIME] = message.value(tags.EXPIRE_TIME)[:_TIMESTAMP_SIZE_MAX]
    elif message.has(tags.EXPIRE_DATE):
        fields.pop(tags.EXPIRE_TIME, None)
        fields[tags.EXPIRE_DATE] = message.value(tags.EXPIRE_DATE)
    elif kept_ns and tags.EXPIRE_TIME not in fields and tags.EXPIRE_DATE not in fields:
        tag, value = expiry_field(kept_ns)
        fields[tag] = value
