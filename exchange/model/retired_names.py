"""A compact set of the ClOrdIDs that a member has used today, for orders no longer in memory."""

from typing import Final, final

from mypy_extensions import i64

_DIGITS: Final = 3
_BITMAP_SIZE: Final = 125  # bytes: one bit for each of 000 to 999
_ORD_ZERO: Final = 48
_ORD_A: Final = 97
_LOWER_CASE: Final = 0x20
_UUID_DIGITS: Final = 32
_UUID_LAST_GROUP: Final = 12
_NO_BITS: Final = bytearray()


@final
class RetiredNames:
    """A set of ClOrdIDs that needs one bit for each if they are numbered in sequence, as most are.

    A ClOrdID that ends in three digits is a bit in `numbered`, which has a bitmap for each prefix.
    Any other is kept whole in `others`. So is a UUID or a hash, whose prefix will not come again.
    """

    def __init__(self) -> None:
        self.numbered: Final[dict[str, bytearray]] = {}
        self.others: Final[set[str]] = set()
        # The prefixes last added and last sought, with their bitmaps. Each changes only once in a
        # thousand names if they count up. `_sought_bits` is empty if the prefix has no bitmap.
        self._added_stem: str | None = None
        self._sought_stem: str | None = None
        self._added_bits = self._sought_bits = _NO_BITS

    def load(self, numbered: dict[str, bytearray], others: list[str]) -> None:
        """Add the names of a snapshot. One of format 1 may have a bitmap for a UUID."""
        self.others.update(others)
        for stem, bits in numbered.items():
            if _is_random(stem + "000"):
                numbers = _numbers_in(bits)
                self.others.update([f"{stem}{number:03}" for number in numbers])
            else:
                self.numbered[stem] = bits

    def add(self, name: str) -> None:
        number = _number_of(name)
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
        number = _number_of(name)
        if number < 0:
            return name in self.others
        if not _has_stem(name, self._sought_stem):
            self._sought_stem = name[:-_DIGITS]
            self._sought_bits = self.numbered.get(self._sought_stem, _NO_BITS)
        if self._sought_bits is _NO_BITS:
            return False
        byte: i64 = self._sought_bits[number >> 3]
        return byte & _bit_of(number) != 0


def _numbers_in(bits: bytearray) -> list[int]:
    places = [place for place, byte in enumerate(bits) if byte]
    return [8 * place + bit for place in places for bit in range(8) if bits[place] >> bit & 1]


def _has_stem(name: str, stem: str | None) -> bool:
    return stem is not None and len(name) == len(stem) + _DIGITS and name.startswith(stem)


def _bit_of(number: i64) -> i64:
    one: i64 = 1
    return one << (number & 7)


def _is_random(name: str) -> bool:
    """Whether a name is as long as a UUID, and ends as one does: in hexadecimal, with a letter."""
    if len(name) < _UUID_DIGITS:
        return False
    has_letter = False
    for place in range(i64(len(name)) - _UUID_LAST_GROUP, i64(len(name))):
        char = i64(ord(name[place]))
        if _ORD_A <= char | _LOWER_CASE < _ORD_A + 6:
            has_letter = True
        elif not _ORD_ZERO <= char <= _ORD_ZERO + 9:
            return False
    return has_letter


def _number_of(name: str) -> i64:
    """Return the number in the last three characters of `name`, or -1 if it is kept whole."""
    if len(name) < _DIGITS:
        return -1
    hundreds = i64(ord(name[-3])) - _ORD_ZERO
    tens = i64(ord(name[-2])) - _ORD_ZERO
    units = i64(ord(name[-1])) - _ORD_ZERO
    if 0 <= hundreds <= 9 and 0 <= tens <= 9 and 0 <= units <= 9 and not _is_random(name):
        return 100 * hundreds + 10 * tens + units
    return -1
