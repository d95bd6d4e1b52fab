"""Searches for the highest rate that a venue sustains, as `aemi load --sweep` asks."""

from collections.abc import Callable, Iterator

from aemi.load.results import Result

FIRST_RATE = 1_000
STEPS_MAX = 16
# The search ends once the rates that held and failed are within this share of each other.
PRECISION = 0.1
UNSENT_SHARE_MAX = 0.01


def search_rates(
    run_at: Callable[[float], Result], rate: float, limit_us: float
) -> Iterator[Result]:
    """Yield the result of each step, beginning at `rate`, with its `sustained` set.

    The rate doubles until one is not sustained, and the search then bisects. A failed check ends
    it.
    """
    held, failed = 0.0, float("inf")
    for _ in range(STEPS_MAX):
        result = run_at(rate)
        result.sustained = is_sustained(result, limit_us)
        yield result
        held, failed = (rate, failed) if result.sustained else (held, rate)
        rate = min(2 * rate, (held + failed) // 2)
        if result.failures or failed <= held * (1 + PRECISION) or rate <= held:
            return


def is_sustained(result: Result, limit_us: float) -> bool:
    """Whether a run passed its checks, sent nearly all, and had a 99th percentile within limit."""
    latency = result.order_to_report
    is_sent = result.unsent <= UNSENT_SHARE_MAX * result.messages
    return is_sent and not result.failures and latency is not None and latency.at(99) <= limit_us


def highest_sustained(results: list[Result]) -> float | None:
    """Return the highest offered rate that was sustained, or None if none was."""
    return max((result.offered_rate or 0 for result in results if result.sustained), default=None)
