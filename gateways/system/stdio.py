"""Replacements for standard output and standard error whose writes never raise or block.

A regular file is written immediately, so its lines survive a kill. Anything else, such as a pipe or
a terminal, may stop accepting bytes, so a thread writes to it from a bounded queue. Text that
cannot be written or queued is dropped, and its lines are counted.
"""

import atexit
import io
import os
import select
import stat
import sys
import threading
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, TextIO

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

QUEUE_SIZE_MAX = 1024 * 1024
# `drain` gives up once the reader has accepted nothing for this long.
DRAIN_TIMEOUT_S = 2.0


class _QueuedText(NamedTuple):
    lines_dropped_before: int
    text: bytes


class NonBlockingOutput(io.RawIOBase):
    """A raw stream over a descriptor that drops text when it would otherwise block or fail.

    `describe_loss` returns the notice to write after a given number of lines have been dropped.
    """

    def __init__(self, descriptor: int, describe_loss: Callable[[int], str]) -> None:
        self.name = descriptor
        self._descriptor = descriptor
        self._describe_loss = describe_loss
        self._is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
        self._is_forked = False
        self._start()

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self._descriptor

    def isatty(self) -> bool:
        return os.isatty(self._descriptor)

    def write(self, data: "ReadableBuffer") -> int:
        text = bytes(data)
        with self._changed:
            if self._is_file:
                self._deliver(text)
            elif self._queued_size + len(text) > QUEUE_SIZE_MAX:
                self._dropped += text.count(b"\n")
            else:
                self._enqueue(text)
        if self._is_forked:
            self.drain()
        return len(text)

    def drain(self) -> None:
        """Wait until the queue is written, or until the reader has stopped accepting bytes."""
        self._start_writer()
        with self._changed:
            if self._is_file:
                self._deliver(b"")
            while self._queue and self._changed.wait(DRAIN_TIMEOUT_S):
                pass

    def restart_in_child(self) -> None:
        """Reset the stream in a forked child, which does not inherit the writer thread.

        The child may exit without cleanup, so from now on each write drains the queue.
        """
        self._is_forked = True
        self._start()

    def _start(self) -> None:
        self._changed = threading.Condition()
        self._queue: deque[_QueuedText] = deque()
        self._queued_size = 0
        self._dropped = 0
        self._unreported = 0
        self._is_in_mid_line = False
        self._needs_writer = not self._is_file
        if not self._is_forked:
            self._start_writer()

    def _start_writer(self) -> None:
        if self._needs_writer:
            self._needs_writer = False
            threading.Thread(target=self._keep_writing, name="output", daemon=True).start()

    def _enqueue(self, text: bytes) -> None:
        """Queue text, joining it to the last waiting text if both fit in one atomic pipe write."""
        queue = self._queue
        if len(queue) > 1 and not self._dropped and len(queue[-1].text + text) <= select.PIPE_BUF:
            queue[-1] = queue[-1]._replace(text=queue[-1].text + text)
        else:
            queue.append(_QueuedText(self._dropped, text))
        self._queued_size += len(text)
        self._dropped = 0
        self._changed.notify_all()

    def _keep_writing(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue)
                dropped, text = self._queue[0]
            self._unreported += dropped
            self._deliver(text)
            with self._changed:
                self._queue.popleft()
                self._queued_size -= len(text)
                if self._dropped and not self._queue:
                    self._enqueue(b"")
                self._changed.notify_all()

    def _deliver(self, text: bytes) -> None:
        """Write the text, preceded by a notice of any lost lines that have not been reported."""
        if self._unreported:
            notice = "\n" * self._is_in_mid_line + self._describe_loss(self._unreported)
            if self._write_until_refused(notice.encode()):
                self._unreported += text.count(b"\n")
                return
            self._unreported = 0
        self._unreported += self._write_until_refused(text).count(b"\n")

    def _write_until_refused(self, text: bytes) -> bytes:
        """Write as much of the text as the descriptor accepts, and return the unwritten rest."""
        while text:
            try:
                size = os.write(self._descriptor, text)
            except BlockingIOError:
                if self._is_file:
                    break
                select.select([], [self._descriptor], [])
            except OSError:
                break
            else:
                self._is_in_mid_line = not text.endswith(b"\n", 0, size)
                text = text[size:]
        return text


def guard_standard_streams(describe_loss: Callable[[int], str]) -> None:
    """Make `sys.stdout` and `sys.stderr` non-blocking, unless either has already been replaced."""
    _fill_closed_descriptors()
    if sys.stdout is not sys.__stdout__ or sys.stderr is not sys.__stderr__:
        return
    error_output = _register_exit_and_fork_hooks(NonBlockingOutput(2, describe_loss))
    # If both streams go to the same file, one shared queue keeps their lines in order.
    is_shared = os.path.sameopenfile(1, 2)
    standard_output = (
        error_output
        if is_shared
        else _register_exit_and_fork_hooks(NonBlockingOutput(1, lambda count: ""))
    )
    sys.stdout, sys.stderr = (
        _as_text(standard_output, sys.stdout),
        _as_text(error_output, sys.stderr),
    )


def _fill_closed_descriptors() -> None:
    """Open the null device on any of descriptors 0, 1 and 2 that is closed.

    Otherwise a journal file or a member's socket could become standard error.
    """
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)


def _register_exit_and_fork_hooks(output: NonBlockingOutput) -> NonBlockingOutput:
    atexit.register(output.drain)
    os.register_at_fork(after_in_child=output.restart_in_child)
    return output


def _as_text(output: NonBlockingOutput, replaced: TextIO | None) -> TextIO:
    encoding = "utf-8" if replaced is None else replaced.encoding
    return io.TextIOWrapper(output, encoding, "backslashreplace", line_buffering=True)
