"""The one way in which `audit`, `explain` and `export` get their records."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gateways.cli.common import complain, fail, settings_from

if TYPE_CHECKING:
    from exchange.model.events import Event
    from gateways.journal.history import History
    from gateways.wire.records import Entry, Record

DATA_DIR_HELP = "The exchange's data_dir. By default that of --config, or ./aemi-data."
DataDir = Annotated[Path | None, typer.Argument(help=DATA_DIR_HELP, show_default=False)]
DEFAULT_DATA_DIR = Path("aemi-data")
# A journal that is smaller than this is read in about a second.
PROGRESS_SIZE_MIN = 16 * 1024 * 1024
PROGRESS_STEP = 256 * 1024


class Reading:
    """Each of its methods reads from the beginning."""

    def __init__(self, history: "History", on_read: Callable[[int], None]) -> None:
        self.source = str(history.folder)
        self.is_partial = history.is_partial
        self._history = history
        self._on_read = on_read

    def records(self) -> Iterator["Record"]:
        size = shown = 0

        def on_read(more: int) -> None:
            nonlocal size, shown
            size += more
            if size - shown >= PROGRESS_STEP:
                shown = size
                self._on_read(size)

        return self._history.records(on_read)

    def entries(self) -> Iterator["Entry"]:
        return (entry for record in self.records() for entry in record.entries)

    def events(self) -> Iterator["Event"]:
        return (event for _, _, caused in self.entries() for event in caused)

    def torn(self) -> str:
        """Where the last reading met a record that is not whole, if it did."""
        tail = self._history.torn
        return "" if tail is None else f"{tail.path} at offset {tail.offset}"

    def warn_if_partial(self) -> None:
        if self.is_partial:
            complain(f"retention has removed the beginning of {self.source}; this is of the rest")


@contextmanager
def reading(
    data_dir: Path | None, config: Path | None, *, shows_progress: bool = True
) -> Iterator[Reading]:
    """Exits with 2 if there is no journal, or if it turns out to be damaged."""
    from gateways.journal.history import History
    from gateways.journal.segments import JournalError

    if data_dir is not None and config is not None:
        fail("give a data folder or --config, not both")
    folder = data_dir or (DEFAULT_DATA_DIR if config is None else settings_from(config).data_dir)
    if not folder.is_dir():
        what = "is not a folder" if folder.exists() else "does not exist"
        fail(f"{folder} {what}; give the exchange's data_dir, or its --config")
    try:
        history = History(folder)
        is_long = history.size >= PROGRESS_SIZE_MIN and shows_progress and sys.stderr.isatty()
        with _progress(history.size, is_long) as on_read:
            yield Reading(history, on_read)
    except JournalError as error:
        fail(error)


@contextmanager
def _progress(size: int, is_shown: bool) -> Iterator[Callable[[int], None]]:
    if not is_shown:
        yield lambda read: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Reading the journal", total=size)
        yield lambda read: bar.update(task, completed=read)
