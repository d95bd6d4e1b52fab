"""Real order flow: a LOBSTER message file, as commands.

The file holds Nasdaq's book, not its incoming orders, so an execution stands for an IOC order
against that side. Rows about orders that were added before the file begins are passed over.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple
from unicodedata import normalize

from exchange.engine import START_NS, Venue
from exchange.model.commands import Cancel, NewOrder, Replace
from exchange.model.events import Filled, Refused
from exchange.model.settings import SymbolSettings
from exchange.model.times import SECOND

ADD, PARTIAL_CANCEL, DELETE, EXECUTION = 1, 2, 3, 4
MEMBER = "LOBSTER"
# So many lines running may be blank, or titles. It ends a stream that holds nothing else.
SKIPPED_LINES_MAX = 100_000
_MIDNIGHT_NS = START_NS - 10 * 3600 * SECOND
_NUMBER = re.compile(r"[-+]?[0-9]{1,18}(\.[0-9]*)?([eE][-+]?0?[0-9])?")


class LobsterError(ValueError):
    """The message names the line and the cause."""


class Row(NamedTuple):
    time_ns: int
    kind: int
    order: str
    qty: int
    price: int
    is_buy: bool


@dataclass
class Replay:
    """An execution is matched if its IOC fills just the order that Nasdaq filled, for as much."""

    rows: int = 0
    commands: int = 0
    passed_over: int = 0
    refused: int = 0
    executions: int = 0
    matched: int = 0


def read_rows(lines: Iterable[str]) -> Iterator[Row]:
    """Blank rows are skipped, and so are rows of words above the first row of numbers."""
    started = False
    last_row = 0
    for number, line in enumerate(lines, 1):
        cells = _cells(number, line)
        started = started or sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= 3
        if started and any(cells):
            last_row = number
            yield _row(number, cells)
        elif number - last_row > SKIPPED_LINES_MAX:
            raise LobsterError(
                f"lines {last_row + 1} to {number}: no row is time,type,order id,shares,price,side"
            )
    if not started:
        raise LobsterError("no row is time,type,order id,shares,price,side")


def _cells(number: int, line: str) -> list[str]:
    delimiter = next((mark for mark in ";\t" if mark in line), ",")
    try:
        [cells] = csv.reader([normalize("NFKC", line).strip()], delimiter=delimiter)
    except csv.Error as error:
        raise LobsterError(f"line {number}: {error}") from None
    cells = [cell.strip().replace("\N{MINUS SIGN}", "-") for cell in cells]
    return cells if delimiter == "," else [cell.replace(",", ".") for cell in cells]


def _row(number: int, cells: list[str]) -> Row:
    if len(cells) < 6:
        raise LobsterError(f"line {number}: a row is time,type,order id,shares,price,side")
    if not _NUMBER.fullmatch(cells[0]) or not 0 <= Decimal(cells[0]) < 86_400:
        raise LobsterError(f"line {number}: {cells[0][:40]!r} is not seconds after midnight")
    if re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", cells[3]):
        raise LobsterError(
            f"line {number}: the shares could be {cells[3][:-4]} or {cells[3].replace('.', '')}; "
            "write them with no separator"
        )
    kind, order, qty, price, side = (_whole(number, cell) for cell in cells[1:6])
    if "e" in cells[2].lower() and order and int(Decimal(cells[2]).as_tuple().exponent) > 0:
        raise LobsterError(f"line {number}: the order id {cells[2][:40]} has lost its last digits")
    if not 1 <= kind <= 7 or side not in (1, -1):
        raise LobsterError(f"line {number}: the type must be 1 to 7, and the side 1 or -1")
    if kind <= EXECUTION and (qty <= 0 or price <= 0):
        raise LobsterError(f"line {number}: the shares and the price must be above zero")
    if max(qty, price) >= 10**18:
        raise LobsterError(f"line {number}: the shares and the price have at most 18 digits")
    return Row(int(Decimal(cells[0]) * SECOND), kind, str(order), qty, price, side == 1)


def _whole(number: int, cell: str) -> int:
    if not _NUMBER.fullmatch(cell) or int(Decimal(cell)) != Decimal(cell):
        raise LobsterError(f"line {number}: {cell[:40]!r} is not a whole number")
    return int(Decimal(cell))


def as_commands(
    rows: Iterable[Row], symbol: str
) -> Iterator[tuple[Row, NewOrder | Cancel | Replace | None]]:
    totals: dict[str, int] = {}
    for number, row in enumerate(rows):
        command: NewOrder | Cancel | Replace | None = None
        if row.kind == ADD:
            totals[row.order] = row.qty
            command = NewOrder(
                row.order, MEMBER, "buy" if row.is_buy else "sell", row.qty, row.price, symbol
            )
        elif row.order not in totals:
            pass
        elif row.kind == PARTIAL_CANCEL:
            totals[row.order] -= row.qty
            command = Replace(row.order, MEMBER, symbol, qty=totals[row.order])
        elif row.kind == DELETE:
            del totals[row.order]
            command = Cancel(row.order, MEMBER, symbol)
        elif row.kind == EXECUTION:
            name = f"X{number}"
            command = NewOrder(
                name, MEMBER, "sell" if row.is_buy else "buy", row.qty, row.price, symbol, "ioc"
            )
        yield row, command


def plain_symbol(name: str) -> SymbolSettings:
    """Nasdaq's market: a third of its orders are odd lots, and it has no specialist."""
    return SymbolSettings(name, "utp", specialist="none", round_lot=1, tolerances=False)


def replay(lines: Iterable[str]) -> Replay:
    venue = Venue(start_ns=_MIDNIGHT_NS)
    venue.submit(plain_symbol("REPLAY"))
    result = Replay()
    for row, command in as_commands(read_rows(lines), "REPLAY"):
        result.rows += 1
        if command is None:
            result.passed_over += 1
            continue
        venue.advance(max(venue.now_ns, _MIDNIGHT_NS + row.time_ns))
        events = venue.submit(command)
        result.commands += 1
        result.refused += isinstance(events[0], Refused)
        if row.kind == EXECUTION:
            fills = [e for e in events if isinstance(e, Filled) and e.step != "aggressor"]
            result.executions += 1
            result.matched += [(f.order.name, f.qty) for f in fills] == [(row.order, row.qty)]
    return result
