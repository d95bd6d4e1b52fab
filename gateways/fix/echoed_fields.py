"""An order's memo: the fields that each of its reports says back.

Its first byte gives the version of FIX in which they are valid, and the flags below.
"""

from typing import Final

from exchange.model.orders import Order
from gateways.fix.order_state import Reported
from gateways.wire.fix.admin import ROUTING_SIZE_MAX, write_return_route
from gateways.wire.fix.codes import TIMES_IN_FORCE, version_number
from gateways.wire.fix.message import Message
from gateways.wire.fix.session import Session
from gateways.wire.fix.writer import Writer

_VERSION: Final = 3
# The two sides of a cross go by one ClOrdID; or did, until the replace that gave this memo.
_SHARES_NAME: Final = 4
_SHARED_NAME: Final = 8
# The buyer's fields, an empty field, and the seller's.
_TWO_SIDED: Final = 16
_FIRST_BYTES: Final = [bytes([number]) for number in range(32)]
_TERMS: Final = [40, 59, 99, 111, 548, 549]
# Most orders have one of a few memos, which they then share.
_KNOWN_MAX: Final = 1_000
_known: Final[dict[bytes, bytes]] = {}
_out: Final = Writer()


def memo_of(message: Message, session: Session) -> bytes:
    _begin(session, 0)
    _write_fields(message, message)
    return _finish()


def memo_of_replace(message: Message, session: Session, order: Order) -> bytes:
    """A time in force that the message leaves out is still the order's."""
    _begin(session, _SHARED_NAME if _has(order.memo, _SHARES_NAME) else 0)
    _write_fields(message, message)
    tif = order.tif
    is_in_59 = tif == "gtc" or tif == "open" or (tif == "close" and not session.dictionary.is_42)
    if is_in_59 and not message.has(59):
        _out.value(59, TIMES_IN_FORCE[tif])
    return _finish()


def memo_of_cross(message: Message, session: Session, buy: Message, sell: Message) -> bytes:
    _begin(session, _TWO_SIDED + (_SHARES_NAME if buy.value(11) == sell.value(11) else 0))
    _write_fields(message, buy)
    _out.verbatim(b"\x01")
    _write_fields(message, sell)
    return _finish()


def write_memo(out: Writer, order: Reported, session: Session) -> None:
    memo = order.memo
    if memo and memo[0] & _VERSION == version_number(session.dictionary):
        out.verbatim(_fields_of(order))


def copy_memo(out: Writer, order: Reported, session: Session) -> None:
    """For a drop copy: no routing, and to another version of FIX only the Account."""
    memo = order.memo
    if memo:
        is_same = memo[0] & _VERSION == version_number(session.dictionary)
        for field in _fields_of(order).split(b"\x01")[:-1]:
            tag = int(field[: field.index(b"=")])
            if tag == 1 or (is_same and tag in _TERMS):
                out.verbatim(field + b"\x01")


def as_sent(name: str, memo: bytes) -> str:
    """The ClOrdID that the member knows an order's name by."""
    return _without_side(name) if _has(memo, _SHARES_NAME) else name


def as_sent_before(previous_name: str, memo: bytes) -> str:
    """The same, of the name that a replace has ended."""
    return _without_side(previous_name) if _has(memo, _SHARED_NAME) else previous_name


def _without_side(name: str) -> str:
    return name.removesuffix(".buy") if name.endswith(".buy") else name.removesuffix(".sell")


def _has(memo: bytes, flag: int) -> bool:
    return len(memo) > 0 and memo[0] & flag != 0


def _fields_of(order: Reported) -> bytes:
    memo = order.memo
    if not _has(memo, _TWO_SIDED):
        return memo[1:]
    middle = memo.index(b"\x01\x01") + 1
    return memo[1:middle] if order.side == "buy" else memo[middle + 1 :]


def _begin(session: Session, flags: int) -> None:
    _out.verbatim(_FIRST_BYTES[version_number(session.dictionary) + flags])


def _write_fields(message: Message, side: Message) -> None:
    write_return_route(_out, message)
    _out.copy(1, side, ROUTING_SIZE_MAX)
    for tag in _TERMS:
        _out.copy(tag, message, ROUTING_SIZE_MAX)


def _finish() -> bytes:
    memo = _out.take()
    if len(_known) >= _KNOWN_MAX:
        _known.clear()
    return _known.setdefault(memo, memo)
