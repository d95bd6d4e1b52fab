"""Which day it is, and its hours."""

from datetime import time, timedelta

from exchange.model.commands import StartDay
from exchange.model.terms import Calendar
from exchange.model.times import in_new_york, new_york_ns


def day_at(calendar: Calendar, time_ns: int) -> StartDay:
    """A day runs from midnight to midnight in New York."""
    today = in_new_york(time_ns).date()
    ends_ns = new_york_ns(today + timedelta(days=1), time())
    if calendar == "always_open":
        return StartDay(calendar, today.isoformat(), ends_ns, 0, ends_ns)
    hours = new_york_ns(today, time(9, 30)), new_york_ns(today, time(16))
    return StartDay(calendar, today.isoformat(), ends_ns, *hours)
