"""Order flow, as a lap of commands that ends with an empty book and so can be repeated."""

from collections.abc import Iterable, Sequence
from itertools import islice
from random import Random
from typing import NamedTuple

from msgspec import structs

from aemi.load.targets import Instrument
from exchange.engine import Venue
from exchange.model.commands import Cancel, NewOrder, Quote
from exchange.model.events import OrderEvent
from exchange.model.prices import add_ticks, on_tick, round_up
from exchange.model.terms import TimeInForce
from exchange.scenarios import lobster

Lap = Sequence[NewOrder | Cancel | Quote]

LAP_SIZE = 50_000
ROWS_MAX = 500_000
# Orders rest within so many ticks of the price, which keeps trades inside every tolerance.
TICKS = 4
LOTS_MAX = 3
# One passive order in so many is a marker: it has terms of its own, by which the feed shows it.
MARKER_EVERY = 10
MARKER_TICKS = range(11, 36)


class Mix(NamedTuple):
    """The share of requests that trade on arrival, and how many orders rest meanwhile."""

    aggressive: float
    depth: int


MIXES = {
    "balanced": Mix(0.10, 200),
    "passive": Mix(0, 10_000),
    "aggressive": Mix(0.45, 200),
    "cancel-heavy": Mix(0.01, 20),
}


class Rehearsal:
    """Plays a lap on a price-time book as it is written, to know which orders rest."""

    def __init__(self, symbols: Iterable[str]) -> None:
        self.lap: list[NewOrder | Cancel] = []
        self.resting: list[NewOrder] = []
        self._places: dict[str, int] = {}
        self._venue = Venue()
        for symbol in symbols:
            self._venue.submit(lobster.plain_symbol(symbol))

    def add(self, command: NewOrder | Cancel) -> None:
        self.lap.append(command)
        for event in self._venue.submit(command):
            if not isinstance(event, OrderEvent):
                continue
            name = event.order.name
            if not event.order.leaves:
                self._remove(name)
            elif isinstance(command, NewOrder) and name not in self._places:
                self._places[name] = len(self.resting)
                self.resting.append(command)

    def cancel(self, order: NewOrder) -> None:
        self.add(Cancel(order.name, order.by, order.symbol))

    def finish(self) -> list[NewOrder | Cancel]:
        for order in list(self.resting):
            self.cancel(order)
        return self.lap

    def _remove(self, name: str) -> None:
        if (place := self._places.pop(name, None)) is not None:
            last = self.resting.pop()
            if last.name != name:
                self.resting[place] = last
                self._places[last.name] = place


def synthetic(
    mix: Mix,
    instruments: Sequence[Instrument],
    senders: Sequence[str],
    *,
    size: int = LAP_SIZE,
    seed: int = 1,
    tif: TimeInForce = "ioc",
) -> list[NewOrder | Cancel]:
    """`tif` is that of the aggressive orders. The same arguments give the same lap."""
    random = Random(seed)
    # Another venue's symbols may not be spelled as ours are, so the rehearsal numbers them.
    stage = {str(number): instrument for number, instrument in enumerate(instruments)}
    symbols = list(stage)
    book = Rehearsal(symbols)
    passive = 0
    while len(book.lap) + len(book.resting) < size:
        name, by = str(len(book.lap)), random.choice(senders)
        lots, ticks = random.randint(1, LOTS_MAX), random.randint(1, TICKS)
        if book.resting and random.random() < mix.aggressive:
            met = random.choice(book.resting)
            symbol, is_buy = met.symbol, met.side == "sell"
            book.add(_order(name, by, symbol, stage[symbol], is_buy, lots, -TICKS, tif))
        elif len(book.resting) >= mix.depth:
            book.cancel(random.choice(book.resting))
        else:
            symbol, is_buy = random.choice(symbols), random.random() < 0.5
            marker, rest = divmod(passive, MARKER_EVERY)
            passive += 1
            if not rest:
                lots, place = divmod(marker // 2, len(MARKER_TICKS))
                is_buy, lots, ticks = marker % 2 == 0, lots + 1, MARKER_TICKS[place]
            book.add(_order(name, by, symbol, stage[symbol], is_buy, lots, ticks, "day"))
    return [structs.replace(step, symbol=stage[step.symbol].symbol) for step in book.finish()]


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
    price = add_ticks(instrument.price, -ticks_away if is_buy else ticks_away)
    qty = lots * instrument.lot
    return NewOrder(name, by, "buy" if is_buy else "sell", qty, price, symbol, tif)


def recorded(
    lines: Iterable[str],
    instrument: Instrument,
    senders: Sequence[str],
    *,
    tif: TimeInForce = "ioc",
) -> list[NewOrder | Cancel]:
    """A LOBSTER file, without its partial cancels, moved to begin at the instrument's price."""
    book = Rehearsal(["FILE"])
    orders: dict[str, NewOrder] = {}
    shift = 0
    for _, command in lobster.as_commands(islice(lobster.read_rows(lines), ROWS_MAX), "FILE"):
        if isinstance(command, NewOrder):
            if not orders and instrument.price:
                shift = instrument.price - command.price
            orders[command.name] = structs.replace(
                command,
                name=str(len(book.lap)),
                by=senders[len(orders) % len(senders)],
                qty=round_up(command.qty, instrument.lot),
                price=on_tick(command.price + shift),
                tif="day" if command.tif == "day" else tif,
            )
            book.add(orders[command.name])
        elif isinstance(command, Cancel):
            book.cancel(orders[command.name])
    if not orders:
        raise lobster.LobsterError("no row adds an order")
    return [structs.replace(step, symbol=instrument.symbol) for step in book.finish()]
