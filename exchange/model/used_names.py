"""The names that a member has used today, once their orders are forgotten."""

from typing import Final, final

from mypy_extensions import i64

_DIGITS: Final = 3
_BITMAP_SIZE: Final = 125


@final
class RetiredNames:
    """Most members count up, so names that differ only in their last digits take a bit each."""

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

    def holds(self, name: str) -> bool:
        number = _last_digits(name)
        if number < 0:
            return name in self.others
        bits = self.numbered.get(name[:-_DIGITS])
        return bits is not None and bits[number >> 3] & (1 << (number & 7)) != 0


def _last_digits(name: str) -> i64:
    """Their number, or -1."""
    if len(name) < _DIGITS:
        return -1
    number: i64 = 0
    size: i64 = len(name)
    for place in range(size - _DIGITS, size):
        digit = i64(ord(name[place])) - 48
        if not 0 <= digit <= 9:
            return -1
        number = number * 10 + digit
    return number
