"""`aemi export`: writes a journal's contents as a table or an ITCH file."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from datetime import date as calendar_date
from functools import partial
from pathlib import Path
from typing import Annotated, BinaryIO, Literal, TypeVar

import typer

from aemi.cli.common import Config, Partition, fail, print_error
from aemi.cli.journal_input import DATA_DIR_HELP, JournalInput, open_journals
from aemi.cli.table_output import write_csv, write_json_lines
from exchange.model.command_syntax import did_you_mean
from exchange.model.events import Event
from exchange.model.refusal import short_list
from exchange.reports import event_table, order_table, position_table, trade_table
from exchange.reports.tables import Row, Selection

Format = Literal["csv", "jsonl"]
T = TypeVar("T")
_Rows = Callable[[Iterable[Event], Selection], Iterator[T]]


def _rows_across(journals: list[JournalInput], rows: _Rows[T], selection: Selection) -> Iterator[T]:
    """Yield each partition's rows in turn, and warn if the filters match nothing.

    The partitions are not merged, because each has its own ids.
    """
    is_empty = True
    for journal in journals:
        for row in rows(journal.events(), selection):
            is_empty = False
            yield row
    sought = " and ".join(filter(None, (selection.symbol, selection.member, selection.date)))
    if is_empty and sought:
        print_error(f"no row matches {sought}")


def _write_table(
    columns: tuple[str, ...],
    rows: _Rows[Row],
    journals: list[JournalInput],
    selection: Selection,
    form: Format,
    output: BinaryIO,
) -> None:
    found = _rows_across(journals, rows, selection)
    if form == "csv":
        write_csv(columns, found, output)
    else:
        write_json_lines((dict(zip(columns, row)) for row in found), output)


def _write_events(
    journals: list[JournalInput], selection: Selection, form: Format, output: BinaryIO
) -> None:
    if form == "csv":
        write_csv(event_table.COLUMNS, _rows_across(journals, event_table.rows, selection), output)
    else:
        write_json_lines(_rows_across(journals, event_table.json_objects, selection), output)


def _write_itch(
    journals: list[JournalInput], selection: Selection, _: Format, output: BinaryIO
) -> None:
    """Write the selected day's depth messages, by default those of the latest day."""
    from aemi.cli.itch_file import blocks_of_day, dates_in, only_symbol

    journal, *others = journals
    if others:
        fail("an ITCH file holds one partition's feed; name it with --partition")
    dates = dates_in(journal.records())
    numbers = [number for number, date in enumerate(dates) if selection.date in ("", date)]
    if not numbers:
        kept = short_list(sorted(set(dates), reverse=True))
        fail(f"{journal.source} has no start of {selection.date or 'a day'}; it has: {kept}")
    blocks = blocks_of_day(journal.records(), numbers[-1])
    output.writelines(only_symbol(blocks, selection.symbol) if selection.symbol else blocks)


WRITERS: dict[str, Callable[[list[JournalInput], Selection, Format, BinaryIO], None]] = {
    "trades": partial(_write_table, trade_table.COLUMNS, trade_table.rows),
    "orders": partial(_write_table, order_table.COLUMNS, order_table.rows),
    "positions": partial(_write_table, position_table.COLUMNS, position_table.rows),
    "events": _write_events,
    "itch": _write_itch,
}
_WORDS = typer.Argument(
    metavar="[DATA_DIR] KIND", help=f"{DATA_DIR_HELP} Then one of: {', '.join(WRITERS)}."
)
_FORMAT = typer.Option("--format", help="By default csv, or jsonl if --output ends in that.")
_OUTPUT = typer.Option("--output", "-o", metavar="FILE", help="Instead of standard output.")


def export(
    words: Annotated[list[str], _WORDS],
    form: Annotated[Format | None, _FORMAT] = None,
    output: Annotated[Path | None, _OUTPUT] = None,
    symbol: Annotated[str, typer.Option(help="Only this symbol.")] = "",
    member: Annotated[str, typer.Option(help="Only this member's.")] = "",
    date: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="Only this New York day.")] = "",
    config: Config = None,
    partition: Partition = None,
) -> None:
    """Write a journal's trades, orders, positions or events as CSV or JSON Lines, or ITCH."""
    *folders, kind = words
    if len(folders) > 1 or (kind not in WRITERS and Path(kind).is_dir()):
        fail(f"give the data folder, and then one of: {', '.join(WRITERS)}")
    if kind not in WRITERS:
        fail(f"cannot export {kind!r}; {did_you_mean(kind, WRITERS)}")
    if output is not None and output.suffix == ".aemi":
        fail(f"{output} is named as the journal's own files are; choose another name")
    if kind == "itch" and (form or member):
        fail("an ITCH file has one format and names no member; leave out --format and --member")
    if kind == "itch" and output is None and sys.stdout.isatty():
        fail("an ITCH file is binary; give --output FILE")
    form = form or ("jsonl" if output and output.suffix in (".jsonl", ".ndjson") else "csv")
    selection = Selection(symbol.upper(), member, _checked_date(date))
    # A progress bar would tear rows that go to the same terminal.
    shows_progress = output is not None or not sys.stdout.isatty()
    folder = Path(folders[0]) if folders else None
    with (
        open_journals(folder, config, partition, shows_progress=shows_progress) as journals,
        nullcontext(sys.stdout.buffer) if output is None else output.open("wb") as file,
    ):
        WRITERS[kind](journals, selection, form, file)
        file.flush()
    for journal in journals:
        journal.warn_if_partial()


def _checked_date(text: str) -> str:
    """Return `--date` as YYYY-MM-DD, or "" if it is empty. Exit if it is not a date."""
    try:
        return text and calendar_date.fromisoformat(text).isoformat()
    except ValueError:
        fail(f"--date {text} is not a date such as 2026-03-11")
