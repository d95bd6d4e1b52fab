"""Symbols and members from CSV files, as spreadsheets save them. The columns are the keys."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple
from unicodedata import normalize

from msgspec import Struct

from exchange.model.command_syntax import keys_of, nearest, tag_of

DELIMITERS = ",;\t|"
# The header is looked for within so many lines.
TITLE_LINES_MAX = 50
_NAME_COLUMNS = ("symbol", "ticker", "member")
# Any other unknown column is refused: a misspelt `password` must not be passed over.
_REMARKS = re.compile(r"#.*|notes?|comments?|remarks?|description|company")
_EXPONENT = re.compile(r"[0-9]([.,][0-9]{1,20})?[eE][-+]?[01]?[0-9]")
_BOOLEANS = {"yes": "true", "y": "true", "1": "true", "no": "false", "n": "false", "0": "false"}
# A thousand and more, or a number with three decimals.
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_NUMBER = {
    ".": re.compile(r"([0-9]*|[1-9][0-9]{0,2}([, '\u2019][0-9]{3})+)(\.[0-9]*)?"),
    ",": re.compile(r"([0-9]*|[1-9][0-9]{0,2}([. '\u2019][0-9]{3})+)(,[0-9]*)?"),
}

# What a column holds: "whole", "decimal", "boolean" or "text".
Columns = Mapping[str, str]
_HOLDS: dict[object, str] = {
    int: "whole",
    bool: "boolean",
    **dict.fromkeys(("price", "amount", "percent", "duration", "bands"), "decimal"),
}


class ListError(ValueError):
    """The message names the line and the cause."""


class Row(NamedTuple):
    line: int
    cells: dict[str, str]


def columns_of(declaration: type[Struct], further: Mapping[str, object]) -> Columns:
    """The keys of a declaration, and further ones with their types."""
    tags = {key: tag_of(declaration, field) for key, field in keys_of(declaration).items()}
    tags |= {key: hint for key, hint in further.items() if key != "declared"}
    return {key: _HOLDS.get(tag, "text") for key, tag in tags.items()}


def read_list(text: str, columns: Columns) -> list[Row]:
    """Rows above the header, blank rows and comments are skipped. An empty cell is a default."""
    delimiter, header_line, header = _find_header(text, columns)
    for key in header:
        if not key or _REMARKS.fullmatch(key):
            continue
        if key not in columns:
            raise ListError(
                f"line {header_line}: unknown column {key!r} (one that begins with # is skipped); "
                + nearest(key, columns)
            )
        if header.count(key) > 1:
            raise ListError(f"line {header_line}: two columns are named {key!r}")
    rows = [
        _row(line, header, cells)
        for line, cells in _records(text, delimiter)
        if line > header_line and any(cells) and not cells[0].startswith(("#", "```"))
        if _as_keys(cells) != header
    ]
    if not rows:
        raise ListError(f"no row follows the header on line {header_line}")
    if len(rows) > 1 and rows[-1].cells.get("name", "").lower() in ("total", "totals"):
        raise ListError(
            f"line {rows[-1].line}: this looks like a row of totals; delete it, "
            "or if it is a name, move it up"
        )
    mark = _decimal_mark(rows, columns) or ("." if delimiter == "," else "")
    first_lines: dict[str, int] = {}
    for line, cells in rows:
        if "name" in cells and (first := first_lines.setdefault(cells["name"], line)) != line:
            raise ListError(f"line {line}: {cells['name'][:40]} is on line {first} already")
        for key, cell in cells.items():
            cells[key] = _plain(f"line {line}: {key}", cell, columns[key], mark)
    return rows


def _records(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each with the line on which it begins."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, [cell.strip().strip("\ufeff\u200b") for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise ListError(f"line {line}: {error}") from None


def _find_header(text: str, columns: Collection[str]) -> tuple[str, int, list[str]]:
    """The first row with a name column, and with as many known columns as any."""
    top = "\n".join(text.split("\n", TITLE_LINES_MAX)[:TITLE_LINES_MAX])
    found = [
        (delimiter, line, keys)
        for delimiter in DELIMITERS
        for line, cells in _records(top, delimiter)
        if "name" in (keys := _as_keys(cells))
    ]
    if not found:
        some = ",".join(list(columns)[:3])
        raise ListError(f"line 1: the columns need a header with `name` in it, such as {some}")
    return min(found, key=lambda header: (-len(set(header[2]) & set(columns)), header[1]))


def _as_keys(cells: list[str]) -> list[str]:
    """`Round Lot` is `round_lot`."""
    keys = [re.sub(r"[\s-]+", "_", normalize("NFKC", cell).lower()) for cell in cells]
    return keys if "name" in keys else ["name" if key in _NAME_COLUMNS else key for key in keys]


def _row(line: int, header: list[str], cells: list[str]) -> Row:
    for place, cell in enumerate(cells):
        if cell and not any(header[place : place + 1]):
            raise ListError(
                f"line {line}: column {place + 1} has a value but no header; name the column, "
                "or put quotes around a value that holds the separator"
            )
        if "\n" in cell and not _REMARKS.fullmatch(header[place]):
            raise ListError(f"line {line}: a quote in column {place + 1} is not closed on its line")
    pairs = zip(header, cells)
    return Row(line, {key: cell for key, cell in pairs if cell and not _REMARKS.fullmatch(key)})


def _decimal_mark(rows: list[Row], columns: Columns) -> str:
    """The one that the file's numbers show, if they show just one."""
    marks = {
        readings[0]
        for _, cells in rows
        for key, cell in cells.items()
        if columns[key] in ("whole", "decimal") and len(readings := _marks_of(_bare(cell))) == 1
    }
    return marks.pop() if len(marks) == 1 else ""


def _marks_of(number: str) -> list[str]:
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(number)]


def _bare(cell: str) -> str:
    return normalize("NFKC", cell).strip("$ ")


def _plain(place: str, cell: str, holds: str, mark: str) -> str:
    """As a configuration would spell it. What is no number is left for the key to refuse."""
    if holds == "boolean":
        return _BOOLEANS.get(cell.lower(), cell)
    number = _bare(cell)
    if holds != "text" and _EXPONENT.fullmatch(number):
        return f"{Decimal(number.replace(',', '.')):f}"
    marks = _marks_of(number)
    if holds == "text" or not marks or not number:
        return cell
    if _EITHER.fullmatch(number) and (not mark or (holds == "whole" and mark in number)):
        whole, decimals = re.split(r"[.,]", number)
        readings = f"{whole}{decimals} or {whole}.{decimals}0"
        raise ListError(f"{place} {cell!r} could be {readings}; write one of those")
    mark = mark if mark in marks else marks[0]
    whole, _, decimals = number.partition(mark)
    return re.sub(r"[^0-9]", "", whole) + (f".{decimals}" if decimals else "")
