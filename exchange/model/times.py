"""Time units and conversions. A time is nanoseconds since 1970 UTC; local time is New York's."""

from datetime import date, datetime, time
from typing import Final
from zoneinfo import ZoneInfo

MILLISECOND: Final = 1_000_000
SECOND: Final = 1_000_000_000
MINUTE: Final = 60_000_000_000
NEVER: Final = 2**62 - 1
NEW_YORK: Final = ZoneInfo("America/New_York")
# The years of the dates that users may write.
YEARS: Final = range(1971, 2100)


def new_york_ns(day: date, clock: time) -> int:
    """Convert a date and a time of day in New York to nanoseconds since 1970."""
    seconds = datetime.combine(day, clock.replace(microsecond=0), NEW_YORK).timestamp()
    return int(seconds) * SECOND + clock.microsecond * 1000


def in_new_york(time_ns: int) -> datetime:
    """Convert nanoseconds since 1970 to a datetime in New York, truncated to microseconds."""
    moment = datetime.fromtimestamp(time_ns // SECOND, NEW_YORK)
    return moment.replace(microsecond=time_ns % SECOND // 1000)


def format_clock(time_ns: int) -> str:
    """Format a time as the time of day in New York, such as "10:00:00.000"."""
    return in_new_york(time_ns).time().isoformat("milliseconds")


def midnight_before(time_ns: int) -> int:
    """Return the start of the New York day that contains `time_ns`."""
    return new_york_ns(in_new_york(time_ns).date(), time())
