"""Stories, which are plain text under headings for a terminal or a page, and their times."""

from functools import lru_cache
from typing import NamedTuple

from exchange.model.times import SECOND, in_new_york


class StoryPart(NamedTuple):
    heading: str
    lines: list[str]


class Story(NamedTuple):
    title: str
    parts: list[StoryPart]


def format_time(time_ns: int) -> str:
    """Return the date and time in New York, to the microsecond."""
    return f"{_format_second(time_ns // SECOND)}.{time_ns % SECOND // 1000:06d}"


def date_of(time_ns: int) -> str:
    """Return the date in New York, as 2026-03-11."""
    return _format_second(time_ns // SECOND)[:10]


@lru_cache(maxsize=4096)
def _format_second(seconds: int) -> str:
    return in_new_york(seconds * SECOND).strftime("%Y-%m-%d %H:%M:%S")
