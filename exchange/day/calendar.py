"""Which day it is, and its hours."""

from datetime import time, timedelta

from exchange.model.commands import StartDay
from exchange.model.terms import Calendar
from exchange.model.times import in_new_york, new_york_ns


def day_at(calendar: Calendar, time_ns: int) -> StartDay:
    """A day runs from midnight to midnight in New York."""
    today = in_new_york(time_ns).date()
    return StartDay(calendar, today.isoformat(), new_york_ns(today + timedelta(days=1), time()))
