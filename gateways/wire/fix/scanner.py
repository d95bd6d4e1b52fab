"""Splitting a byte stream into FIX messages, and a message into fields.

`Scanner.next_message` expects `8=FIX` at its position, reads BodyLength to find the trailer, and
verifies CheckSum. `parse_message` then makes one pass over the bytes and records each field's tag
and the bounds of its value. A value ends at the next SOH, except in a data field, whose length is
given by the field before it. Checking the values is left to `validation.py`.

A message with a wrong BodyLength or CheckSum, or a field that is not tag=value, is garbled. The FIX
session protocol says to ignore such a message: the sequence gap that it leaves causes a resend.

What must stay true:
- The scanner advances before it raises `GarbledMessage`, so a caller that retries makes progress.
- `BODY_SIZE_MAX` bounds the wait for a message's end. Beyond it, `OversizedMessage` is raised.
- `parse_message` gets only whole messages. Its loops rely on the final SOH to stop.
- Digits are bounded before they are accumulated, because compiled `i64` arithmetic wraps.
"""

from typing import Final, final

from librt.strings import read_i64_le
from librt.vecs import append, vec
from mypy_extensions import i64, u8

from gateways.wire.fix import tags
from gateways.wire.fix.message import FIELD_STRIDE, SLOTS, VALUE_END, VALUE_START, ParsedMessage
from gateways.wire.fix.values import MINUS, NINE, ZERO, read_digits

BODY_SIZE_MAX: Final = 65_536

SOH: Final = 1
EQUALS: Final = 61
_ONE: Final = 49
_EIGHT: Final = 56
_LETTER_F: Final = 70
_LETTER_I: Final = 73
_LETTER_X: Final = 88

_MESSAGE_START: Final = b"%d=FIX" % tags.BEGIN_STRING
_TRAILER_START: Final = b"\x01%d=" % tags.CHECK_SUM
# Enough for `8=FIXT.1.1|9=65536|`, and for a BodyLength padded with zeros.
_OPENING_SIZE_MAX: Final = 40
# The size of `10=nnn|`.
TRAILER_SIZE: Final = 7
_TAG_DIGITS_MAX: Final = 9
_LANES: Final = 0x00FF_00FF_00FF_00FF
_NO_SLOTS: Final = bytes(SLOTS)
_SLOT_VALUE_MAX: Final = 255

# Data fields from extension packs that are later than the tables.
_INSTRUMENT_SCOPE_ENCODED_SECURITY_DESC: Final = 1621
_ENCODED_REJECT_TEXT: Final = 1665
_ENCODED_COMPLIANCE_TEXT: Final = 2352
# A data field may hold any byte, so the field before it gives its length. Signature is the lowest.
_DATA_TAGS: Final = {
    tags.SIGNATURE,
    tags.SECURE_DATA,
    tags.RAW_DATA,
    tags.XML_DATA,
    tags.ENCODED_ISSUER,
    tags.ENCODED_SECURITY_DESC,
    tags.ENCODED_LIST_EXEC_INST,
    tags.ENCODED_TEXT,
    tags.ENCODED_SUBJECT,
    tags.ENCODED_HEADLINE,
    tags.ENCODED_ALLOC_TEXT,
    tags.ENCODED_UNDERLYING_ISSUER,
    tags.ENCODED_UNDERLYING_SECURITY_DESC,
    tags.ENCODED_LIST_STATUS_TEXT,
    tags.ENCODED_LEG_ISSUER,
    tags.ENCODED_LEG_SECURITY_DESC,
    tags.SECURITY_XML,
    tags.DERIVATIVE_ENCODED_ISSUER,
    tags.DERIVATIVE_ENCODED_SECURITY_DESC,
    tags.DERIVATIVE_SECURITY_XML,
    tags.ENCODED_MKT_SEGM_DESC,
    tags.ENCRYPTED_PASSWORD,
    tags.ENCRYPTED_NEW_PASSWORD,
    tags.ENCODED_SECURITY_LIST_DESC,
    tags.ENCODED_EVENT_TEXT,
    _INSTRUMENT_SCOPE_ENCODED_SECURITY_DESC,
    _ENCODED_REJECT_TEXT,
    _ENCODED_COMPLIANCE_TEXT,
}
_IS_DATA: Final = bytes([tag in _DATA_TAGS for tag in range(max(_DATA_TAGS) + 1)])


class GarbledMessage(Exception):
    """Some bytes were not a FIX message. The scanner has skipped them and can continue."""


class OversizedMessage(Exception):
    """A message exceeds `BODY_SIZE_MAX`. The rest of the stream cannot be parsed."""


@final
class Scanner:
    """An incremental parser. It buffers at most one read and one unfinished message."""

    def __init__(self) -> None:
        self._buffer = b""
        self._place: i64 = 0

    def feed(self, data: bytes) -> None:
        rest = self._buffer[self._place :]
        self._buffer = rest + data if rest else data
        self._place = 0

    def next_message(self) -> ParsedMessage | None:
        """Return the next message, or None if it has not all arrived."""
        buffer = self._buffer
        size: i64 = len(buffer)
        start = self._place
        if size - start < 5:
            return None
        if not _is_message_start(buffer, start):
            found: i64 = buffer.find(_MESSAGE_START, start)
            self._place = found if found >= 0 else size - 4
            raise GarbledMessage("the bytes do not begin with BeginString (8)")
        body = self._find_body(start, size)
        if body < 0:
            return None
        end = body + self._body_length(start, body)
        if size < end + TRAILER_SIZE:
            return None
        if not _is_trailer(buffer, end):
            self._skip_past_next_trailer(end, size)
            return None
        self._place = end + TRAILER_SIZE
        if checksum(buffer, start, end) != read_digits(buffer, end + 3, end + 6):
            raise GarbledMessage("CheckSum (10) is wrong")
        return parse_message(buffer[start : self._place])

    def _find_body(self, start: i64, size: i64) -> i64:
        """Return the offset just after the BodyLength field, or -1 if that has not yet arrived."""
        buffer = self._buffer
        fields: i64 = 0
        place = start
        while place < size:
            if place - start > _OPENING_SIZE_MAX:
                self._place = start + 1
                raise GarbledMessage("BodyLength (9) does not follow BeginString (8)")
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
            raise GarbledMessage("BodyLength (9) does not follow BeginString (8)")
        if length > BODY_SIZE_MAX:
            raise OversizedMessage(f"BodyLength (9) is {length}, over the limit of {BODY_SIZE_MAX}")
        return length

    def _skip_past_next_trailer(self, end: i64, size: i64) -> None:
        """Recover from a wrong BodyLength: skip past the next CheckSum field, once it arrives."""
        found: i64 = self._buffer.find(_TRAILER_START, end - 1)
        if found >= 0:
            found = self._buffer.find(b"\x01", found + 1)
        if found >= 0:
            self._place = found + 1
            raise GarbledMessage("BodyLength (9) is wrong, or CheckSum (10) is not three digits")
        if size - end > BODY_SIZE_MAX:
            raise OversizedMessage(f"a message has no CheckSum (10) within {BODY_SIZE_MAX} bytes")


def checksum(raw: bytes, start: i64, end: i64) -> i64:
    """Return the sum of `raw[start:end]` modulo 256.

    Eight bytes are added at a time, into four 16-bit lanes that each keep only their low byte.
    """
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


def parse_message(raw: bytes) -> ParsedMessage:
    """Index the fields of one whole message, which must end with SOH."""
    size: i64 = len(raw)
    fields = vec[i64](capacity=24 * FIELD_STRIDE)
    slots = vec[u8](_NO_SLOTS)
    place: i64 = 0
    while place < size:
        # A negative tag is parsed, so that the message is rejected rather than ignored as garbled.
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
            raise GarbledMessage("a field is not tag=value")
        start = place + 1
        place = start
        if tag >= tags.SIGNATURE and tag < len(_IS_DATA) and _IS_DATA[tag]:
            place += _data_length(raw, fields, tag, start)
        while raw[place] != SOH:
            place += 1
        fields = append(append(append(fields, sign * tag), start), place)
        if not slots[tag & (SLOTS - 1)]:
            slots[tag & (SLOTS - 1)] = u8(min(len(fields) // FIELD_STRIDE, _SLOT_VALUE_MAX))
        place += 1
    # The fewest fields are BeginString, BodyLength, MsgType and CheckSum.
    if len(fields) < 4 * FIELD_STRIDE or fields[2 * FIELD_STRIDE] != tags.MSG_TYPE:
        raise GarbledMessage("MsgType (35) is not the third field")
    text = raw.decode("latin-1")
    message_type = text[
        fields[2 * FIELD_STRIDE + VALUE_START] : fields[2 * FIELD_STRIDE + VALUE_END]
    ]
    return ParsedMessage(raw, text, fields, slots, message_type)


def _data_length(raw: bytes, fields: vec[i64], tag: i64, start: i64) -> i64:
    """Return a data field's length from the preceding length field, or 0 if there is none."""
    before: i64 = len(fields) - FIELD_STRIDE
    if fields[before] != (tags.SIGNATURE_LENGTH if tag == tags.SIGNATURE else tag - 1):
        return 0
    length = read_digits(raw, fields[before + VALUE_START], fields[before + VALUE_END])
    if length < 0 or start + length >= len(raw) - TRAILER_SIZE or raw[start + length] != SOH:
        raise GarbledMessage(f"the length given for data field {tag} is wrong")
    return length


def _is_message_start(buffer: bytes, at: i64) -> bool:
    """Whether `8=FIX` starts at this offset."""
    return (
        buffer[at] == _EIGHT
        and buffer[at + 1] == EQUALS
        and buffer[at + 2] == _LETTER_F
        and buffer[at + 3] == _LETTER_I
        and buffer[at + 4] == _LETTER_X
    )


def _is_trailer(buffer: bytes, at: i64) -> bool:
    """Whether a field `10=nnn` starts at this offset."""
    return (
        buffer[at - 1] == SOH
        and buffer[at] == _ONE
        and buffer[at + 1] == ZERO
        and buffer[at + 2] == EQUALS
        and buffer[at + 6] == SOH
    )
