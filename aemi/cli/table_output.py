"""Rows as CSV or JSON Lines."""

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
    text = TextIOWrapper(output, "utf-8", newline="")
    try:
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(columns)
        for row in rows:
            writer.writerow([_harmless(cell) if type(cell) is str else cell for cell in row])
    finally:
        text.detach()


def write_json_lines(objects: Iterable[dict[str, object]], output: BinaryIO) -> None:
    """In ASCII, with dollars as decimal text."""
    for fields in objects:
        output.write(f"{_encode(fields)}\n".encode())


def _harmless(text: str) -> str:
    """Neither a spreadsheet nor a terminal will take it for anything but text."""
    if text.isalnum():
        return text
    return _FORMULA.sub(r"\1'", text if text.isprintable() else printable(text))
