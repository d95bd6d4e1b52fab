"""Standard output and standard error, made so that writing to them never raises or waits.

A regular file is written at once, so its lines outlast a kill. Anything else, such as a pipe or a
terminal, may stop taking bytes, so a thread writes to it from a bounded queue. What cannot be
written or queued is dropped, and its lines are counted.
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
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

QUEUE_SIZE_MAX = 1024 * 1024
# A process that is ending gives up on a reader that has taken nothing for this long.
PATIENCE_S = 2.0


class Output(io.RawIOBase):
    """Writes to a descriptor. `describe_loss` words the notice that so many lines were lost."""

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
        """Wait until all that is queued is written, or the reader has stopped taking it."""
        self._start_writer()
        with self._changed:
            if self._is_file:
                self._deliver(b"")
            while self._queue and self._changed.wait(PATIENCE_S):
                pass

    def restart_in_child(self) -> None:
        """A forked child has no writer, and may end with no cleanup, so each write drains."""
        self._is_forked = True
        self._start()

    def _start(self) -> None:
        self._changed = threading.Condition()
        # Each text, after the count of lines that were dropped just before it.
        self._queue: deque[tuple[int, bytes]] = deque()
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
        """Texts that wait are joined, up to the size that a pipe takes in one piece."""
        queue = self._queue
        if len(queue) > 1 and not self._dropped and len(queue[-1][1] + text) <= select.PIPE_BUF:
            queue[-1] = queue[-1][0], queue[-1][1] + text
        else:
            queue.append((self._dropped, text))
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
        """Write the text, after a notice of any lines that have been lost since the last."""
        if self._unreported:
            notice = "\n" * self._is_in_mid_line + self._describe_loss(self._unreported)
            if self._write_until_refused(notice.encode()):
                self._unreported += text.count(b"\n")
                return
            self._unreported = 0
        self._unreported += self._write_until_refused(text).count(b"\n")

    def _write_until_refused(self, text: bytes) -> bytes:
        """Returns what was not written."""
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
    """Put an `Output` behind `sys.stdout` and `sys.stderr`, unless they have been replaced."""
    _fill_closed_descriptors()
    if sys.stdout is not sys.__stdout__ or sys.stderr is not sys.__stderr__:
        return
    log = _for_the_process(Output(2, describe_loss))
    # One queue keeps the two in order where they go to one place.
    is_shared = os.path.sameopenfile(1, 2)
    banner = log if is_shared else _for_the_process(Output(1, lambda count: ""))
    sys.stdout, sys.stderr = _as_text(banner, sys.stdout), _as_text(log, sys.stderr)


def _fill_closed_descriptors() -> None:
    """Otherwise a journal's file or a member's socket could become standard error."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)


def _for_the_process(output: Output) -> Output:
    atexit.register(output.drain)
    os.register_at_fork(after_in_child=output.restart_in_child)
    return output


def _as_text(output: Output, replaced: TextIO | None) -> TextIO:
    encoding = "utf-8" if replaced is None else replaced.encoding
    return io.TextIOWrapper(output, encoding, "backslashreplace", line_buffering=True)
