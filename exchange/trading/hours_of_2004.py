"""The hours in which Auto-Ex 2004 is off (Rule 128A(c))."""

from exchange.model.times import MINUTE
from exchange.state.post import Post


def off_periods(post: Post) -> list[tuple[int, int]]:
    """Return the start and end of each period today in which Auto-Ex 2004 is off.

    It stops at 15:59. In a symbol that trades until 16:15, it runs again from 16:01 to 16:14.
    """
    day, closes_ns = post.ledger.day, post.closes_ns()
    if day.calendar != "exchange":
        return []
    last = (closes_ns - MINUTE, day.ends_ns)
    if closes_ns == day.closes_ns:
        return [last]
    return [(day.closes_ns - MINUTE, day.closes_ns + MINUTE), last]


def is_outside_hours(post: Post) -> bool:
    now_ns = post.ledger.now_ns
    return any(start_ns <= now_ns < end_ns for start_ns, end_ns in off_periods(post))
