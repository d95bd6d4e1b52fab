"""The one way in which `audit`, `explain` and `export` get their records."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from aemi.cli.common import complain, fail, partition_of, settings_from

if TYPE_CHECKING:
    from exchange.model.events import Event
    from gateways.journal.history import History
    from gateways.settings import Settings
    from gateways.wire.journal_records import Entry, Record

DATA_DIR_HELP = "The exchange's data_dir. By default that of --config, or ./aemi-data."
DataDir = Annotated[Path | None, typer.Argument(help=DATA_DIR_HELP, show_default=False)]
DEFAULT_DATA_DIR = Path("aemi-data")
# A journal that is smaller than this is read in about a second.
PROGRESS_SIZE_MIN = 16 * 1024 * 1024
PROGRESS_STEP = 256 * 1024


class Reading:
    """Of one partition's journal. Each of its methods reads from the beginning."""

    def __init__(self, source: str, history: "History", on_read: Callable[[int], None]) -> None:
        self.source = source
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
        return (
            "" if tail is None else f"{Path(self.source, tail.path.name)} at offset {tail.offset}"
        )

    def warn_if_partial(self) -> None:
        if self.is_partial:
            complain(f"retention has removed the beginning of {self.source}; this is of the rest")


@contextmanager
def reading(
    data_dir: Path | None,
    config: Path | None,
    partition: str | None,
    *,
    shows_progress: bool = True,
) -> Iterator[list[Reading]]:
    """Each partition's, or that of the one named. Exits with 2 if one is missing or damaged."""
    from gateways.journal.history import History
    from gateways.journal.segments import JournalError

    if data_dir is not None and config is not None:
        fail("give a data folder or --config, not both")
    try:
        with ExitStack() as stack:
            if config is None:
                folders = _journals_in(data_dir or DEFAULT_DATA_DIR, partition)
                sources = {str(folder): folder for folder in folders}
            else:
                sources = _configured(config, partition, stack)
            histories = {source: History(folder) for source, folder in sources.items()}
            size = max(history.size for history in histories.values())
            is_long = size >= PROGRESS_SIZE_MIN and shows_progress and sys.stderr.isatty()
            on_read = stack.enter_context(_progress(size, is_long))
            yield [Reading(source, history, on_read) for source, history in histories.items()]
    except JournalError as error:
        fail(error)


def _configured(config: Path, name: str | None, stack: ExitStack) -> dict[str, Path]:
    """A partition that has no symbol cannot have been started."""
    from gateways.settings import SettingsError

    settings = settings_from(config)
    try:
        chosen = settings.each_partition() if name is None else [partition_of(settings, name)]
        return dict(_fetch(each, stack) for each in chosen if each.symbols)
    except SettingsError as error:
        fail(error)


def _fetch(settings: "Settings", stack: ExitStack) -> tuple[str, Path]:
    """What to call a journal, and the folder that holds it. A stream is copied into one."""
    if not settings.journal.nats:
        folder = _or_demo(_existing(settings.data_dir))
        return str(folder), folder
    settings.journal.check_nats_is_installed()
    import asyncio

    from gateways.replication.local_copy import copy_stream

    folder = Path(stack.enter_context(TemporaryDirectory(prefix="aemi-")))
    return asyncio.run(copy_stream(settings.journal, folder)), folder


def _journals_in(data_dir: Path, partition: str | None) -> list[Path]:
    """Its own journal or mirror, or else those of the partitions within it."""
    from gateways.journal.segments import MIRROR, segment_numbers

    folder = _or_demo(_existing(data_dir if partition is None else data_dir / partition.upper()))
    partitions = sorted(each for each in folder.glob("*/") if each.name == each.name.upper())
    for homes in ([folder], partitions):
        found = [each for home in homes for each in (home, home / MIRROR) if segment_numbers(each)]
        for mirror in (each for each in found if each.name == MIRROR):
            complain(
                f"{mirror} is one process's copy: its end may lag the stream, or never have "
                "reached it. --config reads the stream itself"
            )
        if found:
            return found
    return [folder]


def _or_demo(folder: Path) -> Path:
    """The demo's, if it holds the only journal there. One that is merely later is pointed out."""
    from gateways.journal.segments import DEMO

    demo = folder / DEMO
    written = {path: path.stat().st_mtime for path in _newest_segments(folder)}
    if not written or max(written, key=written.__getitem__).parent != demo:
        return folder
    if len(written) == 1:
        return demo
    complain(f"this is not the demo's journal, which is later; for that, give {demo}")
    return folder


def _newest_segments(folder: Path) -> list[Path]:
    """One of each journal in the folder, or just within it."""
    homes = (folder, *folder.glob("*/"))
    return [max(found) for home in homes if (found := list(home.glob("journal-*.aemi")))]


def _existing(folder: Path) -> Path:
    if not folder.is_dir():
        what = "is not a folder" if folder.exists() else "does not exist"
        fail(f"{folder} {what}; give the exchange's data_dir, or its --config")
    return folder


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
