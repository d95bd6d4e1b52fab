"""A compact set of the ClOrdIDs that a member has used today, for orders no longer in memory."""

from typing import Final, final

from mypy_extensions import i64

_DIGITS: Final = 3
_BITMAP_SIZE: Final = 125  # bytes: one bit for each of 000 to 999
_ORD_ZERO: Final = 48
_NO_BITS: Final = bytearray()


@final
class RetiredNames:
    """A set of ClOrdIDs that needs one bit for each if they are numbered in sequence, as most are.

    A ClOrdID that ends in three digits is a bit in `numbered`, which has a bitmap for each prefix.
    Any other is kept whole in `others`.
    """

    def __init__(self) -> None:
        self.numbered: Final[dict[str, bytearray]] = {}
        self.others: Final[set[str]] = set()
        # The prefixes last added and last sought, with their bitmaps. Each changes only once in a
        # thousand names if they count up. `_sought_bits` is empty if the prefix has no bitmap.
        self._added_stem: str | None = None
        self._sought_stem: str | None = None
        self._added_bits = self._sought_bits = _NO_BITS

    def add(self, name: str) -> None:
        number = _last_digits(name)
        if number < 0:
            self.others.add(name)
            return
        if not _has_stem(name, self._added_stem):
            stem = self._added_stem = name[:-_DIGITS]
            bits = self.numbered.get(stem)
            if bits is None:
                bits = self.numbered[stem] = bytearray(_BITMAP_SIZE)
                self._sought_stem = None
            self._added_bits = bits
        byte: i64 = self._added_bits[number >> 3]
        self._added_bits[number >> 3] = byte | _bit_of(number)

    def contains(self, name: str) -> bool:
        number = _last_digits(name)
        if number < 0:
            return name in self.others
        if not _has_stem(name, self._sought_stem):
            self._sought_stem = name[:-_DIGITS]
            self._sought_bits = self.numbered.get(self._sought_stem, _NO_BITS)
        if self._sought_bits is _NO_BITS:
            return False
        byte: i64 = self._sought_bits[number >> 3]
        return byte & _bit_of(number) != 0


def _has_stem(name: str, stem: str | None) -> bool:
    return stem is not None and len(name) == len(stem) + _DIGITS and name.startswith(stem)


def _bit_of(number: i64) -> i64:
    one: i64 = 1
    return one << (number & 7)


def _last_digits(name: str) -> i64:
    """Return the number in the last three characters of `name`, or -1 unless all are digits."""
    if len(name) < _DIGITS:
        return -1
    hundreds = i64(ord(name[-3])) - _ORD_ZERO
    tens = i64(ord(name[-2])) - _ORD_ZERO
    units = i64(ord(name[-1])) - _ORD_ZERO
    if 0 <= hundreds <= 9 and 0 <= tens <= 9 and 0 <= units <= 9:
        return 100 * hundreds + 10 * tens + units
    return -1
