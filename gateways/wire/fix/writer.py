"""Writing FIX fields and frames."""

from datetime import UTC, datetime
from typing import Final, final

from librt.strings import BytesWriter, read_u16_le, write_u16_le
from mypy_extensions import i64, u8

from gateways.wire.fix.message import Message
from gateways.wire.fix.scanner import EQUALS, SOH, checksum
from gateways.wire.fix.values import POINT, ZERO


@final
class Writer:
    """Collects fields. Numbers are never negative."""

    def __init__(self) -> None:
        self._out: Final = BytesWriter()

    def take(self) -> bytes:
        """All that has been written, leaving the writer empty."""
        written = self._out.getvalue()
        self._out.truncate(0)
        return written

    def verbatim(self, fields: bytes) -> None:
        self._out.write(fields)

    def value(self, tag: i64, value: bytes) -> None:
        out = self._tag(tag)
        out.write(value)
        out.append(SOH)

    def copy(self, tag: i64, message: Message, size_max: i64) -> None:
        """A field of a valid message, if it has it, cut to a size."""
        place = message.find(tag)
        if place >= 0:
            out = self._tag(tag)
            start = message.fields[place + 1]
            end = min(message.fields[place + 2], start + size_max)
            while start < end:
                out.append(u8(message.raw[start]))
                start += 1
            out.append(SOH)

    def text(self, tag: i64, text: str) -> None:
        """Whatever the text holds, it stays within its one field."""
        spelled = text.encode() if text.isascii() else text.encode("latin-1", "replace")
        self.value(tag, spelled.replace(b"\x01", b"?") if SOH in spelled else spelled)

    def number(self, tag: i64, number: i64) -> None:
        out = self._tag(tag)
        _write_digits(out, number)
        out.append(SOH)

    def pair(self, tag: i64, first: i64, mark: str, second: i64) -> None:
        """Two numbers as one identifier, such as 17=4.2."""
        out = self._tag(tag)
        _write_digits(out, first)
        out.append(u8(ord(mark)))
        _write_digits(out, second)
        out.append(SOH)

    def price(self, tag: i64, price: i64) -> None:
        """From ten-thousandths."""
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
        """A whole message, around a body that starts with its MsgType."""
        out = self._out
        self.value(8, begin_string)
        self.number(9, len(body))
        # The bytes of `8=`, `9=` and their two SOHs.
        total: i64 = 237 + checksum(begin_string, 0, len(begin_string))
        size: i64 = len(body)
        total += checksum(body, 0, size)
        while size:
            total += ZERO + size % 10
            size //= 10
        total &= 255
        out.write(body)
        out.write(b"10=")
        out.append(u8(ZERO + total // 100))
        out.append(u8(ZERO + total // 10 % 10))
        out.append(u8(ZERO + total % 10))
        out.append(SOH)

    def _tag(self, tag: i64) -> BytesWriter:
        out = self._out
        _write_digits(out, tag)
        out.append(EQUALS)
        return out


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
    """Two, or as many more as the number needs; and the field's end."""
    out.append(POINT)
    _write_pair(out, hundred_millionths // 1_000_000)
    rest = hundred_millionths % 1_000_000
    while rest:
        out.append(u8(ZERO + rest // 100_000))
        rest = rest % 100_000 * 10
    out.append(SOH)


@final
class Timestamps:
    """Spells times as UTCTimestamps. Neighbours share their second, which is spelled once."""

    def __init__(self) -> None:
        self._time_ns = -1
        self._second = -1
        self._second_spelled = b""
        self._spelled = b""

    def spell(self, time_ns: int) -> bytes:
        if time_ns != self._time_ns:
            self._time_ns = time_ns
            second = time_ns // 1_000_000_000
            if second != self._second:
                self._second = second
                moment = datetime.fromtimestamp(second, UTC)
                self._second_spelled = moment.strftime("%Y%m%d-%H:%M:%S.").encode()
            self._spelled = self._second_spelled + _MILLISECONDS[time_ns // 1_000_000 % 1_000]
        return self._spelled


_MILLISECONDS: Final = [b"%03d" % number for number in range(1_000)]
