"""Segment rotation, snapshots and retention, which keep start time independent of history."""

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
_UNEXPECTED_ERROR_STATUS = 255

log = structlog.get_logger()


class JournalMaintenance:
    """Starts new segments, writes snapshots and removes old files.

    A forked copy of the process writes each snapshot, so trading pauses only to flush and fork.
    """

    def __init__(self, sequencer: Sequencer, journal: Journal, settings: JournalSection) -> None:
        # If false, snapshots are written in this process, as the crash simulation needs.
        self.forks = True
        self._sequencer = sequencer
        self._journal = journal
        self._settings = settings
        self._writer_pid = 0
        self._is_new_segment_empty = journal.segment > 1 and journal.offset == FILE_HEADER.size

    def start(self) -> None:
        """Journal a `Restate` if a crash left a new segment empty.

        A reader that starts at that segment needs the day, the symbols and their states.
        """
        if self._is_new_segment_empty:
            self._sequencer.apply_without_outlets(Restate())

    def tick(self) -> None:
        """Poll the snapshot writer, or start a snapshot if the segment is full or one is wanted."""
        if self._writer_pid:
            self._poll_writer()
        elif self._journal.offset >= self._settings.segment_mb * MEBIBYTE:
            self._take_snapshot(self._journal.begin_segment, self.forks)
        elif self._journal.wants_snapshot:
            self._take_snapshot(self._journal.flush, self.forks)

    def finish(self) -> None:
        """Write a snapshot without forking, so that a start after a clean stop is quick."""
        self.kill_snapshot_writer()
        self._take_snapshot(self._journal.flush, False)

    def kill_snapshot_writer(self) -> None:
        if self._writer_pid:
            os.kill(self._writer_pid, signal.SIGKILL)
            os.waitpid(self._writer_pid, 0)
            self._writer_pid = 0

    def _take_snapshot(self, make_durable: Callable[[], None], forks: bool) -> None:
        """Commit, call `make_durable`, write or fork a snapshot, and journal a `Restate`."""
        sequencer = self._sequencer
        sequencer.commit()
        if sequencer.failure is not None:
            return
        try:
            make_durable()
        except OSError as error:
            sequencer.failure = error
            return
        self._journal.wants_snapshot = False
        self._journal.snapshot_segments.setdefault(self._journal.count, self._journal.segment)
        try:
            if forks:
                self._writer_pid = _fork(self._write_snapshot)
            else:
                self._write_snapshot()
                self._prune()
        except OSError as error:
            log.warning("A snapshot cannot be written", cause=error.strerror)
        sequencer.apply_without_outlets(Restate())
        sequencer.commit()

    def _write_snapshot(self) -> None:
        self._journal.write_snapshot(save(self._sequencer.engine))

    def _poll_writer(self) -> None:
        ended, status = os.waitpid(self._writer_pid, os.WNOHANG)
        if not ended:
            return
        self._writer_pid = 0
        if status:
            log.warning("A snapshot cannot be written", cause=_describe_exit(status))
        else:
            self._prune()

    def _prune(self) -> None:
        try:
            self._remove_segments(self._remove_snapshots())
        except OSError as error:
            log.warning("An old file cannot be removed", file=error.filename, cause=error.strerror)

    def _remove_snapshots(self) -> int:
        """Remove all but the newest snapshots, and return the first segment that must be kept.

        That is the segment that a start needs if the latest snapshot turns out to be damaged.
        """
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
        """Remove the oldest segments before `first_needed` while a retention limit is exceeded."""
        folder, settings = self._journal.folder, self._settings
        paths = {n: segments.segment_path(folder, n) for n in segments.segment_numbers(folder)}
        size = sum(path.stat().st_size for path in paths.values())
        for number, path in paths.items():
            age_s = self._sequencer.real_ns / SECOND - path.stat().st_mtime
            is_old = 0 < settings.retention_days * DAY_S < age_s
            is_over_size = 0 < settings.retention_mb * MEBIBYTE < size
            if number >= first_needed or not (is_old or is_over_size):
                return
            size -= path.stat().st_size
            self._journal.remove(path)


def _describe_exit(status: int) -> str:
    code = os.waitstatus_to_exitcode(status)
    if code < 0:
        return f"Its writer was ended by signal {-code}"
    return "Its writer raised an error" if code == _UNEXPECTED_ERROR_STATUS else os.strerror(code)


def _fork(work: Callable[[], None]) -> int:
    """Run `work` in a forked child, and return the child's pid.

    The child closes its parent's sockets and locks. It exits with 0, an errno, or
    `_UNEXPECTED_ERROR_STATUS`.
    """
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child = os.fork()
    if child:
        return child
    status = _UNEXPECTED_ERROR_STATUS
    try:
        gc.disable()
        signal.set_wakeup_fd(-1)
        os.closerange(3, os.sysconf("SC_OPEN_MAX"))
        os.nice(10)
        work()
        status = 0
    except OSError as error:
        status = error.errno or _UNEXPECTED_ERROR_STATUS
    except Exception:
        log.exception("A snapshot cannot be made")
    finally:
        os._exit(status)
