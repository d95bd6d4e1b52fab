"""The trading calendar: holidays, half days, expiration days and each day's hours."""

from calendar import FRIDAY, SATURDAY, THURSDAY
from collections.abc import Container
from datetime import date, time, timedelta
from functools import cache

from exchange.model.commands import StartDay
from exchange.model.terms import Calendar
from exchange.model.times import in_new_york, new_york_ns

_DAY = timedelta(days=1)


def day_at(calendar: Calendar, time_ns: int) -> StartDay:
    """Return the `StartDay` command, with the trading hours, of the day that contains `time_ns`.

    A day runs from midnight to midnight in New York. On a weekend or a holiday of the exchange
    calendar, the opening and closing times are 0.
    """
    today = in_new_york(time_ns).date()
    ends_ns = new_york_ns(today + _DAY, time())
    if calendar == "always_open":
        return StartDay(calendar, today.isoformat(), ends_ns, 0, ends_ns)
    if not is_trading_day(today):
        return StartDay(calendar, today.isoformat(), ends_ns, 0, 0)
    opens_ns = new_york_ns(today, time(9, 30))
    closes_ns = new_york_ns(today, time(13 if _is_half_day(today) else 16))
    return StartDay(
        calendar, today.isoformat(), ends_ns, opens_ns, closes_ns, _is_expiration(today)
    )


def is_trading_day(day: date) -> bool:
    return day.weekday() < SATURDAY and day not in _holidays()


@cache
def _holidays() -> Container[date]:
    # The package is slow to import, and a market that is always open never needs it.
    from holidays import financial_holidays

    return financial_holidays("NYSE")


def _is_half_day(day: date) -> bool:
    """Whether `day` is July 3, December 24 or the day after Thanksgiving."""
    after_thanksgiving = day.month == 11 and day.weekday() == FRIDAY and 23 <= day.day <= 29
    return after_thanksgiving or (day.month, day.day) in ((7, 3), (12, 24))


def _is_expiration(day: date) -> bool:
    """Whether `day` is an expiration day (Rule 131A-AEMI).

    That is a month's third Friday, or the Thursday before if the Friday is a holiday.
    """
    friday = day + _DAY if day.weekday() == THURSDAY and not is_trading_day(day + _DAY) else day
    return friday.weekday() == FRIDAY and 15 <= friday.day <= 21
