"""The calendar, against the NYSE's holidays and early closings."""

from datetime import UTC, date, datetime, time, timedelta

import pytest

from exchange.day.calendar import day_at
from exchange.model.times import SECOND, in_new_york, new_york_ns

HOLIDAYS = {
    2007: "01-01 01-02 01-15 02-19 04-06 05-28 07-04 09-03 11-22 12-25",
    2021: "01-01 01-18 02-15 04-02 05-31 07-05 09-06 11-25 12-24",
    2022: "01-17 02-21 04-15 05-30 06-20 07-04 09-05 11-24 12-26",
    2025: "01-01 01-09 01-20 02-17 04-18 05-26 06-19 07-04 09-01 11-27 12-25",
    2026: "01-01 01-19 02-16 04-03 05-25 06-19 07-03 09-07 11-26 12-25",
    2027: "01-01 01-18 02-15 03-26 05-31 06-18 07-05 09-06 11-25 12-24",
}
HALF_DAYS = {
    2007: "07-03 11-23 12-24",
    2021: "11-26",
    2022: "11-25",
    2025: "07-03 11-28 12-24",
    2026: "11-27 12-24",
    2027: "11-26",
}


def hours(day, calendar="exchange"):
    return day_at(calendar, new_york_ns(day, time(12)))


def weekdays(year):
    days = (date(year, 1, 1) + timedelta(number) for number in range(365))
    return {f"{day:%m-%d}": hours(day) for day in days if day.weekday() < 5}


@pytest.mark.parametrize("year", HOLIDAYS)
def test_holidays_and_half_days(year):
    closes = {name: day.closes_ns for name, day in weekdays(year).items()}
    assert [name for name, ns in closes.items() if not ns] == HOLIDAYS[year].split()
    early = [name for name, ns in closes.items() if ns and in_new_york(ns).hour == 13]
    assert early == HALF_DAYS[year].split()


def test_an_expiration_on_a_holiday_moves_to_the_thursday():
    expirations = " ".join(name for name, day in weekdays(2026).items() if day.is_expiration)
    assert expirations == "01-16 02-20 03-20 04-17 05-15 06-18 07-17 08-21 09-18 10-16 11-20 12-18"


@pytest.mark.parametrize(
    ("day", "opens", "closes"),
    [("03-06", 14, 21), ("03-09", 13, 20), ("10-30", 13, 20), ("11-02", 14, 21)],
)
def test_the_hours_follow_daylight_saving(day, opens, closes):
    today = hours(date.fromisoformat(f"2026-{day}"))
    in_utc = [datetime.fromtimestamp(ns // SECOND, UTC) for ns in (today.opens_ns, today.closes_ns)]
    assert [moment.time() for moment in in_utc] == [time(opens, 30), time(closes)]


@pytest.mark.parametrize("calendar", ["exchange", "always_open"])
@pytest.mark.parametrize(("sunday", "length"), [(date(2026, 3, 8), 23), (date(2026, 11, 1), 25)])
def test_the_sunday_of_a_clock_change(calendar, sunday, length):
    today = hours(sunday, calendar)
    assert today.ends_ns - hours(sunday - timedelta(1), calendar).ends_ns == length * 3600 * SECOND
    assert today.closes_ns == (today.ends_ns if calendar == "always_open" else 0)
