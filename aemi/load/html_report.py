"""The load test's report: one self-contained HTML file, with latency plotted against rate."""

from html import escape
from math import ceil, floor, log10

from aemi.load import summary
from aemi.load.results import Result

WIDTH, HEIGHT = 760, 420
LEFT, RIGHT, TOP, BOTTOM = 70, 600, 20, 365
# Each plotted series: its name, its colour, whether it is order-to-feed, and its percentile.
SERIES = (
    ("Report, 99.9%", "#d55e00", False, 99.9),
    ("Report, 99%", "#e69f00", False, 99),
    ("Report, median", "#0072b2", False, 50),
    ("Feed, 99%", "#cc79a7", True, 99),
    ("Feed, median", "#009e73", True, 50),
)
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 52rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: right; border-bottom: 1px solid #ccc }
svg { width: 100%; font-size: 13px }
"""


def render_report(description: list[str], results: list[Result]) -> str:
    """Return the HTML report for one run, or for the steps of a rate search."""
    in_order = sorted(results, key=_rate_of)
    if results[0].sustained is None:
        findings, table = summary.totals_lines(results[0]), summary.latency_table(results[0])
    else:
        findings = [summary.rate_search_line(results)]
        table = [summary.STEP_HEADINGS, *map(summary.step_row, in_order)]
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8"><title>Load test</title>',
            f"<style>{STYLE}</style><h1>Load test</h1>",
            *(f"<p>{escape(line)}</p>" for line in [*description, *findings]),
            _plot(in_order),
            _table(table),
            *(f"<p>{escape(line)}</p>" for line in summary.warnings_and_failures(in_order)),
            f"<p>{summary.verdict(results)}</p></html>\n",
        ]
    )


def _rate_of(result: Result) -> float:
    return max(1, result.offered_rate or result.rate)


def _table(table: summary.Table) -> str:
    rows = (
        "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row)
        for row, tag in zip(table, ["th", *["td"] * len(table)])
    )
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


class _Axis:
    """A logarithmic axis from pixel `start` to pixel `end`, spanning whole powers of ten."""

    def __init__(self, values: list[float], start: int, end: int) -> None:
        self._low = floor(log10(min(values, default=1)))
        self._high = max(self._low + 1, ceil(log10(max(values, default=1))))
        self._start, self._end = start, end
        self.ticks = [10**power for power in range(self._low, self._high + 1)]

    def position(self, value: float) -> float:
        share = (log10(value) - self._low) / (self._high - self._low)
        return round(self._start + share * (self._end - self._start), 1)


def _plot(results: list[Result]) -> str:
    """Return the SVG plot of latency against rate."""
    series = {
        (name, colour): points
        for name, colour, is_feed, percentile in SERIES
        if (points := _points(results, is_feed, percentile))
    }
    x_axis = _Axis([_rate_of(result) for result in results], LEFT, RIGHT)
    y_axis = _Axis([latency for points in series.values() for _, latency in points], BOTTOM, TOP)
    parts = [_text((LEFT + RIGHT) / 2, HEIGHT - 10, "middle", "Messages a second")]
    for rate in x_axis.ticks:
        x = x_axis.position(rate)
        parts.append(f'<path d="M{x} {TOP}V{BOTTOM}" stroke="#ddd"/>')
        parts.append(_text(x, BOTTOM + 20, "middle", f"{rate:,}"))
    for latency_us in y_axis.ticks:
        y = y_axis.position(latency_us)
        unit = min(2, int(log10(latency_us)) // 3)
        label = f"{latency_us // 1_000**unit} {('µs', 'ms', 's')[unit]}"
        parts.append(f'<path d="M{LEFT} {y}H{RIGHT}" stroke="#ddd"/>')
        parts.append(_text(LEFT - 8, y + 4, "end", label))
    for number, ((name, colour), points) in enumerate(series.items()):
        positions = [(x_axis.position(rate), y_axis.position(latency)) for rate, latency in points]
        line = " ".join(f"{x},{y}" for x, y in positions)
        legend_x, legend_y = RIGHT + 25, TOP + 10 + 22 * number
        dots = [*positions, (legend_x, legend_y)]
        parts.append(f'<polyline points="{line}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts += [f'<circle cx="{x}" cy="{y}" r="4" fill="{colour}"/>' for x, y in dots]
        parts.append(_text(legend_x + 10, legend_y + 4, "start", name))
    opening = f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="Latency against rate">'
    return "\n".join([opening, *parts, "</svg>"])


def _points(results: list[Result], is_feed: bool, percentile: float) -> list[tuple[float, float]]:
    """Return one series as (rate, latency in microseconds), for the results that measured it."""
    return [
        (_rate_of(result), max(1, latency.at(percentile)))
        for result in results
        if (latency := result.order_to_feed if is_feed else result.order_to_report) is not None
    ]


def _text(x: float, y: float, anchor: str, text: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{text}</text>'
