"""Reading a LOBSTER message file of real Nasdaq order flow, and replaying it as commands.

The file records changes to Nasdaq's book, not its incoming orders, so each execution becomes an IOC
order against the executed order's side. Rows about orders that were added before the file begins
are skipped.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple
from unicodedata import normalize

from exchange.engine import START_NS, Engine
from exchange.model.commands import Cancel, NewOrder, Replace
from exchange.model.events import Filled, Refused
from exchange.model.settings import SymbolSettings
from exchange.model.terms import Rules
from exchange.model.times import SECOND

# LOBSTER's event types. Types 5 to 7 (hidden executions, crosses and halts) give no command.
ADD, PARTIAL_CANCEL, DELETE, EXECUTION = 1, 2, 3, 4
MEMBER = "LOBSTER"
# The most consecutive blank or title lines, so that an endless stream of them is refused.
SKIPPED_LINES_MAX = 100_000
_MIDNIGHT_NS = START_NS - 10 * 3600 * SECOND
_NUMBER = re.compile(r"[-+]?[0-9]{1,18}(\.[0-9]*)?([eE][-+]?0?[0-9])?")


class LobsterError(ValueError):
    """Raised for a malformed LOBSTER message file. The message names the line and the cause."""


class LobsterRow(NamedTuple):
    """One row of a LOBSTER file.

    `time_ns` counts from midnight, `kind` is the event type, and `order` is Nasdaq's order id.
    `is_buy` is the side of that resting order, even in an execution.
    """

    time_ns: int
    kind: int
    order: str
    qty: int
    price: int
    is_buy: bool


@dataclass
class ReplayResult:
    """The counts from a replay. The field names are the keys of `aemi replay --json`.

    `passed_over` counts the rows that gave no command. An execution is `matched` if its IOC order
    filled only the order that Nasdaq filled, and for the same size.
    """

    rows: int = 0
    commands: int = 0
    passed_over: int = 0
    refused: int = 0
    executions: int = 0
    matched: int = 0


def read_rows(lines: Iterable[str]) -> Iterator[LobsterRow]:
    """Yield the rows of a LOBSTER file, skipping blank lines and any titles above the first row."""
    started = False
    last_row = 0
    for number, line in enumerate(lines, 1):
        cells = _split_cells(number, line)
        started = started or sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) >= 3
        if started and any(cells):
            last_row = number
            yield _parse_row(number, cells)
        elif number - last_row > SKIPPED_LINES_MAX:
            raise LobsterError(
                f"lines {last_row + 1} to {number}: no row is time,type,order id,shares,price,side"
            )
    if not started:
        raise LobsterError("no row is time,type,order id,shares,price,side")


def _split_cells(number: int, line: str) -> list[str]:
    """Split a line at commas or, where a comma is the decimal mark, at semicolons or tabs."""
    delimiter = next((mark for mark in ";\t" if mark in line), ",")
    try:
        [cells] = csv.reader([normalize("NFKC", line).strip()], delimiter=delimiter)
    except csv.Error as error:
        raise LobsterError(f"line {number}: {error}") from None
    cells = [cell.strip().replace("\N{MINUS SIGN}", "-") for cell in cells]
    return cells if delimiter == "," else [cell.replace(",", ".") for cell in cells]


def _parse_row(number: int, cells: list[str]) -> LobsterRow:
    if len(cells) < 6:
        raise LobsterError(f"line {number}: a row is time,type,order id,shares,price,side")
    seconds, _, order_text, qty_text, *_ = cells
    if not _NUMBER.fullmatch(seconds) or not 0 <= Decimal(seconds) < 86_400:
        raise LobsterError(f"line {number}: {seconds[:40]!r} is not seconds after midnight")
    if re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", qty_text):
        raise LobsterError(
            f"line {number}: the shares could be {qty_text[:-4]} or {qty_text.replace('.', '')}; "
            "write them with no separator"
        )
    kind, order, qty, price, side = (_parse_int(number, cell) for cell in cells[1:6])
    if "e" in order_text.lower() and order and int(Decimal(order_text).as_tuple().exponent) > 0:
        raise LobsterError(
            f"line {number}: the order id {order_text[:40]} has lost its last digits"
        )
    if not 1 <= kind <= 7 or side not in (1, -1):
        raise LobsterError(f"line {number}: the type must be 1 to 7, and the side 1 or -1")
    if kind <= EXECUTION and (qty <= 0 or price <= 0):
        raise LobsterError(f"line {number}: the shares and the price must be above zero")
    if max(qty, price) >= 10**18:
        raise LobsterError(f"line {number}: the shares and the price have at most 18 digits")
    return LobsterRow(int(Decimal(seconds) * SECOND), kind, str(order), qty, price, side == 1)


def _parse_int(number: int, cell: str) -> int:
    if not _NUMBER.fullmatch(cell) or int(Decimal(cell)) != Decimal(cell):
        raise LobsterError(f"line {number}: {cell[:40]!r} is not a whole number")
    return int(Decimal(cell))


def as_commands(
    rows: Iterable[LobsterRow], symbol: str
) -> Iterator[tuple[LobsterRow, NewOrder | Cancel | Replace | None]]:
    """Yield each row with the command that reproduces it, or with None if the row is skipped."""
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


def nasdaq_like_settings(name: str, rules: Rules = "aemi") -> SymbolSettings:
    """Return settings that make a symbol trade as on Nasdaq, with no specialist and no tolerances.

    The round lot is one share, because a third of Nasdaq's orders are odd lots.
    """
    return SymbolSettings(
        name, "utp", specialist="none", rules=rules, round_lot=1, tolerances=False
    )


def replay(lines: Iterable[str], rules: Rules = "aemi") -> ReplayResult:
    """Replay a LOBSTER file through a new engine, and count the executions that match Nasdaq's."""
    engine = Engine(start_ns=_MIDNIGHT_NS)
    engine.submit(nasdaq_like_settings("REPLAY", rules))
    result = ReplayResult()
    for row, command in as_commands(read_rows(lines), "REPLAY"):
        result.rows += 1
        if command is None:
            result.passed_over += 1
            continue
        engine.advance(max(engine.now_ns, _MIDNIGHT_NS + row.time_ns))
        events = engine.submit(command)
        result.commands += 1
        result.refused += isinstance(events[0], Refused)
        if row.kind == EXECUTION:
            fills = [e for e in events if isinstance(e, Filled) and e.step != "aggressor"]
            result.executions += 1
            result.matched += [(f.order.name, f.qty) for f in fills] == [(row.order, row.qty)]
    return result
