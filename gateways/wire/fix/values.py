"""Parsing FIX values in place, without copying them out of the message.

`i64` wraps silently, so each parser bounds its digits. An unparsable value gives `NOT_READ`.
"""

from typing import Final, final

from librt.strings import read_i64_le
from mypy_extensions import i64

NOT_READ: Final = -1

SOH: Final = 1
EQUALS: Final = 61
ZERO: Final = 48
NINE: Final = 57
MINUS: Final = 45
POINT: Final = 46
COLON: Final = 58
_LANES: Final = 0x00FF_00FF_00FF_00FF
_EVERY_BYTE: Final = 0x0101_0101_0101_0101
_BYTE_NUMBERS: Final = 0x0001_0203_0405_0607
_BLOCK_SIZE: Final = 1_024


def low_bytes_mask(count: i64) -> i64:
    """Return the mask that keeps the first `count` bytes of a little-endian word. At most 7."""
    one: i64 = 1
    return (one << 8 * count) - 1


def find_soh(raw: bytes, start: i64) -> i64:
    """Return the offset of the first SOH from `start` on. Seven bytes must follow that SOH.

    Eight bytes are searched at a time. The exclusive or turns each SOH into zero, and subtracting 1
    from every byte then sets the top bit of the first zero. The product moves the number of that
    byte into the top byte.
    """
    while True:
        word = read_i64_le(raw, start) ^ _EVERY_BYTE
        found = ((word - _EVERY_BYTE) & ~word) >> 7 & _EVERY_BYTE
        if found:
            return start + ((found & -found) * _BYTE_NUMBERS >> 56 & 7)
        start += 8


def checksum(raw: bytes, start: i64, end: i64) -> i64:
    """Return the sum of `raw[start:end]` modulo 256.

    Eight bytes are added at a time. The even bytes are summed in four 16-bit lanes, and the odd
    ones are what is left of the sum of the whole words. No lane overflows within one block.
    """
    total: i64 = 0
    while start + 8 <= end:
        block_end = min(end, start + _BLOCK_SIZE)
        words: i64 = 0
        even: i64 = 0
        while start + 24 <= block_end:
            third = read_i64_le(raw, start + 16)
            first, second = read_i64_le(raw, start), read_i64_le(raw, start + 8)
            words += first + second + third
            even += (first & _LANES) + (second & _LANES) + (third & _LANES)
            start += 24
        while start + 8 <= block_end:
            first = read_i64_le(raw, start)
            words += first
            even += first & _LANES
            start += 8
        lanes = (even & _LANES) + ((words - even) >> 8 & _LANES)
        total += lanes + (lanes >> 16) + (lanes >> 32) + (lanes >> 48)
    while start < end:
        byte: i64 = raw[start]
        total += byte
        start += 1
    return total & 255


def read_digits(raw: bytes, start: i64, end: i64) -> i64:
    """Parse `raw[start:end]` as an unsigned integer below 10 ** 18."""
    if start >= end:
        return NOT_READ
    number: i64 = 0
    while start < end:
        byte: i64 = raw[start]
        if byte < ZERO or byte > NINE or number >= 100_000_000_000_000_000:
            return NOT_READ
        number = number * 10 + (byte - ZERO)
        start += 1
    return number


def is_number(raw: bytes, start: i64, end: i64, points_max: i64) -> bool:
    """Whether a value is an optional minus, then digits with at most `points_max` points."""
    if raw[start] == MINUS:
        start += 1
    has_digit = False
    while start < end:
        byte: i64 = raw[start]
        if byte == POINT and points_max:
            points_max -= 1
        elif byte >= ZERO and byte <= NINE:
            has_digit = True
        else:
            return False
        start += 1
    return has_digit


def read_fixed(raw: bytes, start: i64, end: i64, decimals: i64) -> i64:
    """Parse a decimal number, and return it multiplied by 10 ** `decimals`.

    Return `NOT_READ` if the number is negative, has more significant decimals, or is too large.
    """
    number: i64 = 0
    past_point = False
    while start < end:
        byte: i64 = raw[start]
        start += 1
        if byte == POINT and not past_point:
            past_point = True
        elif byte < ZERO or byte > NINE or number >= 10_000_000_000_000:
            return NOT_READ
        elif not past_point or decimals:
            number = number * 10 + (byte - ZERO)
            if past_point:
                decimals -= 1
        elif byte != ZERO:
            return NOT_READ
    while decimals:
        number *= 10
        decimals -= 1
    return number


def read_date(raw: bytes, start: i64) -> i64:
    """Parse YYYYMMDD as the number of days since 1 March of the year 0."""
    year = read_digits(raw, start, start + 4)
    month = read_digits(raw, start + 4, start + 6)
    day = read_digits(raw, start + 6, start + 8)
    if year < 1 or month < 1 or month > 12 or day < 1:
        return NOT_READ
    if day > 28 and day > _days_in(year, month):
        return NOT_READ
    if month < 3:
        year -= 1
        month += 12
    leap_days = year // 4 - year // 100 + year // 400
    return year * 365 + leap_days + (153 * (month - 3) + 2) // 5 + day - 1


def _days_in(year: i64, month: i64) -> i64:
    if month == 2:
        return 29 if year % 4 == 0 and (year % 100 != 0 or year % 400 == 0) else 28
    return 30 if month == 4 or month == 6 or month == 9 or month == 11 else 31


_DAYS_BEFORE_1970: Final = 719_468


@final
class _TimestampCache:
    """A cache of the latest timestamp parsed, since consecutive ones mostly share their second."""

    def __init__(self) -> None:
        # The date's eight bytes, the time of day's eight bytes, and their value in seconds.
        self._latest: tuple[i64, i64, i64] = (0, 0, NOT_READ)

    def read(self, raw: bytes, start: i64) -> i64:
        date, time, seconds = self._latest
        if read_i64_le(raw, start) != date or read_i64_le(raw, start + 9) != time:
            seconds = _read_seconds(raw, start)
            self._latest = read_i64_le(raw, start), read_i64_le(raw, start + 9), seconds
        return seconds


_timestamp_cache: Final = _TimestampCache()


def read_timestamp_s(raw: bytes, start: i64, end: i64) -> i64:
    """Parse a UTCTimestamp of any precision as whole seconds since 1970. Earlier times give 0."""
    if end - start < 17 or raw[start + 8] != MINUS:
        return NOT_READ
    if end - start > 17 and (raw[start + 17] != POINT or read_digits(raw, start + 18, end) < 0):
        return NOT_READ
    return _timestamp_cache.read(raw, start)


def read_valid_timestamp_s(raw: bytes, start: i64) -> i64:
    """Do what `read_timestamp_s` does, for a value that has passed it."""
    return _timestamp_cache.read(raw, start)


def _read_seconds(raw: bytes, start: i64) -> i64:
    if raw[start + 11] != COLON or raw[start + 14] != COLON:
        return NOT_READ
    days = read_date(raw, start)
    hour = read_digits(raw, start + 9, start + 11)
    minute = read_digits(raw, start + 12, start + 14)
    second = read_digits(raw, start + 15, start + 17)
    if days < 0 or hour < 0 or hour > 23 or minute < 0 or minute > 59 or second < 0 or second > 60:
        return NOT_READ
    if days < _DAYS_BEFORE_1970:
        return 0
    return (days - _DAYS_BEFORE_1970) * 86_400 + hour * 3_600 + minute * 60 + second
