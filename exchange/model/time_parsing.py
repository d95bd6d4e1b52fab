"""Parsing of the dates and times that users write, which are in New York time by default."""

from datetime import datetime

from exchange.model.command_syntax import CommandSyntaxError
from exchange.model.times import NEW_YORK, YEARS, in_new_york, new_york_ns


def parse_time_ns(text: str, now_ns: int) -> int:
    """Parse a time of day, a date, or a date with a time, into nanoseconds since 1970.

    A time alone is on the day of `now_ns`. A date alone is the start of that day.
    """
    is_clock = ":" in text[:3]
    today = in_new_york(now_ns).date()
    try:
        moment = datetime.fromisoformat(f"{today}T{pad_hour(text)}" if is_clock else text)
    except ValueError:
        raise CommandSyntaxError(f"Write {text[:40]} as 15:40:00, or as 2026-03-20") from None
    return datetime_to_ns(moment)


def pad_hour(text: str) -> str:
    """Pad a one-digit hour with a zero, so that "9:30" becomes "09:30"."""
    return f"0{text}" if text[1:2] == ":" else text


def datetime_to_ns(moment: datetime) -> int:
    """Convert a datetime to nanoseconds since 1970. A naive datetime is in New York time."""
    check_year(moment.year)
    moment = moment.astimezone(NEW_YORK) if moment.tzinfo else moment
    return new_york_ns(moment.date(), moment.time())


def check_year(year: int) -> None:
    if year not in YEARS:
        raise CommandSyntaxError(f"the year must be from {YEARS[0]} to {YEARS[-1]}")
