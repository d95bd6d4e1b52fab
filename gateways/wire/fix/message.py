"""A received FIX message: its bytes, and an index of where each field lies in them."""

from __future__ import annotations

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64, mypyc_attr, u8

from gateways.wire.fix.values import NOT_READ, read_digits, read_fixed

_YES: Final = 89  # "Y"
# A field takes three numbers in `ParsedMessage.fields`: its tag, and its value's start and end.
FIELD_STRIDE: Final = 3
VALUE_START: Final = 1
VALUE_END: Final = 2
# The size of the hash table that speeds up `find`: a power of two. A tag hashes to its low bits.
SLOTS: Final = 256


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class ParsedMessage:
    """A message whose fields are looked up by tag, or by "place": an index into `fields`.

    A lookup by tag finds the first occurrence. An absent tag reads as empty, 0 or `NOT_READ`.
    """

    def __init__(
        self, raw: bytes, text: str, fields: vec[i64], slots: vec[u8], message_type: str
    ) -> None:
        self.raw: Final = raw
        self.fields: Final = fields
        self._text: Final = text
        # For each slot, the field at which a search begins, counted from 1; or 0 if it is empty.
        self._slots: Final = slots
        self.type: Final = message_type

    def group_entries(self, first_tag: i64) -> list[ParsedMessage]:
        """Split a validated repeating group into one `ParsedMessage` for each entry.

        An entry runs from one `first_tag` to the next. The last runs to the end of the message.
        """
        fields = self.fields
        starts = [
            place for place in range(0, len(fields), FIELD_STRIDE) if fields[place] == first_tag
        ]
        last_end: int = len(fields)
        ends = [*starts[1:], last_end]
        from_first = vec[u8]([1] * SLOTS)
        return [
            ParsedMessage(self.raw, self._text, fields[start:end], from_first, self.type)
            for start, end in zip(starts, ends)
        ]

    def find(self, tag: i64) -> i64:
        """Return the place of the first field with this tag, or -1."""
        first = i64(self._slots[tag & (SLOTS - 1)])
        if first:
            place = (first - 1) * FIELD_STRIDE
            while place < len(self.fields):
                if self.fields[place] == tag:
                    return place
                place += FIELD_STRIDE
        return -1

    def has(self, tag: i64) -> bool:
        return self.find(tag) >= 0

    def value_at(self, place: i64) -> bytes:
        return self.raw[self.fields[place + VALUE_START] : self.fields[place + VALUE_END]]

    def text_at(self, place: i64) -> str:
        return self._text[self.fields[place + VALUE_START] : self.fields[place + VALUE_END]]

    def value(self, tag: i64) -> bytes:
        place = self.find(tag)
        return b"" if place < 0 else self.value_at(place)

    def text(self, tag: i64) -> str:
        place = self.find(tag)
        return "" if place < 0 else self.text_at(place)

    def char(self, tag: i64) -> i64:
        """Return the first byte of a field's value, or 0 if the tag is absent."""
        place = self.find(tag)
        return 0 if place < 0 else self.raw[self.fields[place + VALUE_START]]

    def flag(self, tag: i64) -> bool:
        """Whether a Boolean field is present and is Y."""
        return self.char(tag) == _YES

    def number(self, tag: i64) -> i64:
        """Return a field as a non-negative integer, or `NOT_READ`."""
        place = self.find(tag)
        if place < 0:
            return NOT_READ
        return read_digits(
            self.raw, self.fields[place + VALUE_START], self.fields[place + VALUE_END]
        )

    def fixed_point(self, tag: i64, decimals: i64) -> i64:
        """Return a decimal field multiplied by 10 ** `decimals`, or `NOT_READ`."""
        place = self.find(tag)
        if place < 0:
            return NOT_READ
        return read_fixed(
            self.raw, self.fields[place + VALUE_START], self.fields[place + VALUE_END], decimals
        )

    def has_value(self, tag: i64, wanted: bytes) -> bool:
        """Whether a field is present and equals `wanted`. The value is not copied."""
        place = self.find(tag)
        if place < 0:
            return False
        start = self.fields[place + VALUE_START]
        size: i64 = len(wanted)
        if self.fields[place + VALUE_END] - start != size:
            return False
        raw = self.raw
        offset: i64 = 0
        while offset < size and raw[start + offset] == wanted[offset]:
            offset += 1
        return offset == size
