"""Packs commands and events into bytes, as format 2 of the journal stores them.

The bytes are MessagePack. A struct is an array of its tag, if it has one, and its fields in order.
Three things make that shorter and quicker to write:

- A tag, or a choice such as a side, that is in `WORDS` is written as its place there.
- A time, symbol, member or ClOrdID that repeats the one before it is written as nil.
- The rare fields at the end of an order or its acceptance are left out, if none is set.

`unpacker` reads the bytes back. `WORDS` and `REPEATING_FIELDS` are part of the stored format, and
must not change. A new tag or choice needs no entry, since any other word is written as text.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Final, final

from librt.strings import BytesWriter, write_i64_be, write_u16_be, write_u32_be
from msgspec import msgpack
from mypy_extensions import i64, u8, u16, u32

if TYPE_CHECKING:
    from exchange.model.frozen_struct import FrozenStruct

WORDS: Final = [
    *("order", "cancel", "replace", "quote", "away_quote", "away_report", "timer"),
    *("accepted", "filled", "cancelled", "replaced", "filed", "printed", "published"),
    *("away_quoted", "iso_sent", "iso_returned"),
    *("buy", "sell", "short", "day", "gtc", "ioc", "fok", "regular", "iso", "new", "partial"),
    *("customer", "broker_dealer", "off_floor", "broker", "trader", "specialist"),
    *("aggressor", "time", "parity", "reserve", "away", "sweep"),
    *("requested", "not_immediate", "requoted", "expired", "answered", "R", "U", "N"),
]
CODES: Final = {word: code for code, word in enumerate(WORDS)}

# The fields whose repeats are left out, by name and type, with the `Packer` method for each. Fields
# with the same method repeat one another.
REPEATING_FIELDS: Final[dict[tuple[str, object], str]] = {
    ("time_ns", int): "time",
    ("symbol", str): "symbol",
    ("by", str): "member",
    ("member", str): "member",
    ("name", str): "name",
    ("request", str): "request",
}
# By tag, the first of a struct's rare fields. From there on, each default is None, false or empty.
FIRST_RARE_FIELDS: Final = {"order": "stop", "accepted": "crowd"}
# Up to this length, copying the characters one by one is quicker than encoding the text.
_SHORT_TEXT_MAX: Final = 16
# Data of this size is not copied into the buffer, but kept as a piece of its own.
_PIECE_SIZE_MIN: Final = 2_048

# MessagePack's first bytes. The three "fix" ones hold a length in their low bits.
_FIXARRAY: Final = 0x90
_FIXSTR: Final = 0xA0
_NIL: Final = 0xC0
_FALSE: Final = 0xC2
_TRUE: Final = 0xC3
_BIN_8: Final = 0xC4
_BIN_32: Final = 0xC6
_UINT_16: Final = 0xCD
_UINT_32: Final = 0xCE
_UINT_64: Final = 0xCF
_STR_8: Final = 0xD9
_STR_32: Final = 0xDB
_ARRAY_32: Final = 0xDD


@final
class Packer:
    """A buffer to which values are appended, until `take` empties it.

    A method raises `OverflowError`, `TypeError` or `ValueError` for what MessagePack cannot hold.
    """

    def __init__(self, encoder: msgpack.Encoder) -> None:
        self._out: Final = BytesWriter()
        # Encodes the rare values that have no method here.
        self._encoder: Final = encoder
        # What was written before the buffer's contents.
        self._pieces: list[bytes] = []
        # Where the first value of the open array is in the buffer, or 0 if none is open.
        self._open_array_start: i64 = 0
        self._time_ns = 0
        self._symbol = self._member = self._name = self._request = ""

    def take(self) -> list[bytes]:
        """Return everything written, in pieces, and start afresh with nothing to repeat."""
        pieces = self.peek()
        self._out.truncate(0)
        if self._pieces:
            self._pieces = []
        self._open_array_start = 0
        self._time_ns = 0
        self._symbol = self._member = self._name = self._request = ""
        return pieces

    def peek(self) -> list[bytes]:
        """Return everything written, in pieces, and keep it."""
        last = self._out.getvalue()
        return [*self._pieces, last] if self._pieces else [last]

    def array(self, length: i64) -> None:
        """Begin an array. Exactly `length` values must follow."""
        if length < 16:
            self._out.append(u8(_FIXARRAY + length))
        else:
            self._out.append(_ARRAY_32)
            write_u32_be(self._out, u32(length))

    def open_array(self) -> None:
        """Begin an array whose length is not yet known. Only one may be open at a time."""
        self._out.append(_ARRAY_32)
        write_u32_be(self._out, 0)
        self._open_array_start = len(self._out)

    def set_length(self, length: i64) -> None:
        """Record how many values the open array has so far."""
        place = self._open_array_start
        while length:
            place -= 1
            self._out[place] = u8(length & 0xFF)
            length >>= 8

    def close_array(self, length: i64) -> None:
        self.set_length(length)
        self._open_array_start = 0

    def struct(self, struct: FrozenStruct) -> None:
        struct._pack(self)

    def flag(self, flag: bool) -> None:
        self._out.append(u8(_TRUE if flag else _FALSE))

    def number(self, number: int) -> None:
        if 0 <= number < 0x80:
            self._out.append(u8(number))
        else:
            self._large_number(number)

    def time(self, time_ns: int) -> None:
        if time_ns == self._time_ns:
            self._out.append(_NIL)
        else:
            self._time_ns = time_ns
            self._large_number(time_ns)

    def symbol(self, symbol: str) -> None:
        if not self._wrote_repeat(symbol, self._symbol):
            self._symbol = symbol

    def member(self, member: str) -> None:
        if not self._wrote_repeat(member, self._member):
            self._member = member

    def name(self, name: str) -> None:
        if not self._wrote_repeat(name, self._name):
            self._name = name

    def request(self, request: str) -> None:
        if not self._wrote_repeat(request, self._request):
            self._request = request

    def word(self, code: i64, word: str) -> None:
        """Write a tag or a choice. `code` is its place in `WORDS`, or -1 if it has none."""
        if code < 0:
            self.text(word)
        else:
            self._out.append(u8(code))

    def text(self, text: str) -> None:
        out = self._out
        length: i64 = len(text)
        if length <= _SHORT_TEXT_MAX and text.isascii():
            out.append(u8(_FIXSTR + length))
            for place in range(length):
                out.append(u8(ord(text[place])))
            return
        encoded = text.encode()
        size: i64 = len(encoded)
        if size < 32:
            out.append(u8(_FIXSTR + size))
        else:
            self._size(size, _STR_8, _STR_32)
        out.write(encoded)

    def data(self, data: bytes) -> None:
        self._size(len(data), _BIN_8, _BIN_32)
        if len(data) < _PIECE_SIZE_MIN or self._open_array_start:
            self._out.write(data)
        else:
            self._pieces += [self._out.getvalue(), data]
            self._out.truncate(0)

    def anything(self, value: object) -> None:
        """Write a value of any type that the encoder takes."""
        if value is None:
            self._out.append(_NIL)
        elif isinstance(value, bool):
            self.flag(value)
        elif isinstance(value, int):
            self.number(value)
        else:
            self._out.write(self._encoder.encode(value))

    def _wrote_repeat(self, text: str, previous: str) -> bool:
        """Write nil if the text is the previous one, or else the text. Return which it was."""
        if text == previous:
            self._out.append(_NIL)
            return True
        self.text(text)
        return False

    def _large_number(self, number: int) -> None:
        out = self._out
        if not 0 <= number < 0x3FFF_FFFF_FFFF_FFFF:
            out.write(self._encoder.encode(number))
        elif number >= 0x1_0000_0000:
            out.append(_UINT_64)
            write_i64_be(out, number)
        elif number >= 0x1_0000:
            out.append(_UINT_32)
            write_u32_be(out, u32(number))
        else:
            out.append(_UINT_16)
            write_u16_be(out, u16(number))

    def _size(self, size: i64, one_byte_form: u8, four_byte_form: u8) -> None:
        if size < 0x100:
            self._out.append(one_byte_form)
            self._out.append(u8(size))
        else:
            self._out.append(four_byte_form)
            write_u32_be(self._out, u32(size))
