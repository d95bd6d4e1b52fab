"""A compact set of the ClOrdIDs that a member has used today, for orders no longer in memory."""

from typing import Final, final

from mypy_extensions import i64

_DIGITS: Final = 3
_BITMAP_SIZE: Final = 125  # bytes: one bit for each of 000 to 999
_ORD_ZERO: Final = 48


@final
class RetiredNames:
    """A set of ClOrdIDs that needs one bit for each if they are numbered in sequence, as most are.

    A ClOrdID that ends in three digits is a bit in `numbered`, which has a bitmap for each prefix.
    Any other is kept whole in `others`.
    """

    def __init__(self) -> None:
        self.numbered: Final[dict[str, bytearray]] = {}
        self.others: Final[set[str]] = set()

    def add(self, name: str) -> None:
        number = _last_digits(name)
        if number < 0:
            self.others.add(name)
            return
        stem = name[:-_DIGITS]
        bits = self.numbered.get(stem)
        if bits is None:
            bits = self.numbered[stem] = bytearray(_BITMAP_SIZE)
        bits[number >> 3] |= 1 << (number & 7)

    def contains(self, name: str) -> bool:
        number = _last_digits(name)
        if number < 0:
            return name in self.others
        bits = self.numbered.get(name[:-_DIGITS])
        return bits is not None and bits[number >> 3] & (1 << (number & 7)) != 0


def _last_digits(name: str) -> i64:
    """Return the number in the last three characters of `name`, or -1 unless all are digits."""
    if len(name) < _DIGITS:
        return -1
    number: i64 = 0
    size: i64 = len(name)
    for place in range(size - _DIGITS, size):
        digit = i64(ord(name[place])) - _ORD_ZERO
        if not 0 <= digit <= 9:
            return -1
        number = number * 10 + digit
    return number
