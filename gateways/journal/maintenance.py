"""Segment changes, snapshots and retention, which keep start time independent of history.

They make one round of steps, and only one round is under way at a time:

1. On the maintenance thread, create the next segment's file.
2. On the event loop, switch to that file, fork the snapshot's writer, and journal a `Restate`.
3. On the thread, flush the journal. Meanwhile the writer saves the state under a temporary name.
4. On the thread, give the snapshot its name, and then remove old files.

A snapshot that is wanted before the segment is full skips the first step and the switch. The round
is a generator, which yields while it waits, and which each tick resumes.

What must stay true:

- During trading, the event loop waits neither for the disk nor for the writer.
- A snapshot gets its name only after the records that it covers are flushed, and only from this
  process. So a writer that outlives its exchange changes nothing that a start reads.
- The thread is not the one that flushes for members, so a slow removal delays no output.
- The thread does not log, so the writer is never forked while that thread holds the log's lock.
"""

import os
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import ParamSpec, TypeVar

import structlog

from exchange.model.commands import Restate
from exchange.model.times import SECOND
from exchange.snapshots.saving import save
from gateways.journal.durable_files import finish_file, remove_unfinished
from gateways.journal.files import Journal
from gateways.journal.retention import MEBIBYTE, prune
from gateways.journal.segments import snapshot_path
from gateways.journal.snapshot_writer import SnapshotWriter
from gateways.sequencer import Sequencer
from gateways.settings import JournalSection
from gateways.wire.journal_records import FILE_HEADER, Mark

# A writer that uses only idle time is given up if it has run this long and the next round is due.
IDLE_WRITER_PATIENCE_NS = 2 * SECOND
# This many writers then compete for the cores, before one tries idle time again.
COMPETING_WRITERS = 10

P = ParamSpec("P")
T = TypeVar("T")
# Part of a round. It yields True each time that it has to wait for a later tick.
Steps = Generator[bool, None, T]

log = structlog.get_logger()


class InlineExecutor(Executor):
    """An executor that does its work at once, in the caller's thread."""

    def submit(self, work: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        future: Future[T] = Future()
        try:
            future.set_result(work(*args, **kwargs))
        except OSError as error:
            future.set_exception(error)
        return future


class JournalMaintenance:
    """Starts new segments, writes snapshots and removes old files."""

    def __init__(self, sequencer: Sequencer, journal: Journal, settings: JournalSection) -> None:
        # A clean stop replaces these two, to do everything in one thread. So does a simulation.
        self.forks = True
        self.background: Executor = ThreadPoolExecutor(1, "maintenance")
        self._sequencer = sequencer
        self._journal = journal
        self._settings = settings
        self._round: Iterator[bool] = iter(())
        self._writer: SnapshotWriter | None = None
        self._competing_writers_left = 0
        self._is_new_segment_empty = journal.segment > 1 and journal.offset == FILE_HEADER.size

    def start(self) -> None:
        """Journal a `Restate` after an upgrade, or if a crash left a new segment empty.

        The audit needs to know where this release's revision of the rules begins. A reader that
        starts at a segment needs the day, the symbols and their states.
        """
        if self._is_new_segment_empty or self._journal.wants_restatement:
            self._sequencer.apply_without_outlets(Restate())

    def tick(self) -> None:
        """Continue the round under way, or else start one if it is due."""
        if self._sequencer.failure is None and not next(self._round, False) and self._is_due():
            self._round = self._run_round(changes_segment=self._is_segment_full())
            next(self._round, False)

    def finish(self) -> None:
        """Stop, and write a snapshot in this thread, so that the next start is quick."""
        self.stop()
        self.forks, self.background = False, InlineExecutor()
        self._journal.discard_prepared_segment()
        next(self._run_round(changes_segment=False), False)

    def stop(self) -> None:
        """Abandon the round under way: kill its writer, and wait for its step on the thread."""
        self._round = iter(())
        if self._writer is not None:
            self._writer.kill()
            self._writer.wait()
        self.background.shutdown()

    def _is_segment_full(self) -> bool:
        return self._journal.offset >= self._settings.segment_mb * MEBIBYTE

    def _is_due(self) -> bool:
        is_wanted = self._is_segment_full() or self._journal.wants_snapshot
        return is_wanted and self._sequencer.failure is None

    def _run_round(self, changes_segment: bool) -> Steps[None]:
        sequencer, journal = self._sequencer, self._journal
        if changes_segment:
            yield from self._do_or_stop_trading(journal.prepare_segment)
        sequencer.commit()
        if sequencer.failure is not None:
            return
        link = journal.switch_segment() if changes_segment else None
        path = snapshot_path(journal.folder, journal.count)
        uses_idle_time = not (journal.wants_snapshot or self._competing_writers_left)
        failure = self._start_snapshot(link, uses_idle_time)
        yield from self._do_or_stop_trading(journal.flush)
        if sequencer.failure is not None:
            return
        writer = self._writer if self.forks else None
        if writer is not None:
            failure = yield from self._wait_for(writer, uses_idle_time)
        name_it = partial(finish_file, path, os.getpid() if writer is None else writer.pid)
        now_s = sequencer.real_ns / SECOND
        try:
            failure = yield from self._do(partial(self._tidy_up, name_it, failure, now_s))
        except OSError as error:
            log.warning("An old file cannot be removed", file=error.filename, cause=error.strerror)
        if failure:
            log.warning("A snapshot cannot be written", cause=failure)

    def _start_snapshot(self, link: Mark | None, uses_idle_time: bool) -> str:
        """Write or fork a snapshot, and journal a `Restate`. Return the cause of a failure, or "".

        `link` goes into the same record, which is then the first of a new segment.
        """
        sequencer, journal = self._sequencer, self._journal
        journal.wants_snapshot = False
        journal.snapshot_segments.setdefault(journal.count, journal.segment)
        self._competing_writers_left = max(0, self._competing_writers_left - 1)
        self._writer, failure = None, ""
        try:
            if self.forks:
                self._writer = SnapshotWriter(self._write_snapshot, uses_idle_time)
            else:
                self._write_snapshot()
        except OSError as error:
            failure = _cause(error)
        sequencer.apply_without_outlets(Restate())
        sequencer.commit(link)
        return failure

    def _write_snapshot(self) -> None:
        self._journal.write_snapshot(save(self._sequencer.engine))

    def _wait_for(self, writer: SnapshotWriter, uses_idle_time: bool) -> Steps[str]:
        """Wait until the writer has ended, and return the cause of its failure, or ""."""
        patience_ends_ns = self._sequencer.steady_ns + IDLE_WRITER_PATIENCE_NS
        while not writer.has_ended():
            if uses_idle_time and self._sequencer.steady_ns >= patience_ends_ns and self._is_due():
                # Only a privileged process could raise its priority, so the next round replaces it.
                writer.kill()
                self._competing_writers_left = COMPETING_WRITERS
            yield True
        if uses_idle_time and self._competing_writers_left and writer.failure():
            return "The machine has too little idle time; the next writer will compete for a core"
        return writer.failure()

    def _tidy_up(self, name_it: Callable[[], None], failure: str, now_s: float) -> str:
        """Name the snapshot and prune, unless it has failed. Return the cause of that, or ""."""
        if not failure:
            try:
                name_it()
            except OSError as error:
                failure = _cause(error)
        remove_unfinished(self._journal.folder, "snapshot-")
        if not failure:
            prune(self._journal, self._settings, now_s)
        return failure

    def _do_or_stop_trading(self, work: Callable[[], None]) -> Steps[None]:
        try:
            yield from self._do(work)
        except OSError as error:
            self._sequencer.failure = self._sequencer.failure or error

    def _do(self, work: Callable[[], T]) -> Steps[T]:
        """Run `work` on the thread, and return its result or raise its error."""
        future = self.background.submit(work)
        while not future.done():
            yield True
        return future.result()


def _cause(error: OSError) -> str:
    return error.strerror or repr(error)
