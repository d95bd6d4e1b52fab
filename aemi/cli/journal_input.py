"""Finds and reads the journals for `aemi audit`, `aemi explain` and `aemi export`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from aemi.cli.common import fail, partition_of, print_error, settings_from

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


class JournalInput:
    """One partition's journal. Each call of `records`, `entries` or `events` reads it afresh.

    `source` is its name in messages. `is_partial` is whether retention has removed its beginning.
    """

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
        return (event for _, _, entry_events in self.entries() for event in entry_events)

    def torn_tail(self) -> str:
        """Return the file and offset at which the last read met an incomplete record, or ""."""
        tail = self._history.torn_tail
        return (
            "" if tail is None else f"{Path(self.source, tail.path.name)} at offset {tail.offset}"
        )

    def warn_if_partial(self) -> None:
        if self.is_partial:
            print_error(
                f"retention has removed the beginning of {self.source}; this is of the rest"
            )


@contextmanager
def open_journals(
    data_dir: Path | None,
    config: Path | None,
    partition: str | None,
    *,
    shows_progress: bool = True,
) -> Iterator[list[JournalInput]]:
    """Yield the journal of each partition, or only that of the named one.

    Exit with status 2 if a journal is missing or damaged, even if that is found within the block.
    """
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
                sources = _configured_journals(config, partition, stack)
            histories = {source: History(folder) for source, folder in sources.items()}
            size = max(history.size for history in histories.values())
            is_long = size >= PROGRESS_SIZE_MIN and shows_progress and sys.stderr.isatty()
            on_read = stack.enter_context(_progress_bar(size, is_long))
            yield [JournalInput(source, history, on_read) for source, history in histories.items()]
    except JournalError as error:
        fail(error)


def _configured_journals(config: Path, name: str | None, stack: ExitStack) -> dict[str, Path]:
    """Return the folder of each journal that a configuration names, keyed by its source.

    A partition with no symbols is skipped, since it cannot have been started.
    """
    from gateways.settings import SettingsError

    settings = settings_from(config)
    try:
        chosen = settings.each_partition() if name is None else [partition_of(settings, name)]
        return dict(_locate_journal(each, stack) for each in chosen if each.symbols)
    except SettingsError as error:
        fail(error)


def _locate_journal(settings: "Settings", stack: ExitStack) -> tuple[str, Path]:
    """Return a journal's source and folder. A JetStream stream is copied to a temporary folder."""
    if not settings.journal.nats:
        folder = _folder_or_demo(_require_folder(settings.data_dir))
        return str(folder), folder
    settings.journal.check_nats_is_installed()
    import asyncio

    from gateways.replication.download import copy_stream

    folder = Path(stack.enter_context(TemporaryDirectory(prefix="aemi-")))
    return asyncio.run(copy_stream(settings.journal, folder)), folder


def _journals_in(data_dir: Path, partition: str | None) -> list[Path]:
    """Return the folders of a data folder's own journal or mirror, or else of its partitions'."""
    from gateways.journal.segments import MIRROR_FOLDER, segment_numbers

    folder = _folder_or_demo(
        _require_folder(data_dir if partition is None else data_dir / partition.upper())
    )
    partitions = sorted(each for each in folder.glob("*/") if each.name == each.name.upper())
    for candidates in ([folder], partitions):
        found = [
            each
            for candidate in candidates
            for each in (candidate, candidate / MIRROR_FOLDER)
            if segment_numbers(each)
        ]
        for mirror in (each for each in found if each.name == MIRROR_FOLDER):
            print_error(
                f"{mirror} is one process's copy: its end may lag the stream, or never have "
                "reached it. --config reads the stream itself"
            )
        if found:
            return found
    return [folder]


def _folder_or_demo(folder: Path) -> Path:
    """Return the demo's subfolder if it holds the only journal, and otherwise `folder`.

    Warn if the demo's journal is not the only one but is the most recently written.
    """
    from gateways.journal.segments import DEMO_FOLDER

    demo = folder / DEMO_FOLDER
    written = {path: path.stat().st_mtime for path in _newest_segments(folder)}
    if not written or max(written, key=written.__getitem__).parent != demo:
        return folder
    if len(written) == 1:
        return demo
    print_error(f"this is not the demo's journal, which is later; for that, give {demo}")
    return folder


def _newest_segments(folder: Path) -> list[Path]:
    """Return the newest segment of each journal in the folder or its immediate subfolders."""
    candidates = (folder, *folder.glob("*/"))
    return [
        max(found) for candidate in candidates if (found := list(candidate.glob("journal-*.aemi")))
    ]


def _require_folder(folder: Path) -> Path:
    if not folder.is_dir():
        what = "is not a folder" if folder.exists() else "does not exist"
        fail(f"{folder} {what}; give the exchange's data_dir, or its --config")
    return folder


@contextmanager
def _progress_bar(size: int, is_shown: bool) -> Iterator[Callable[[int], None]]:
    """Yield a function that takes the bytes read so far, and shows them if `is_shown`."""
    if not is_shown:
        yield lambda read: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Reading the journal", total=size)
        yield lambda read: bar.update(task, completed=read)
