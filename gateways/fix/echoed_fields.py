"""An order's memo: the fields of its request that each of its reports echoes.

A memo is one byte, followed by the encoded fields. The byte holds the version of FIX in which the
fields are valid, and the flags below. Memos are journaled, so this layout must not change.
"""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from exchange.model.events import OrderState
from exchange.model.orders import Order
from exchange.model.terms import Side
from gateways.fix import order_terms
from gateways.wire.fix import tags
from gateways.wire.fix.admin import ROUTING_SIZE_MAX, ROUTING_TAGS, write_return_route
from gateways.wire.fix.codes import TIMES_IN_FORCE
from gateways.wire.fix.message import ParsedMessage
from gateways.wire.fix.session import FixSession
from gateways.wire.fix.values import read_fixed
from gateways.wire.fix.versions import FIX_42, FIX_43, FIX_44
from gateways.wire.fix.writer import FixWriter, encode_fields

# The bits of the first byte that hold `_version_bits`.
_VERSION_MASK: Final = 3
# The order is a side of a cross whose two sides have one ClOrdID.
_SHARES_CL_ORD_ID: Final = 4
# The order was such a side until the replace that gave it this memo.
_SHARED_BEFORE_REPLACE: Final = 8
# The memo holds the buyer's fields, an empty field, and the seller's.
_TWO_SIDED: Final = 16
_FIRST_BYTES: Final = [bytes([number]) for number in range(32)]
_ECHOED_TERMS: Final = vec[i64](
    [
        tags.ORD_TYPE,
        tags.TIME_IN_FORCE,
        tags.STOP_PX,
        tags.MAX_FLOOR,
    ]
)
_CROSS_TERMS: Final = (tags.CROSS_ID, tags.CROSS_TYPE)
_ALL_TERMS: Final = {
    *_ECHOED_TERMS,
    *_CROSS_TERMS,
    tags.DISPLAY_QTY,
    tags.EXEC_INST,
    *tags.PRICE_TIME_TERMS,
}
_CACHE_MAX: Final = 1_000


@final
class _SharedMemos:
    """Most orders have one of a few memos, so up to `_CACHE_MAX` are kept and shared."""

    def __init__(self) -> None:
        self._kept: Final[dict[bytes, bytes]] = {}
        self._latest = b""

    def share(self, memo: bytes) -> bytes:
        """Return an earlier memo that equals this one, or else this one."""
        if memo != self._latest:
            if len(self._kept) >= _CACHE_MAX:
                self._kept.clear()
            self._latest = self._kept.setdefault(memo, memo)
        return self._latest


_memos: Final = _SharedMemos()
_out: Final = FixWriter()


def memo_of(message: ParsedMessage, session: FixSession) -> bytes:
    """Return the memo for a new order."""
    _begin(session, 0)
    _write_fields(message, message, session)
    return _memos.share(_out.take())


def memo_of_replace(message: ParsedMessage, session: FixSession, order: Order) -> bytes:
    """Return the memo for a replaced order, with each field that the request leaves out kept."""
    flags = _SHARED_BEFORE_REPLACE if _has_flag(order.memo, _SHARES_CL_ORD_ID) else 0
    _begin(session, flags)
    _write_fields(message, message, session)
    memo = _out.take()
    if memo == order.memo:
        return order.memo
    given = _split(memo[1:])
    _out.verbatim(memo[:1])
    for tag, value in _in_order(_kept_fields(message, session, order, given) | given):
        _out.value(tag, value)
    return _memos.share(_out.take())


def _kept_fields(
    message: ParsedMessage, session: FixSession, order: Order, given: dict[int, bytes]
) -> dict[int, bytes]:
    """Return those of an order's echoed fields that a replace with the `given` ones keeps."""
    kept = _valid_fields(order.memo, order.side, session)
    if not ROUTING_TAGS.isdisjoint(given):
        kept = {tag: value for tag, value in kept.items() if tag not in ROUTING_TAGS}
    if order_terms.has_display(message):
        kept.pop(tags.MAX_FLOOR, None)
        kept.pop(tags.DISPLAY_QTY, None)
    if message.has(tags.ORD_TYPE) and not order_terms.is_stop(message):
        kept.pop(tags.STOP_PX, None)
    tif = order.tif
    if (
        tif == "gtc"
        or tif == "gtd"
        or tif == "open"
        or (tif == "close" and not session.dictionary.is_42)
    ):
        kept[tags.TIME_IN_FORCE] = TIMES_IN_FORCE[tif]
    return kept


def _in_order(fields: dict[int, bytes]) -> list[tuple[int, bytes]]:
    """Return fields with the routing tags first, since those belong to the header."""
    header = [(tag, value) for tag, value in fields.items() if tag in ROUTING_TAGS]
    return header + [(tag, value) for tag, value in fields.items() if tag not in ROUTING_TAGS]


def fields_in(memo: bytes) -> dict[int, bytes]:
    """Return the fields, by tag, of a memo that is not a cross's."""
    return _split(memo[1:])


def with_fields(memo: bytes, fields: dict[int, bytes]) -> bytes:
    """Return a memo with the same first byte, and these fields instead of its own."""
    return _memos.share(memo[:1] + encode_fields(fields))


def echoed_display(order: Order) -> int:
    """Return the display size that an order's reports echo, or 0 if they echo none."""
    fields = _split(_fields_of(order.memo, order.side))
    value = fields.get(tags.MAX_FLOOR) or fields.get(tags.DISPLAY_QTY) or b"0"
    return max(0, read_fixed(value, 0, len(value), 0))


def memo_of_cross(
    message: ParsedMessage, session: FixSession, buy: ParsedMessage, sell: ParsedMessage
) -> bytes:
    """Return the one memo that both sides of a cross share."""
    _begin(
        session,
        _TWO_SIDED
        + (_SHARES_CL_ORD_ID if buy.value(tags.CL_ORD_ID) == sell.value(tags.CL_ORD_ID) else 0),
    )
    _write_side(message, buy, session)
    _out.verbatim(b"\x01")
    _write_side(message, sell, session)
    return _memos.share(_out.take())


def write_memo(out: FixWriter, order: OrderState, session: FixSession) -> None:
    """Write an order's echoed fields, unless the session now uses another version of FIX."""
    memo = order.memo
    if not len(memo) or memo[0] & _VERSION_MASK != _version_bits(session):
        return
    if _has_flag(memo, _TWO_SIDED):
        out.verbatim(_fields_of(memo, order.side))
    else:
        out.all_but_first_byte(memo)


def write_memo_for_drop_copy(out: FixWriter, order: OrderState, session: FixSession) -> None:
    """Write the echoed fields for a drop copy, which has no routing tags."""
    for tag, value in _valid_fields(order.memo, order.side, session).items():
        if tag not in ROUTING_TAGS:
            out.value(tag, value)


def account_of(order: OrderState) -> bytes:
    """Return the Account (1) that an order was sent with, or nothing."""
    return _split(_fields_of(order.memo, order.side)).get(tags.ACCOUNT, b"")


def route_of(order: OrderState, session: FixSession) -> bytes:
    """Return the routing tags that an order's reports have, encoded."""
    fields = _split(_fields_of(order.memo, order.side))
    if not fields or order.memo[0] & _VERSION_MASK != _version_bits(session):
        return b""
    return encode_fields({tag: value for tag, value in fields.items() if tag in ROUTING_TAGS})


def cl_ord_id_of(name: str, memo: bytes) -> str:
    """Return the ClOrdID for the engine's name of an order, less any suffix for a cross's side."""
    return _without_side(name) if _has_flag(memo, _SHARES_CL_ORD_ID) else name


def previous_cl_ord_id_of(previous_name: str, memo: bytes) -> str:
    """Return the ClOrdID that an order had before the replace that gave it this memo."""
    return (
        _without_side(previous_name) if _has_flag(memo, _SHARED_BEFORE_REPLACE) else previous_name
    )


def _version_bits(session: FixSession) -> i64:
    """Return 0 for FIX 4.2, 3 for 4.3, 1 for 4.4, and 2 for 5.0 and later, which echo alike."""
    version = session.dictionary.version
    return 0 if version == FIX_42 else 1 if version == FIX_44 else 3 if version == FIX_43 else 2


def _without_side(name: str) -> str:
    return name.removesuffix(".buy") if name.endswith(".buy") else name.removesuffix(".sell")


def _has_flag(memo: bytes, flag: int) -> bool:
    return len(memo) > 0 and memo[0] & flag != 0


def _fields_of(memo: bytes, side: Side) -> bytes:
    """Return the encoded fields of an order's memo. For a cross, return only this side's."""
    if not _has_flag(memo, _TWO_SIDED):
        return memo[1:]
    middle = memo.index(b"\x01\x01") + 1
    return memo[1:middle] if side == "buy" else memo[middle + 1 :]


def _valid_fields(memo: bytes, side: Side, session: FixSession) -> dict[int, bytes]:
    """Return a memo's fields by tag. If it is in another version of FIX, leave out its terms."""
    fields = _split(_fields_of(memo, side))
    if not fields or memo[0] & _VERSION_MASK == _version_bits(session):
        return fields
    return {tag: value for tag, value in fields.items() if tag not in _ALL_TERMS}


def _split(encoded: bytes) -> dict[int, bytes]:
    pairs = [field.split(b"=", 1) for field in encoded.split(b"\x01")[:-1]]
    return {int(pair[0]): pair[1] for pair in pairs}


def _begin(session: FixSession, flags: int) -> None:
    _out.verbatim(_FIRST_BYTES[_version_bits(session) + flags])


def _write_fields(message: ParsedMessage, side: ParsedMessage, session: FixSession) -> None:
    write_return_route(_out, message)
    _out.copy(tags.ACCOUNT, side, ROUTING_SIZE_MAX)
    for tag in _ECHOED_TERMS:
        _out.copy(tag, message, ROUTING_SIZE_MAX)
    if message.has(tags.DISPLAY_QTY) or message.has(tags.MAX_SHOW):
        _write_other_display(message, session)


def _write_side(message: ParsedMessage, side: ParsedMessage, session: FixSession) -> None:
    _write_fields(message, side, session)
    for tag in _CROSS_TERMS:
        _out.copy(tag, message, ROUTING_SIZE_MAX)


def _write_other_display(message: ParsedMessage, session: FixSession) -> None:
    """Echo a display size that came in DisplayQty or MaxShow, under a tag that the version has."""
    if session.dictionary.is_fixt and message.has(tags.DISPLAY_QTY):
        _out.copy(tags.DISPLAY_QTY, message, ROUTING_SIZE_MAX)
    elif not message.has(tags.MAX_FLOOR):
        place = max(message.find(tags.DISPLAY_QTY), message.find(tags.MAX_SHOW))
        _out.copy_as(tags.MAX_FLOOR, message, place, ROUTING_SIZE_MAX)
