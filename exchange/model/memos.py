"""Keeping an order's memo true when its terms change without a new memo from its sender.

The memo of an order that came over FIX holds the fields that its reports echo. An ex-date, or a
replace from the console, changes the terms behind some of them. Any other memo is left as it is.
"""

import re
from datetime import UTC, time, timedelta
from typing import Final

from exchange.model.orders import Order
from exchange.model.prices import format_price
from exchange.model.times import in_new_york

_ORD_TYPE: Final = 40
_STOP_PX: Final = 99
_MAX_FLOOR: Final = 111
_EXPIRE_TIME: Final = 126
_PEG_OFFSET_VALUE: Final = 211
_EXPIRE_DATE: Final = 432
_DISPLAY_QTY: Final = 1138
# The OrdTypes without and with a limit: a plain order, a stop, and an on-close order in FIX 4.2.
_ORD_TYPE_PAIRS: Final = ((b"1", b"2"), (b"3", b"4"), (b"5", b"B"))
# A field follows another, or the one byte of flags with which the memo starts.
_FIELD: Final = re.compile(rb"(?:(?<=\x01)|(?<=\A[\x00-\xff]))(\d+)=([^\x01]*)\x01")


def restate_memo(order: Order) -> None:
    """Rewrite the memo's OrdType, StopPx, display, expiry and offset to match the order's."""
    memo = _FIELD.sub(lambda field: _restated(order, field), order.memo)
    order.memo = memo + _gained_fields(order, {int(tag) for tag, _ in _FIELD.findall(memo)})


def expiry_field(expires_ns: int) -> tuple[int, bytes]:
    """Return an expiry as a tag and its value: ExpireDate for a day's end, or else ExpireTime."""
    moment = in_new_york(expires_ns)
    if moment.time() == time():
        return _EXPIRE_DATE, f"{moment.date() - timedelta(days=1):%Y%m%d}".encode()
    return _EXPIRE_TIME, _in_microseconds(expires_ns)[:-3].removesuffix(b".000")


def _gained_fields(order: Order, echoed: set[int]) -> bytes:
    """Return the fields for a display size or an offset that the order was not sent with."""
    if _ORD_TYPE not in echoed or order.type != "regular":
        return b""
    gained = b""
    if order.display and echoed.isdisjoint((_MAX_FLOOR, _DISPLAY_QTY)):
        gained += b"%d=%d\x01" % (_MAX_FLOOR, order.display)
    if order.terms is not None and order.terms.offset and _PEG_OFFSET_VALUE not in echoed:
        gained += b"%d=%b\x01" % (_PEG_OFFSET_VALUE, format_price(order.terms.offset).encode())
    return gained


def _restated(order: Order, field: re.Match[bytes]) -> bytes:
    tag, value = field.groups()
    if tag == b"%d" % _STOP_PX and order.stop:
        value = format_price(order.stop).encode()
    elif tag in (b"%d" % _MAX_FLOOR, b"%d" % _DISPLAY_QTY):
        value = _display_size(order, value)
    elif tag == b"%d" % _ORD_TYPE:
        value = next((pair[order.price > 0] for pair in _ORD_TYPE_PAIRS if value in pair), value)
    elif tag == b"%d" % _PEG_OFFSET_VALUE and order.terms is not None:
        value = format_price(order.terms.offset).encode()
    elif tag in (b"%d" % _EXPIRE_TIME, b"%d" % _EXPIRE_DATE) and order.terms is not None:
        if not _is_timestamp_of(value, order.terms.expires_ns):
            return b"%d=%b\x01" % expiry_field(order.terms.expires_ns)
    else:
        return field.group()
    return b"%b=%b\x01" % (tag, value) if value else b""


def _in_microseconds(time_ns: int) -> bytes:
    return f"{in_new_york(time_ns).astimezone(UTC):%Y%m%d-%H:%M:%S.%f}".encode()


def _is_timestamp_of(value: bytes, time_ns: int) -> bool:
    """Whether a value is the UTCTimestamp of a time, with any number of decimals."""
    seconds, _, fraction = value.partition(b".")
    return b"%b.%b" % (seconds, fraction.ljust(6, b"0")[:6]) == _in_microseconds(time_ns)


def _display_size(order: Order, echoed: bytes) -> bytes:
    """Return the display size to echo. An order that shows whole echoes none below its size."""
    if order.display:
        return b"%d" % order.display
    if order.is_hidden:
        return echoed
    shares = echoed.partition(b".")[0]
    return b"" if shares.isdigit() and int(shares) < order.qty else echoed
