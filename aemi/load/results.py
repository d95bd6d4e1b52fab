"""The results of a load run. Their field names are the keys of `aemi load --json`."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from hdrh.histogram import HdrHistogram

from aemi.load.timing import LATENCY_MAX_NS, Samples

PERCENTILES = (50, 90, 99, 99.9, 99.99)


@dataclass(frozen=True)
class Latency:
    """A latency distribution. `histogram` is in nanoseconds, in HdrHistogram's Base64 form."""

    count: int
    percentiles_us: dict[str, float]
    histogram: str

    def at(self, percentile: float | str) -> float:
        """Return the latency in microseconds at one of `PERCENTILES`, or at "max"."""
        return self.percentiles_us[str(percentile)]


@dataclass
class Result:
    """One run's figures. `messages` counts the requests that were sent while the clock ran."""

    offered_rate: float | None
    seconds: float
    messages: int
    # Requests that fell due, but could not be sent before the time was up.
    unsent: int
    cpu_share: float
    order_to_report: Latency | None
    order_to_feed: Latency | None
    send_lag: Latency | None
    rate: float = 0
    orders: int = 0
    refused: int = 0
    fills: int = 0
    shares_bought: int = 0
    shares_sold: int = 0
    unanswered: int = 0
    left_open: int = 0
    # None unless the run is a step of a rate search.
    sustained: bool | None = None
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def latency_of(parts: Iterable[Samples]) -> Latency | None:
    """Merge samples into one distribution, or return None if there are none."""
    histogram = HdrHistogram(1, LATENCY_MAX_NS, 3)
    for samples in parts:
        for latency_ns, count in samples.buckets():
            histogram.record_value(latency_ns, count)
    if not histogram.get_total_count():
        return None
    values_ns = histogram.get_percentile_to_value_dict(PERCENTILES)
    values_ns["max"] = histogram.get_max_value()
    return Latency(
        histogram.get_total_count(),
        {str(key): round(value_ns / 1_000, 1) for key, value_ns in values_ns.items()},
        histogram.encode().decode(),
    )


def format_us(microseconds: float) -> str:
    """Format a latency in µs, ms or s, whichever suits its size."""
    if microseconds < 1_000:
        return f"{microseconds:.0f} µs"
    if microseconds < 1_000_000:
        return f"{microseconds / 1_000:.{2 if microseconds < 10_000 else 1}f} ms"
    return f"{microseconds / 1_000_000:.2f} s"
