"""What a row of the suite is given, and what it gives back."""

from dataclasses import dataclass
from pathlib import Path
from statistics import median

from aemi.load.results import format_us

HEADINGS = ["Measure", "Figure", "Against", "Its figure", "Ratio", "Target", "Result"]


class WrongAnswers(Exception):
    pass


@dataclass(frozen=True)
class Bench:
    file: Path
    rounds: int
    scale: float
    minutes: float
    # Of `growth`, only the lines with this text in their titles.
    only: str = ""
    # Whether a row gives only its headline figures, and skips the work for the others.
    is_headline: bool = False
    # Of `instructions`, a folder in which to leave the inputs and profiles.
    keep: Path | None = None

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

    def judged(self):
        return self.value if self.peer_value is None else self.value / self.peer_value

    def is_missed(self):
        if self.at_least is not None:
            return self.judged() < self.at_least
        return self.at_most is not None and self.judged() > self.at_most

    def cells(self):
        if self.peer_value is None:
            against = ["", "", ""]
        else:
            against = [self.peer, self._spelled(self.peer_value), f"{self.judged():.2f}"]
        result = "**missed**" if self.is_missed() else "met"
        if self.at_least is not None:
            target = [f"≥ {self.at_least:,g}", result]
        elif self.at_most is not None:
            target = [f"≤ {self.at_most:,g}", result]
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
