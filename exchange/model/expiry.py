"""The text that says when a good-till-date order expires."""

import re
from datetime import date, datetime, time, timedelta
from typing import Final

from exchange.model.times import NEW_YORK, SECOND, YEARS, in_new_york, new_york_ns

_DATE: Final = r"[0-9]{4}-[0-9]{2}-[0-9]{2}"
_CLOCK: Final = r"[0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]{1,9})?)?"
_EXPIRY: Final = re.compile(
    rf"(?P<day>{_DATE})|(?:(?P<on>{_DATE})[T ])?(?P<clock>{_CLOCK})(?P<zone>Z|[-+][0-9:]{{2,5}})?",
    re.IGNORECASE,
)
_ADVICE: Final = "write a time today such as 15:30:00, a date such as 2026-03-20, or both with a T"


def expiry_ns(text: str, now_ns: int) -> int:
    """Return the time at which an order with `expires=text` expires, or raise `ValueError`.

    A time alone is on the day of `now_ns`, and a date alone means the end of that day. Both are in
    New York, unless a date with a time names its zone.
    """
    found = _EXPIRY.fullmatch(text)
    if found is None or (found["zone"] and not found["on"]):
        raise ValueError(_ADVICE)
    try:
        day = date.fromisoformat(found["day"] or found["on"] or str(in_new_york(now_ns).date()))
        hour, colon, rest = (found["clock"] or "0:00").partition(":")
        clock = time.fromisoformat(hour.zfill(2) + colon + rest + (found["zone"] or "").upper())
    except ValueError as error:
        raise ValueError(f"{error}; {_ADVICE}") from None
    if day.year not in YEARS:
        raise ValueError(f"the year must be from {YEARS[0]} to {YEARS[-1]}")
    if found["day"]:
        return new_york_ns(day + timedelta(days=1), time())
    moment = datetime.combine(day, clock.replace(microsecond=0), clock.tzinfo or NEW_YORK)
    return int(moment.timestamp()) * SECOND + clock.microsecond * 1_000


def check_expiry(text: str) -> str:
    """Return `text` if it is a valid expiry on some day, or raise `ValueError`."""
    expiry_ns(text, new_york_ns(date(YEARS[-1], 1, 1), time()))
    return text


def format_expiry(time_ns: int) -> str:
    """Format the result of `expiry_ns` as text that gives it again: a date, or a date and time."""
    moment = in_new_york(time_ns)
    if moment.time() == time():
        return str(moment.date() - timedelta(days=1))
    return moment.replace(tzinfo=None).isoformat()
