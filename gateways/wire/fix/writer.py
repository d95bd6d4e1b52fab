"""Writing FIX fields and frames."""

from datetime import UTC, datetime
from typing import Final, final

from librt.strings import BytesWriter, read_u16_le, write_u16_le
from mypy_extensions import i64, u8

from gateways.wire.fix import tags
from gateways.wire.fix.message import VALUE_END, VALUE_START, ParsedMessage
from gateways.wire.fix.scanner import EQUALS, SOH, checksum
from gateways.wire.fix.values import POINT, ZERO

_CHECK_SUM_PREFIX: Final = b"%d=" % tags.CHECK_SUM


@final
class FixWriter:
    """A buffer to which FIX fields are appended. Numbers must not be negative."""

    def __init__(self) -> None:
        self._out: Final = BytesWriter()

    def take(self) -> bytes:
        """Return everything written, and empty the buffer."""
        written = self._out.getvalue()
        self._out.truncate(0)
        return written

    def verbatim(self, fields: bytes) -> None:
        """Append fields that are already encoded."""
        self._out.write(fields)

    def value(self, tag: i64, value: bytes) -> None:
        out = self._tag(tag)
        out.write(value)
        out.append(SOH)

    def copy(self, tag: i64, message: ParsedMessage, size_max: i64) -> None:
        """Copy a field from a valid message, if present, truncated to `size_max` bytes."""
        place = message.find(tag)
        if place >= 0:
            out = self._tag(tag)
            start = message.fields[place + VALUE_START]
            end = min(message.fields[place + VALUE_END], start + size_max)
            while start < end:
                out.append(u8(message.raw[start]))
                start += 1
            out.append(SOH)

    def text(self, tag: i64, text: str) -> None:
        """Write a text field. SOH and characters beyond Latin-1 become question marks."""
        encoded = text.encode() if text.isascii() else text.encode("latin-1", "replace")
        self.value(tag, encoded.replace(b"\x01", b"?") if SOH in encoded else encoded)

    def number(self, tag: i64, number: i64) -> None:
        out = self._tag(tag)
        _write_digits(out, number)
        out.append(SOH)

    def compound_id(self, tag: i64, first: i64, mark: str, second: i64) -> None:
        """Write two numbers joined by `mark` as one identifier, such as the ExecID 4.2."""
        out = self._tag(tag)
        _write_digits(out, first)
        out.append(u8(ord(mark)))
        _write_digits(out, second)
        out.append(SOH)

    def price(self, tag: i64, price: i64) -> None:
        """Write a price, given in ten-thousandths of a dollar, as a decimal."""
        out = self._tag(tag)
        _write_digits(out, price // 10_000)
        _write_decimals(out, price % 10_000 * 10_000)

    def average_price(self, tag: i64, value: int, qty: int) -> None:
        """Write `value / qty` to eight decimals. The arithmetic may outgrow a machine word."""
        average: i64 = 0
        if qty:
            average = value // qty * 10_000 + (value % qty * 10_000 + qty // 2) // qty
        out = self._tag(tag)
        _write_digits(out, average // 100_000_000)
        _write_decimals(out, average % 100_000_000)

    def frame(self, begin_string: bytes, body: bytes) -> None:
        """Write a whole message: BeginString, BodyLength, `body` (MsgType first) and CheckSum."""
        out = self._out
        self.value(tags.BEGIN_STRING, begin_string)
        self.number(tags.BODY_LENGTH, len(body))
        # The sum of the bytes of `8=`, `9=` and their two SOHs, which the compiler works out.
        total: i64 = 2 * (ZERO + EQUALS + SOH) + tags.BEGIN_STRING + tags.BODY_LENGTH
        total += checksum(begin_string, 0, len(begin_string))
        size: i64 = len(body)
        total += checksum(body, 0, size)
        while size:
            total += ZERO + size % 10
            size //= 10
        total &= 255
        out.write(body)
        out.write(_CHECK_SUM_PREFIX)
        out.append(u8(ZERO + total // 100))
        out.append(u8(ZERO + total // 10 % 10))
        out.append(u8(ZERO + total % 10))
        out.append(SOH)

    def _tag(self, tag: i64) -> BytesWriter:
        out = self._out
        _write_digits(out, tag)
        out.append(EQUALS)
        return out


def encode_fields(values: dict[int, bytes]) -> bytes:
    """Return fields encoded in order, for a constant to pass to `FixWriter.verbatim`."""
    return b"".join([b"%d=%b\x01" % (tag, value) for tag, value in values.items()])


_DIGIT_PAIRS: Final = b"".join([b"%02d" % number for number in range(100)])


def _write_pair(out: BytesWriter, number: i64) -> None:
    write_u16_le(out, read_u16_le(_DIGIT_PAIRS, 2 * number))


def _write_digits(out: BytesWriter, number: i64) -> None:
    if number < 10:
        out.append(u8(ZERO + number))
    elif number < 100:
        _write_pair(out, number)
    else:
        _write_digits(out, number // 100)
        _write_pair(out, number % 100)


def _write_decimals(out: BytesWriter, hundred_millionths: i64) -> None:
    """Write the point, two to eight decimals as needed, and the field's closing SOH."""
    out.append(POINT)
    _write_pair(out, hundred_millionths // 1_000_000)
    rest = hundred_millionths % 1_000_000
    while rest:
        out.append(u8(ZERO + rest // 100_000))
        rest = rest % 100_000 * 10
    out.append(SOH)


@final
class TimestampFormatter:
    """Formats times as UTCTimestamps with milliseconds, caching the latest time and second."""

    def __init__(self) -> None:
        self._time_ns = -1
        self._second = -1
        self._encoded_second = b""
        self._encoded = b""

    def format(self, time_ns: int) -> bytes:
        if time_ns != self._time_ns:
            self._time_ns = time_ns
            second = time_ns // 1_000_000_000
            if second != self._second:
                self._second = second
                moment = datetime.fromtimestamp(second, UTC)
                self._encoded_second = moment.strftime("%Y%m%d-%H:%M:%S.").encode()
            self._encoded = self._encoded_second + _MILLISECONDS[time_ns // 1_000_000 % 1_000]
        return self._encoded


_MILLISECONDS: Final = [b"%03d" % number for number in range(1_000)]
