"""Finding messages in a stream of bytes, and fields in a message.

What fails its BodyLength or CheckSum, or is not tag=value, is garbled: the FIX session protocol has
it ignored, and the gap that it leaves brings it again.
"""

from typing import Final, final

from librt.strings import read_i64_le
from librt.vecs import append, vec
from mypy_extensions import i64, u8

from gateways.wire.fix.message import FIELD, SLOTS, Message
from gateways.wire.fix.values import MINUS, NINE, ZERO, read_digits

BODY_SIZE_MAX: Final = 65_536

SOH: Final = 1
EQUALS: Final = 61
# Room for `8=FIXT.1.1|9=65536|`, and for a BodyLength padded with zeros.
_OPENING_SIZE_MAX: Final = 40
_TRAILER_SIZE: Final = 7
_TAG_DIGITS_MAX: Final = 9
_LANES: Final = 0x00FF_00FF_00FF_00FF
_NO_SLOTS: Final = bytes(SLOTS)
_SLOT_VALUE_MAX: Final = 255

# A data field may hold any byte, so the field before it gives its length.
_DATA_TAGS: Final = (89, 91, 96, 213, 349, 351, 353, 355, 357, 359, 361, 363, 365, 446, 619, 622)
_LATER_DATA_TAGS: Final = (1185, 1278, 1281, 1283, 1398, 1402, 1404, 1469, 1579, 1621, 1665, 2352)
_IS_DATA: Final = bytes([tag in _DATA_TAGS or tag in _LATER_DATA_TAGS for tag in range(2353)])


class Garbled(Exception):
    """The scanner has moved past the bytes, and can go on."""


class Oversized(Exception):
    """The stream cannot be trusted again."""


@final
class Scanner:
    """It holds at most one read and one unfinished message."""

    def __init__(self) -> None:
        self._buffer = b""
        self._place: i64 = 0

    def feed(self, data: bytes) -> None:
        rest = self._buffer[self._place :]
        self._buffer = rest + data if rest else data
        self._place = 0

    def next_message(self) -> Message | None:
        """None until the rest of a message has come."""
        buffer = self._buffer
        size: i64 = len(buffer)
        start = self._place
        if size - start < 5:
            return None
        if not _opens_message(buffer, start):
            found: i64 = buffer.find(b"8=FIX", start)
            self._place = found if found >= 0 else size - 4
            raise Garbled("the bytes do not begin with BeginString (8)")
        body = self._find_body(start, size)
        if body < 0:
            return None
        end = body + self._body_length(start, body)
        if size < end + _TRAILER_SIZE:
            return None
        if not _is_trailer(buffer, end):
            self._pass_next_trailer(end, size)
            return None
        self._place = end + _TRAILER_SIZE
        if checksum(buffer, start, end) != read_digits(buffer, end + 3, end + 6):
            raise Garbled("CheckSum (10) is wrong")
        return read_fields(buffer[start : self._place])

    def _find_body(self, start: i64, size: i64) -> i64:
        buffer = self._buffer
        fields: i64 = 0
        place = start
        while place < size:
            if place - start > _OPENING_SIZE_MAX:
                self._place = start + 1
                raise Garbled("BodyLength (9) does not follow BeginString (8)")
            if buffer[place] == SOH:
                fields += 1
                if fields == 2:
                    return place + 1
            place += 1
        return -1

    def _body_length(self, start: i64, body: i64) -> i64:
        buffer = self._buffer
        place = start
        while buffer[place] != SOH:
            place += 1
        length = read_digits(buffer, place + 3, body - 1)
        if length < 0 or buffer[place + 1] != NINE or buffer[place + 2] != EQUALS:
            self._place = start + 1
            raise Garbled("BodyLength (9) does not follow BeginString (8)")
        if length > BODY_SIZE_MAX:
            raise Oversized(f"BodyLength (9) is {length}, over the limit of {BODY_SIZE_MAX}")
        return length

    def _pass_next_trailer(self, end: i64, size: i64) -> None:
        """BodyLength is wrong. Everything up to the next CheckSum goes, once that has come."""
        found: i64 = self._buffer.find(b"\x0110=", end - 1)
        if found >= 0:
            found = self._buffer.find(b"\x01", found + 1)
        if found >= 0:
            self._place = found + 1
            raise Garbled("BodyLength (9) is wrong, or CheckSum (10) is not three digits")
        if size - end > BODY_SIZE_MAX:
            raise Oversized(f"a message has no CheckSum (10) within {BODY_SIZE_MAX} bytes")


def checksum(raw: bytes, start: i64, end: i64) -> i64:
    """Eight bytes at a time, summed in four lanes that each keep their lowest byte."""
    lanes: i64 = 0
    while start + 8 <= end:
        word = read_i64_le(raw, start)
        lanes = (lanes + (word & _LANES) + (word >> 8 & _LANES)) & _LANES
        start += 8
    total = lanes + (lanes >> 16) + (lanes >> 32) + (lanes >> 48)
    while start < end:
        byte: i64 = raw[start]
        total += byte
        start += 1
    return total & 255


def read_fields(raw: bytes) -> Message:
    """`raw` is one whole message, so it ends with SOH."""
    size: i64 = len(raw)
    fields = vec[i64](capacity=24 * FIELD)
    slots = vec[u8](_NO_SLOTS)
    place: i64 = 0
    while place < size:
        # A negative tag is no tag, but it is rejected rather than ignored.
        sign: i64 = 1
        if raw[place] == MINUS:
            sign = -1
            place += 1
        tag: i64 = 0
        start = place
        byte: i64 = raw[place]
        while byte >= ZERO and byte <= NINE and place - start < _TAG_DIGITS_MAX:
            tag = tag * 10 + (byte - ZERO)
            place += 1
            byte = raw[place]
        if byte != EQUALS or place == start:
            raise Garbled("a field is not tag=value")
        start = place + 1
        place = start
        if tag > 88 and tag < len(_IS_DATA) and _IS_DATA[tag]:
            place += _data_length(raw, fields, tag, start)
        while raw[place] != SOH:
            place += 1
        fields = append(append(append(fields, sign * tag), start), place)
        if not slots[tag & (SLOTS - 1)]:
            slots[tag & (SLOTS - 1)] = u8(min(len(fields) // FIELD, _SLOT_VALUE_MAX))
        place += 1
    if len(fields) < 4 * FIELD or fields[2 * FIELD] != 35:
        raise Garbled("MsgType (35) is not the third field")
    text = raw.decode("latin-1")
    return Message(raw, text, fields, slots, text[fields[2 * FIELD + 1] : fields[2 * FIELD + 2]])


def _data_length(raw: bytes, fields: vec[i64], tag: i64, start: i64) -> i64:
    before: i64 = len(fields) - FIELD
    if fields[before] != (93 if tag == 89 else tag - 1):
        return 0
    length = read_digits(raw, fields[before + 1], fields[before + 2])
    if length < 0 or start + length >= len(raw) - _TRAILER_SIZE or raw[start + length] != SOH:
        raise Garbled(f"the length given for data field {tag} is wrong")
    return length


def _opens_message(buffer: bytes, at: i64) -> bool:
    """Whether `8=FIX` stands here."""
    return (
        buffer[at] == 56
        and buffer[at + 1] == EQUALS
        and buffer[at + 2] == 70
        and buffer[at + 3] == 73
        and buffer[at + 4] == 88
    )


def _is_trailer(buffer: bytes, at: i64) -> bool:
    """Whether a field `10=nnn` stands here."""
    return (
        buffer[at - 1] == SOH
        and buffer[at] == 49
        and buffer[at + 1] == ZERO
        and buffer[at + 2] == EQUALS
        and buffer[at + 6] == SOH
    )
