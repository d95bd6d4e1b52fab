"""Formats results as sentences and tables, for both the terminal and the HTML report."""

from aemi.load.rate_search import highest_sustained
from aemi.load.results import PERCENTILES, Latency, Result, format_us

Table = list[list[str]]

_COLUMNS = [*map(str, PERCENTILES), "max"]
STEP_HEADINGS = ["Offered/s", "Answered/s", "50%", "99%", "99.9%", "Feed 99%", "CPU", "Sustained"]


def totals_lines(result: Result) -> list[str]:
    """Return two lines with a run's totals: its messages and rate, then its orders and fills."""
    others = abs(result.shares_bought - result.shares_sold)
    rest = f"; the other {others:,} were traded with somebody else" if others else ""
    return [
        f"{result.messages:,} messages in {result.seconds:.1f} s: {result.rate:,.0f} a second. "
        f"The harness used {result.cpu_share:.0%} of a core.",
        f"{result.orders:,} orders, {result.refused:,} refused. {result.fills:,} fills: "
        f"{result.shares_bought:,} shares bought and {result.shares_sold:,} sold{rest}.",
    ]


def verdict(results: list[Result]) -> str:
    """Return the sentence that says whether the checks passed."""
    if any(result.failures for result in results):
        return "The checks failed."
    return "Every order was answered, the fills balance, and no order was left behind."


def rate_search_line(results: list[Result]) -> str:
    """Return the sentence that gives a rate search's highest sustained rate."""
    if (rate := highest_sustained(results)) is None:
        return "No rate was sustained."
    return f"Highest sustained rate: {rate:,.0f} messages a second."


def latency_table(result: Result) -> Table:
    """Return a row of headings, and a row of percentiles for each latency that was measured."""
    latencies = {
        "Order to report": result.order_to_report,
        "Order to feed": result.order_to_feed,
        "Send lag": result.send_lag,
    }
    return [
        ["", "Count", *(f"{percentile}%" for percentile in PERCENTILES), "Max"],
        *(
            [name, f"{latency.count:,}", *(format_us(latency.at(key)) for key in _COLUMNS)]
            for name, latency in latencies.items()
            if latency is not None
        ),
    ]


def step_row(result: Result) -> list[str]:
    """Return the row for one step of a rate search, to go under `STEP_HEADINGS`."""
    return [
        f"{result.offered_rate or 0:,.0f}",
        f"{result.rate:,.0f}",
        *(_cell(result.order_to_report, percentile) for percentile in (50, 99, 99.9)),
        _cell(result.order_to_feed, 99),
        f"{result.cpu_share:.0%}",
        "yes" if result.sustained else "no",
    ]


def warnings_and_failures(results: list[Result]) -> list[str]:
    """Return a line for each warning and failure. In a rate search, each gives its rate."""
    return [
        f"{kind}{'' if run.sustained is None else f' at {run.offered_rate:,.0f}/s'}: {text}"
        for run in results
        for kind, texts in (("Warning", run.warnings), ("Failed", run.failures))
        for text in texts
    ]


def _cell(latency: Latency | None, percentile: float) -> str:
    return "-" if latency is None else format_us(latency.at(percentile))
