"""Writes rows as CSV or JSON Lines."""

import csv
import json
import re
from collections.abc import Iterable
from io import TextIOWrapper
from typing import BinaryIO

from aemi.cli.common import printable
from exchange.reports.tables import Row

# Where a spreadsheet would begin a formula. In much of the world it splits cells at a semicolon.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@])""")
_encode = json.JSONEncoder(default=str).encode


def write_csv(columns: Iterable[str], rows: Iterable[Row], output: BinaryIO) -> None:
    """Write a heading and the rows as UTF-8, with text escaped. `output` is left open."""
    text = TextIOWrapper(output, "utf-8", newline="")
    try:
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(columns)
        for row in rows:
            writer.writerow([_escape_cell(cell) if type(cell) is str else cell for cell in row])
    finally:
        text.detach()


def write_json_lines(objects: Iterable[dict[str, object]], output: BinaryIO) -> None:
    """Write one object on each line, in ASCII, with dollar amounts as decimal strings."""
    for fields in objects:
        output.write(f"{_encode(fields)}\n".encode())


def _escape_cell(text: str) -> str:
    """Escape text so that a spreadsheet sees no formula, and a terminal no control character."""
    if text.isalnum():
        return text
    return _FORMULA.sub(r"\1'", text if text.isprintable() else printable(text))
