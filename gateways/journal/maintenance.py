"""Segments, snapshots and retention, so that a start follows the open orders, not the history."""

import gc
import os
import signal
import warnings
from collections.abc import Callable

import structlog

from exchange.model.commands import Restate
from exchange.model.times import SECOND
from exchange.snapshots.saving import save
from gateways.journal import segments
from gateways.journal.files import Journal
from gateways.sequencer import Sequencer
from gateways.settings import JournalSection
from gateways.wire.journal_records import FILE_HEADER

SNAPSHOTS_KEPT = 2
MEBIBYTE = 1024 * 1024
DAY_S = 86_400
# The exit status of a writer that raised something other than an OSError.
_BROKEN = 255

log = structlog.get_logger()


class Upkeep:
    """A snapshot is written by a forked copy of the process, so trading pauses only to fork."""

    def __init__(self, sequencer: Sequencer, journal: Journal, settings: JournalSection) -> None:
        self.forks = True
        self._sequencer = sequencer
        self._journal = journal
        self._settings = settings
        self._writer = 0
        self._is_segment_bare = journal.segment > 1 and journal.offset == FILE_HEADER.size

    def start(self) -> None:
        """A crash may have left a segment without the words that a reader needs to begin there."""
        if self._is_segment_bare:
            self._sequencer.record(Restate())

    def tick(self) -> None:
        if self._writer:
            self._look_at_writer()
        elif self._journal.offset >= self._settings.segment_mb * MEBIBYTE:
            self._snapshot(self._journal.begin_segment, self.forks)
        elif self._journal.wants_snapshot:
            self._snapshot(self._journal.flush, self.forks)

    def finish(self) -> None:
        """At a clean stop, so that the next start replays nothing."""
        self.abandon()
        self._snapshot(self._journal.flush, False)

    def abandon(self) -> None:
        if self._writer:
            os.kill(self._writer, signal.SIGKILL)
            os.waitpid(self._writer, 0)
            self._writer = 0

    def _snapshot(self, make_safe: Callable[[], None], forks: bool) -> None:
        sequencer = self._sequencer
        sequencer.commit()
        if sequencer.failure is not None:
            return
        try:
            make_safe()
        except OSError as error:
            sequencer.failure = error
            return
        self._journal.wants_snapshot = False
        self._journal.snapshot_segments.setdefault(self._journal.count, self._journal.segment)
        try:
            if forks:
                self._writer = _fork(self._write)
            else:
                self._write()
                self._prune()
        except OSError as error:
            log.warning("A snapshot cannot be written", cause=error.strerror)
        sequencer.record(Restate())
        sequencer.commit()

    def _write(self) -> None:
        self._journal.write_snapshot(save(self._sequencer.venue))

    def _look_at_writer(self) -> None:
        ended, status = os.waitpid(self._writer, os.WNOHANG)
        if not ended:
            return
        self._writer = 0
        if status:
            log.warning("A snapshot cannot be written", cause=_cause_of(status))
        else:
            self._prune()

    def _prune(self) -> None:
        try:
            self._remove_segments(self._remove_snapshots())
        except OSError as error:
            log.warning("An old file cannot be removed", file=error.filename, cause=error.strerror)

    def _remove_snapshots(self) -> int:
        """Returns the first segment that a start needs, if the latest snapshot proves damaged."""
        journal = self._journal
        paths = segments.snapshot_paths(journal.folder)
        for path in paths[:-SNAPSHOTS_KEPT]:
            journal.remove(path)
        if len(paths) < SNAPSHOTS_KEPT:
            return 1
        oldest = segments.snapshot_count(paths[-SNAPSHOTS_KEPT])
        known = {count: n for count, n in journal.snapshot_segments.items() if count >= oldest}
        journal.snapshot_segments = known
        return known.get(oldest, 1)

    def _remove_segments(self, first_needed: int) -> None:
        folder, settings = self._journal.folder, self._settings
        paths = {n: segments.segment_path(folder, n) for n in segments.segment_numbers(folder)}
        size = sum(path.stat().st_size for path in paths.values())
        for number, path in paths.items():
            age_s = self._sequencer.real_ns / SECOND - path.stat().st_mtime
            is_old = 0 < settings.retention_days * DAY_S < age_s
            is_over = 0 < settings.retention_mb * MEBIBYTE < size
            if number >= first_needed or not (is_old or is_over):
                return
            size -= path.stat().st_size
            self._journal.remove(path)


def _cause_of(status: int) -> str:
    number = os.waitstatus_to_exitcode(status)
    if number < 0:
        return f"Its writer was ended by signal {-number}"
    return "Its writer raised an error" if number == _BROKEN else os.strerror(number)


def _fork(work: Callable[[], None]) -> int:
    """The child holds no socket or lock of its parent's, and exits with an error number."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child = os.fork()
    if child:
        return child
    status = _BROKEN
    try:
        gc.disable()
        signal.set_wakeup_fd(-1)
        os.closerange(3, os.sysconf("SC_OPEN_MAX"))
        os.nice(10)
        work()
        status = 0
    except OSError as error:
        status = error.errno or _BROKEN
    except Exception:
        log.exception("A snapshot cannot be made")
    finally:
        os._exit(status)
