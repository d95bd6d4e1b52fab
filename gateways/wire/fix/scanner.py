"""Splitting a byte stream into FIX messages.

`Scanner.next_message` expects `8=FIX` at its position, reads BodyLength to find the trailer, and
verifies CheckSum. It then has the message matched against the connection's known layouts, or else
split into fields by `parse_message`.

A message with a wrong BodyLength or CheckSum, or a field that is not tag=value, is garbled. The FIX
session protocol says to ignore such a message: the sequence gap that it leaves causes a resend.

What must stay true:
- The scanner advances before it raises `GarbledMessage`, so a caller that retries makes progress.
- `BODY_SIZE_MAX` bounds the wait for a message's end. Beyond it, `OversizedMessage` is raised.
"""

from typing import Final, final

from librt.strings import read_u32_le
from mypy_extensions import i64

from gateways.wire.fix import tags
from gateways.wire.fix.fields import TRAILER_SIZE, GarbledMessage, parse_message
from gateways.wire.fix.known_layouts import KnownLayouts
from gateways.wire.fix.message import ParsedMessage
from gateways.wire.fix.values import EQUALS, NINE, SOH, checksum, read_digits

BODY_SIZE_MAX: Final = 65_536

_MESSAGE_START: Final = b"%d=FIX" % tags.BEGIN_STRING
_TRAILER_START: Final = b"\x01%d=" % tags.CHECK_SUM
_MESSAGE_START_SIZE: Final = 5
# Enough for `8=FIXT.1.1|9=65536|`, and for a BodyLength padded with zeros.
_OPENING_SIZE_MAX: Final = 40
_NO_BODY_LENGTH: Final = "BodyLength (9) does not follow BeginString (8)"


class OversizedMessage(Exception):
    """A message exceeds `BODY_SIZE_MAX`. The rest of the stream cannot be parsed."""


@final
class Scanner:
    """An incremental parser. It buffers at most one read and one unfinished message."""

    def __init__(self) -> None:
        # Set by an owner that validates the messages.
        self.known_layouts: KnownLayouts | None = None
        self._buffer = b""
        # The buffer as Latin-1, once it is needed.
        self._text = ""
        self._place: i64 = 0

    def feed(self, data: bytes) -> None:
        rest = self._buffer[self._place :]
        self._buffer = rest + data if rest else data
        self._text = ""
        self._place = 0

    def next_message(self) -> ParsedMessage | None:
        """Return the next message, or None if it has not all arrived."""
        buffer = self._buffer
        size: i64 = len(buffer)
        start = self._place
        if size - start < _MESSAGE_START_SIZE:
            return None
        if not _is_message_start(buffer, start):
            found: i64 = buffer.find(_MESSAGE_START, start)
            self._place = found if found >= 0 else size - 4
            raise GarbledMessage("the bytes do not begin with BeginString (8)")
        first_soh = self._find_opening_soh(start + _MESSAGE_START_SIZE)
        if first_soh < 0:
            return None
        second_soh = self._find_opening_soh(first_soh + 1)
        if second_soh < 0:
            return None
        end = second_soh + 1 + self._body_length(first_soh + 1, second_soh)
        if size < end + TRAILER_SIZE:
            return None
        if not _is_trailer(buffer, end):
            self._skip_past_next_trailer(end, size)
            return None
        self._place = end + TRAILER_SIZE
        if checksum(buffer, start, end) != read_digits(buffer, end + 3, end + 6):
            raise GarbledMessage("CheckSum (10) is wrong")
        if self.known_layouts is not None:
            if not self._text:
                self._text = buffer.decode("latin-1")
            frame = start, first_soh, second_soh + 1, end
            message = self.known_layouts.match(buffer, self._text, frame)
            if message is not None:
                return message
        return parse_message(buffer[start : self._place])

    def _find_opening_soh(self, offset: i64) -> i64:
        """Return the offset of the SOH that ends BeginString or BodyLength, or -1 if none yet."""
        buffer, start = self._buffer, self._place
        stop = min(i64(len(buffer)), start + _OPENING_SIZE_MAX + 1)
        while offset < stop:
            if buffer[offset] == SOH:
                return offset
            offset += 1
        if offset < len(buffer):
            self._place = start + 1
            raise GarbledMessage(_NO_BODY_LENGTH)
        return -1

    def _body_length(self, field_start: i64, field_end: i64) -> i64:
        buffer = self._buffer
        length = read_digits(buffer, field_start + 2, field_end)
        if length < 0 or buffer[field_start] != NINE or buffer[field_start + 1] != EQUALS:
            self._place += 1
            raise GarbledMessage(_NO_BODY_LENGTH)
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


def _is_message_start(buffer: bytes, at: i64) -> bool:
    """Whether `8=FIX` starts at this offset."""
    return (
        read_u32_le(buffer, at) == read_u32_le(_MESSAGE_START, 0)
        and buffer[at + 4] == _MESSAGE_START[4]
    )


def _is_trailer(buffer: bytes, at: i64) -> bool:
    """Whether a field `10=nnn` starts at this offset."""
    return read_u32_le(buffer, at - 1) == read_u32_le(_TRAILER_START, 0) and buffer[at + 6] == SOH
