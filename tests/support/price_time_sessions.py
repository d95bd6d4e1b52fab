"""An engine and the lines of its random session under price-time rules, both chosen by the seed."""

from contextlib import contextmanager
from datetime import date, time

from exchange.engine import Engine
from exchange.model.times import new_york_ns
from extreme_flow import ExtremePriceTimeFlow
from price_time_flow import PriceTimeFlow

START_NS = new_york_ns(date(2026, 3, 11), time(9))


def calendar_of(seed):
    """Every third session has two days, with their openings and closes."""
    return "always_open" if seed % 3 else "exchange"


def new_engine(seed):
    return Engine(calendar=calendar_of(seed), start_ns=START_NS)


def lines_of(engine, seed, flow_type=None):
    """Unless a type of flow is given, every fourth is extreme."""
    flow = (flow_type or (PriceTimeFlow if seed % 4 else ExtremePriceTimeFlow))(engine, seed)
    return flow.lines(250) if calendar_of(seed) == "always_open" else flow.days(length=40)


@contextmanager
def noted(lines, heading=""):
    """Yields the lines, and adds to any error those that were taken."""
    taken = [heading]

    def take():
        for line in lines:
            taken.append(line)
            yield line

    try:
        yield take()
    except Exception as error:
        error.add_note("\n".join(taken))
        raise
