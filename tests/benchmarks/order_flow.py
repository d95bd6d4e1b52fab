"""The flows that several rows share."""

from functools import cache

from venues import AAPL, MEMBER, XYZ, checked_run

from aemi import NewOrder
from aemi.cli.common import read_lines
from aemi.load import flows
from exchange.model.prices import PENNIES

# Where orders rest out of the way of every flow: a thousand prices on each side.
DISTANT_TICKS = range(40, 1_040)


@cache
def aapl(file):
    """ordermatch has only Day orders, so an execution's incoming order goes as one, not as IOC."""
    return flows.recorded_lap(read_lines(file), AAPL, [MEMBER], tif="day")


def plain(bench, senders=(MEMBER,)):
    """The harness's balanced mix, in one stock."""
    return flows.synthetic_lap(flows.MIXES["balanced"], [XYZ], senders, size=lap_size(bench))


def lap_size(bench):
    return max(500, min(flows.LAP_SIZE, bench.scaled(flows.LAP_SIZE)))


def rest(exchange, orders):
    checked_run(exchange.load(orders), messages=len(orders), leaves_orders=True)


def fill_book(exchange, count):
    """So many orders in XYZ that never trade, a lap from each of several members."""
    for first in range(0, count, flows.LAP_SIZE):
        numbers = range(first, min(count, first + flows.LAP_SIZE))
        rest(exchange, [_distant(number, f"RESTS{first}") for number in numbers])


def _distant(number, member):
    ticks = DISTANT_TICKS[number // 2 % len(DISTANT_TICKS)]
    side, ticks = ("buy", -ticks) if number % 2 else ("sell", ticks)
    return NewOrder(str(number), member, side, XYZ.lot, PENNIES.add(XYZ.price, ticks), XYZ.symbol)
