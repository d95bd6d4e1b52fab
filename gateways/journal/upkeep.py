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

SNAPSHOTS_KEPT = 2
MEBIBYTE = 1024 * 1024
DAY_S = 86_400

log = structlog.get_logger()


class Upkeep:
    """A snapshot is written by a forked copy of the process, so trading pauses only to fork."""

    def __init__(self, sequencer: Sequencer, journal: Journal, settings: JournalSection) -> None:
        self.forks = True
        # Called with the first segment that is still kept.
        self.on_snapshot: Callable[[int], None] = lambda first_segment: None
        self._sequencer = sequencer
        self._journal = journal
        self._settings = settings
        self._writer = 0
        # The segment in which each of the latest snapshots stands. A start may need any after it.
        self._needed = [journal.segment]

    def tick(self) -> None:
        if self._writer:
            self._look_at_writer()
        elif self._journal.offset >= self._settings.segment_mb * MEBIBYTE:
            self._snapshot(self._journal.begin_segment, self.forks)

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
            number = os.waitstatus_to_exitcode(status)
            log.warning("A snapshot cannot be written", cause=os.strerror(number))
        else:
            self._prune()

    def _prune(self) -> None:
        folder, settings = self._journal.folder, self._settings
        for path in segments.snapshot_paths(folder)[:-SNAPSHOTS_KEPT]:
            path.unlink()
        self._needed = [*self._needed, self._journal.segment][-SNAPSHOTS_KEPT:]
        paths = {n: segments.segment_path(folder, n) for n in segments.segment_numbers(folder)}
        size = sum(path.stat().st_size for path in paths.values())
        for number, path in paths.items():
            age_s = self._sequencer.real_ns / SECOND - path.stat().st_mtime
            is_old = 0 < settings.retention_days * DAY_S < age_s
            if number >= self._needed[0] or not (
                is_old or 0 < settings.retention_mb * MEBIBYTE < size
            ):
                self.on_snapshot(number)
                return
            size -= path.stat().st_size
            path.unlink()


def _fork(work: Callable[[], None]) -> int:
    """The child holds no socket or lock of its parent's, and exits with an error number."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child = os.fork()
    if child:
        return child
    status = 1
    try:
        gc.disable()
        signal.set_wakeup_fd(-1)
        os.closerange(3, os.sysconf("SC_OPEN_MAX"))
        os.nice(10)
        work()
        status = 0
    except OSError as error:
        status = error.errno or 1
    finally:
        os._exit(status)
