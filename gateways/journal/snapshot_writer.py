"""The forked copy of the process that writes a snapshot while trading goes on."""

import gc
import os
import signal
import warnings
from collections.abc import Callable
from contextlib import suppress

import structlog

NICENESS = 10
# The exit status of a writer that raised something other than an OSError.
_UNEXPECTED_ERROR_STATUS = 255

log = structlog.get_logger()


class SnapshotWriter:
    """Runs `work` in a forked child, which first closes its parent's sockets and locks.

    The parent's other threads do not exist in the child, so `work` must take no lock of theirs.
    With `uses_idle_time`, on Linux, the child gives up its core at once to any other process.
    """

    def __init__(self, work: Callable[[], None], uses_idle_time: bool) -> None:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            self.pid = os.fork()
        if not self.pid:
            _work_and_exit(work, uses_idle_time)
        self._status: int | None = None

    def has_ended(self) -> bool:
        if self._status is None:
            ended, status = os.waitpid(self.pid, os.WNOHANG)
            self._status = status if ended else None
        return self._status is not None

    def failure(self) -> str:
        """Return why a writer that has ended did not finish its work, or "" if it did."""
        code = os.waitstatus_to_exitcode(self._status or 0)
        if code < 0:
            return f"Its writer was ended by signal {-code}"
        if code == _UNEXPECTED_ERROR_STATUS:
            return "Its writer raised an error"
        return os.strerror(code) if code else ""

    def kill(self) -> None:
        """Send SIGKILL, without waiting for the child to end."""
        if self._status is None:
            os.kill(self.pid, signal.SIGKILL)

    def wait(self) -> None:
        if self._status is None:
            _, self._status = os.waitpid(self.pid, 0)


def _work_and_exit(work: Callable[[], None], uses_idle_time: bool) -> None:
    """Be the child. It exits with 0, an errno, or `_UNEXPECTED_ERROR_STATUS`."""
    status = _UNEXPECTED_ERROR_STATUS
    try:
        gc.disable()
        signal.set_wakeup_fd(-1)
        os.closerange(3, os.sysconf("SC_OPEN_MAX"))
        os.nice(NICENESS)
        if uses_idle_time and hasattr(os, "SCHED_IDLE"):
            # A sandbox may forbid it.
            with suppress(OSError):
                os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
        work()
        status = 0
    except OSError as error:
        status = error.errno or _UNEXPECTED_ERROR_STATUS
    except Exception:
        log.exception("A snapshot cannot be made")
    finally:
        os._exit(status)
