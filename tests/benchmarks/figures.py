"""What a row of the suite is given, and what it gives back."""

from dataclasses import dataclass
from pathlib import Path
from statistics import median

from gateways.load.results import format_us

HEADINGS = ["Measure", "Figure", "Against", "Its figure", "Ratio", "Target", "Result"]


class WrongAnswers(Exception):
    pass


@dataclass(frozen=True)
class Bench:
    file: Path
    rounds: int
    scale: float
    minutes: float

    def scaled(self, count):
        return max(1, round(count * self.scale))

    def take_turns(self, *sides):
        """Each side's results. The sides alternate, so that a busy spell slows them all."""
        rounds = [[side() for side in sides] for _ in range(self.rounds)]
        return list(zip(*rounds))

    def medians(self, *sides):
        return [median(results) for results in self.take_turns(*sides)]


@dataclass(frozen=True)
class Figure:
    """A line of the table. A bound is on the ratio, or with no peer on the value itself."""

    measure: str
    value: float
    unit: str
    peer: str = ""
    peer_value: float | None = None
    at_least: float | None = None
    at_most: float | None = None

    def cells(self):
        if self.peer_value is None:
            judged, against = self.value, ["", "", ""]
        else:
            judged = self.value / self.peer_value
            against = [self.peer, self._spelled(self.peer_value), f"{judged:.2f}"]
        if self.at_least is not None:
            target = [f"≥ {self.at_least:g}", "met" if judged >= self.at_least else "**missed**"]
        elif self.at_most is not None:
            target = [f"≤ {self.at_most:g}", "met" if judged <= self.at_most else "**missed**"]
        else:
            target = ["", ""]
        return [self.measure, self._spelled(self.value), *against, *target]

    def _spelled(self, value):
        if self.unit == "µs" and value >= 1_000:
            return format_us(value)
        number = f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
        return f"{number}{'' if self.unit == '/s' else ' '}{self.unit}"


def markdown(figures):
    rows = [HEADINGS, ["---"] * len(HEADINGS), *(figure.cells() for figure in figures)]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
