"""Reads lists of symbols and members from CSV files, as spreadsheets save them.

Each column is a configuration key. The delimiter, the header row and the decimal mark are detected
from the file.
"""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple
from unicodedata import normalize

from exchange.model.command_syntax import did_you_mean, field_format, keys_of
from exchange.model.frozen_struct import FrozenStruct

DELIMITERS = ",;\t|"
# The header must be within this many lines of the top.
TITLE_LINES_MAX = 50
_NAME_COLUMNS = ("symbol", "ticker", "member")
# These columns are ignored. Other unknown ones are refused, so a misspelt `password` is noticed.
_COMMENT_COLUMN = re.compile(r"#.*|notes?|comments?|remarks?|description|company")
_EXPONENT = re.compile(r"[0-9]([.,][0-9]{1,20})?[eE][-+]?[01]?[0-9]")
_BOOLEANS = {"yes": "true", "y": "true", "1": "true", "no": "false", "n": "false", "0": "false"}
# Such as 1,250 or 1.250, where the mark may separate either thousands or decimals.
_AMBIGUOUS_NUMBER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_NUMBER_BY_DECIMAL_MARK = {
    ".": re.compile(r"([0-9]*|[1-9][0-9]{0,2}([, '\u2019][0-9]{3})+)(\.[0-9]*)?"),
    ",": re.compile(r"([0-9]*|[1-9][0-9]{0,2}([. '\u2019][0-9]{3})+)(,[0-9]*)?"),
}

# The kind of value in each column: "whole", "decimal", "boolean" or "text".
Columns = Mapping[str, str]
_COLUMN_KINDS: dict[object, str] = {
    int: "whole",
    bool: "boolean",
    **dict.fromkeys(("price", "amount", "percent", "duration", "bands"), "decimal"),
}


class CsvError(ValueError):
    """A CSV file that cannot be read. The message gives the line and the cause."""


class CsvRow(NamedTuple):
    """One row's non-empty cells by key, and the line on which the row begins."""

    line: int
    cells: dict[str, str]


class _Header(NamedTuple):
    delimiter: str
    line: int
    keys: list[str]


def columns_of(declaration: type[FrozenStruct], extra_keys: Mapping[str, object]) -> Columns:
    """Return the allowed columns: a declaration's keys, and `extra_keys` (type hints by key)."""
    tags = {key: field_format(declaration, field) for key, field in keys_of(declaration).items()}
    tags |= {key: hint for key, hint in extra_keys.items() if key != "declared"}
    return {key: _COLUMN_KINDS.get(tag, "text") for key, tag in tags.items()}


def parse_csv(text: str, columns: Columns) -> list[CsvRow]:
    """Parse a CSV file into rows with normalized cells, or raise `CsvError`.

    Rows above the header, blank rows, comments and repeats of the header are skipped. An empty cell
    is left out, so that its key takes the default.
    """
    delimiter, header_line, header = _find_header(text, columns)
    for key in header:
        if not key or _COMMENT_COLUMN.fullmatch(key):
            continue
        if key not in columns:
            raise CsvError(
                f"line {header_line}: unknown column {key!r} (one that begins with # is skipped); "
                + did_you_mean(key, columns)
            )
        if header.count(key) > 1:
            raise CsvError(f"line {header_line}: two columns are named {key!r}")
    rows = [
        _parse_row(line, header, cells)
        for line, cells in _records(text, delimiter)
        if line > header_line and any(cells) and not cells[0].startswith(("#", "```"))
        if _as_keys(cells) != header
    ]
    if not rows:
        raise CsvError(f"no row follows the header on line {header_line}")
    if len(rows) > 1 and rows[-1].cells.get("name", "").lower() in ("total", "totals"):
        raise CsvError(
            f"line {rows[-1].line}: this looks like a row of totals; delete it, "
            "or if it is a name, move it up"
        )
    mark = _decimal_mark(rows, columns) or ("." if delimiter == "," else "")
    first_lines: dict[str, int] = {}
    for line, cells in rows:
        if "name" in cells and (first := first_lines.setdefault(cells["name"], line)) != line:
            raise CsvError(f"line {line}: {cells['name'][:40]} is on line {first} already")
        for key, cell in cells.items():
            cells[key] = _normalize_cell(f"line {line}: {key}", cell, columns[key], mark)
    return rows


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each CSV record as (the line on which it begins, its trimmed cells)."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, [cell.strip().strip("\ufeff\u200b") for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise CsvError(f"line {line}: {error}") from None


def _find_header(text: str, columns: Collection[str]) -> _Header:
    """Return the header's delimiter, line and keys.

    The header is the row with a name column that has the most known columns; on a tie, the first.
    """
    top = "\n".join(text.split("\n", TITLE_LINES_MAX)[:TITLE_LINES_MAX])
    found = [
        _Header(delimiter, line, keys)
        for delimiter in DELIMITERS
        for line, cells in _records(top, delimiter)
        if "name" in (keys := _as_keys(cells))
    ]
    if not found:
        some = ",".join(list(columns)[:3])
        raise CsvError(f"line 1: the columns need a header with `name` in it, such as {some}")
    return min(found, key=lambda header: (-len(set(header.keys) & set(columns)), header.line))


def _as_keys(cells: list[str]) -> list[str]:
    """Convert header cells to keys: `Round Lot` to `round_lot`, and `Ticker` to `name`."""
    keys = [re.sub(r"[\s-]+", "_", normalize("NFKC", cell).lower()) for cell in cells]
    return keys if "name" in keys else ["name" if key in _NAME_COLUMNS else key for key in keys]


def _parse_row(line: int, header: list[str], cells: list[str]) -> CsvRow:
    """Pair a row's cells with the header's keys, leaving out empty cells and comment columns."""
    for place, cell in enumerate(cells):
        if cell and not any(header[place : place + 1]):
            raise CsvError(
                f"line {line}: column {place + 1} has a value but no header; name the column, "
                "or put quotes around a value that holds the separator"
            )
        if "\n" in cell and not _COMMENT_COLUMN.fullmatch(header[place]):
            raise CsvError(f"line {line}: a quote in column {place + 1} is not closed on its line")
    pairs = zip(header, cells)
    return CsvRow(
        line, {key: cell for key, cell in pairs if cell and not _COMMENT_COLUMN.fullmatch(key)}
    )


def _decimal_mark(rows: list[CsvRow], columns: Columns) -> str:
    """Return the decimal mark that the file's numbers imply, or "" if they imply none or both."""
    marks = {
        readings[0]
        for _, cells in rows
        for key, cell in cells.items()
        if columns[key] in ("whole", "decimal")
        and len(readings := _possible_decimal_marks(_strip_currency(cell))) == 1
    }
    return marks.pop() if len(marks) == 1 else ""


def _possible_decimal_marks(number: str) -> list[str]:
    """Return the decimal marks under which `number` is well formed."""
    return [mark for mark, pattern in _NUMBER_BY_DECIMAL_MARK.items() if pattern.fullmatch(number)]


def _strip_currency(cell: str) -> str:
    return normalize("NFKC", cell).strip("$ ")


def _normalize_cell(place: str, cell: str, kind: str, mark: str) -> str:
    """Return a cell's number or boolean as a configuration file would write it.

    `mark` is the file's decimal mark, or "" if unknown. An ambiguous number raises `CsvError`, with
    `place` in the message. Other text is returned unchanged, for the key's validation to refuse.
    """
    if kind == "boolean":
        return _BOOLEANS.get(cell.lower(), cell)
    number = _strip_currency(cell)
    if kind != "text" and _EXPONENT.fullmatch(number):
        return f"{Decimal(number.replace(',', '.')):f}"
    marks = _possible_decimal_marks(number)
    if kind == "text" or not marks or not number:
        return cell
    if _AMBIGUOUS_NUMBER.fullmatch(number) and (not mark or (kind == "whole" and mark in number)):
        whole, decimals = re.split(r"[.,]", number)
        readings = f"{whole}{decimals} or {whole}.{decimals}0"
        raise CsvError(f"{place} {cell!r} could be {readings}; write one of those")
    mark = mark if mark in marks else marks[0]
    whole, _, decimals = number.partition(mark)
    return re.sub(r"[^0-9]", "", whole) + (f".{decimals}" if decimals else "")
