"""Generates order flow as a lap: a list of commands that leaves the book empty, so can repeat."""

from collections.abc import Iterable, Sequence
from itertools import islice
from random import Random
from typing import NamedTuple

from aemi.load.targets import Instrument
from exchange.engine import Engine
from exchange.model.commands import Cancel, NewOrder, Quote
from exchange.model.events import OrderEvent
from exchange.model.frozen_struct import replace
from exchange.model.prices import Ticks, round_up
from exchange.model.terms import TimeInForce
from exchange.scenarios import lobster

Lap = Sequence[NewOrder | Cancel | Quote]

LAP_SIZE = 50_000
ROWS_MAX = 500_000
# Orders other than markers rest within this many ticks of the instrument's price, which keeps
# trades inside every tolerance.
TICKS = 4
LOTS_MAX = 3
# One passive order in this many is a marker. Its side, size and price are unique, so that it can be
# recognized on the feed.
MARKER_EVERY = 10
MARKER_TICKS = range(11, 36)


class Mix(NamedTuple):
    """A kind of flow: the share of requests that trade on arrival, and how many orders rest."""

    aggressive: float
    depth: int


MIXES = {
    "balanced": Mix(0.10, 200),
    "passive": Mix(0, 10_000),
    "aggressive": Mix(0.45, 200),
    "cancel-heavy": Mix(0.01, 20),
}


class LapBuilder:
    """Builds a lap, playing each command on a price-time book to know which orders rest."""

    def __init__(self, symbols: Iterable[str]) -> None:
        self.lap: list[NewOrder | Cancel] = []
        self.resting: list[NewOrder] = []
        self._resting_index: dict[str, int] = {}
        self._engine = Engine()
        for symbol in symbols:
            self._engine.submit(lobster.nasdaq_like_settings(symbol))

    def add(self, command: NewOrder | Cancel) -> None:
        """Append a command to the lap, and update `resting`."""
        self.lap.append(command)
        for event in self._engine.submit(command):
            if not isinstance(event, OrderEvent):
                continue
            name = event.order.name
            if not event.order.leaves:
                self._remove(name)
            elif isinstance(command, NewOrder) and name not in self._resting_index:
                self._resting_index[name] = len(self.resting)
                self.resting.append(command)

    def cancel(self, order: NewOrder) -> None:
        self.add(Cancel(order.name, order.by, order.symbol))

    def finish(self) -> list[NewOrder | Cancel]:
        """Cancel every resting order, and return the lap."""
        for order in list(self.resting):
            self.cancel(order)
        return self.lap

    def _remove(self, name: str) -> None:
        """Remove an order from `resting` in constant time, by moving the last into its place."""
        if (index := self._resting_index.pop(name, None)) is not None:
            last = self.resting.pop()
            if last.name != name:
                self.resting[index] = last
                self._resting_index[last.name] = index


def synthetic_lap(
    mix: Mix,
    instruments: Sequence[Instrument],
    senders: Sequence[str],
    *,
    size: int = LAP_SIZE,
    seed: int = 1,
    tif: TimeInForce = "ioc",
) -> list[NewOrder | Cancel]:
    """Return a random lap of about `size` commands. The same arguments give the same lap.

    `tif` is the time in force of the aggressive orders.
    """
    random = Random(seed)
    # Another venue's symbols may not be valid in AEMI, so the lap is built with numbers for them.
    by_number = {str(number): instrument for number, instrument in enumerate(instruments)}
    symbols = list(by_number)
    builder = LapBuilder(symbols)
    passive = 0
    while len(builder.lap) + len(builder.resting) < size:
        name, by = str(len(builder.lap)), random.choice(senders)
        lots, ticks = random.randint(1, LOTS_MAX), random.randint(1, TICKS)
        if builder.resting and random.random() < mix.aggressive:
            resting_order = random.choice(builder.resting)
            symbol, is_buy = resting_order.symbol, resting_order.side == "sell"
            builder.add(_order(name, by, symbol, by_number[symbol], is_buy, lots, -TICKS, tif))
        elif len(builder.resting) >= mix.depth:
            builder.cancel(random.choice(builder.resting))
        else:
            symbol, is_buy = random.choice(symbols), random.random() < 0.5
            marker, rest = divmod(passive, MARKER_EVERY)
            passive += 1
            if not rest:
                lots, index = divmod(marker // 2, len(MARKER_TICKS))
                is_buy, lots, ticks = marker % 2 == 0, lots + 1, MARKER_TICKS[index]
            builder.add(_order(name, by, symbol, by_number[symbol], is_buy, lots, ticks, "day"))
    return [
        replace(command, symbol=by_number[command.symbol].symbol) for command in builder.finish()
    ]


def _order(
    name: str,
    by: str,
    symbol: str,
    instrument: Instrument,
    is_buy: bool,
    lots: int,
    ticks_away: int,
    tif: TimeInForce,
) -> NewOrder:
    """Return a limit order `ticks_away` from the instrument's price. Negative is aggressive."""
    price = Ticks(instrument.tick).add(instrument.price, -ticks_away if is_buy else ticks_away)
    qty = lots * instrument.lot
    return NewOrder(name, by, "buy" if is_buy else "sell", qty, price, symbol, tif)


def recorded_lap(
    lines: Iterable[str],
    instrument: Instrument,
    senders: Sequence[str],
    *,
    tif: TimeInForce = "ioc",
) -> list[NewOrder | Cancel]:
    """Return a lap made from up to `ROWS_MAX` rows of a LOBSTER message file.

    Partial cancels are left out, sizes are rounded up to whole lots, and prices are shifted to
    begin at the instrument's price, if that is known. `tif` is the time in force of the aggressive
    orders.
    """
    builder = LapBuilder(["FILE"])
    orders: dict[str, NewOrder] = {}
    shift = 0
    for _, command in lobster.as_commands(islice(lobster.read_rows(lines), ROWS_MAX), "FILE"):
        if isinstance(command, NewOrder):
            if not orders and instrument.price:
                shift = instrument.price - command.price
            orders[command.name] = replace(
                command,
                name=str(len(builder.lap)),
                by=senders[len(orders) % len(senders)],
                qty=round_up(command.qty, instrument.lot),
                price=Ticks(instrument.tick).round_down(command.price + shift),
                tif="day" if command.tif == "day" else tif,
            )
            builder.add(orders[command.name])
        elif isinstance(command, Cancel):
            builder.cancel(orders[command.name])
    if not orders:
        raise lobster.LobsterError("no row adds an order")
    return [replace(command, symbol=instrument.symbol) for command in builder.finish()]
