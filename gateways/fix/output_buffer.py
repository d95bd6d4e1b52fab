"""A connection's unsent output, kept so that a slow reader costs bounded memory and time."""

from asyncio import WriteTransport
from collections import deque
from collections.abc import Callable, Iterator
from typing import Final, final

from gateways.system.kernel_buffers import unsent_size
from gateways.wire.fix.resending import read_back
from gateways.wire.fix.session import FixSession, Frames, StoredRange
from gateways.wire.fix.transcript import Transcript
from gateways.wire.journal_records import Mark

# Beyond this many unsent bytes, reports wait only in the journal, and the member's input pauses.
UNSENT_SIZE_MAX: Final = 4 * 1024 * 1024
# How much is read back from the journal before other work gets a turn.
READ_BACK_SIZE_MAX: Final = 64 * 1024
# A search of the journal passes over others' messages too, so it counts as at least this size.
_SEARCH_SIZE: Final = 4 * 1024


@final
class OutputBuffer:
    """Writes a session's output to its transport, with a backlog for when the transport is full.

    The backlog holds journaled messages only as ranges of MsgSeqNums, which `drain` reads back.
    """

    def __init__(
        self,
        transport: WriteTransport,
        session: FixSession,
        journaled_output: Callable[[int], Iterator[Mark]],
        transcript: Transcript,
    ) -> None:
        self.session = session
        self._transport = transport
        self._journaled_output = journaled_output
        self._transcript = transcript
        # Transient messages are not in the journal, so they wait here whole.
        self._backlog: deque[StoredRange | Frames] = deque()
        self.transient_size = 0
        self._marks: Iterator[Mark] | None = None
        # The MsgSeqNum up to which the backlog's first range has been read, though maybe not sent.
        self._read_to = 0
        self._written = 0
        transport.set_write_buffer_limits(UNSENT_SIZE_MAX)

    def is_behind(self) -> bool:
        """Whether new output has to wait, behind a backlog or a full transport."""
        return len(self._backlog) > 0 or self.is_full()

    def is_full(self) -> bool:
        return self._transport.get_write_buffer_size() >= UNSENT_SIZE_MAX

    def unsent(self) -> int:
        """Return the number of bytes in the transport's buffer."""
        return self._transport.get_write_buffer_size()

    def consumed_size(self) -> int:
        """Return a count of bytes that grows whenever the peer reads.

        The kernel asks for more only when a third of its buffer is free, which a slow reader may
        take minutes to bring about. So the kernel's unsent bytes are subtracted too, where it
        reports them.
        """
        return self._written - self.unsent() - unsent_size(self._transport)

    def add(self, chunks: list[Frames | StoredRange]) -> None:
        """Write each chunk to the transport, or add it to the backlog if it has to wait."""
        for chunk in chunks:
            if isinstance(chunk, StoredRange):
                self._backlog.append(chunk)
            elif chunk.first == 1:
                # The numbers have begun again, so the older ones can no longer be looked up.
                self._backlog.clear()
                self.transient_size = 0
                self._marks, self._read_to = None, 0
                self._write(chunk.data)
            elif not self.is_behind():
                self._write(chunk.data)
            elif chunk.is_transient:
                self._backlog.append(chunk)
                self.transient_size += len(chunk.data)
            elif (last := self._last_unsent()) and last.next == chunk.first:
                last.next = chunk.next
            else:
                self._backlog.append(StoredRange(chunk.first, chunk.next, False))

    def drain(self, is_time_up: Callable[[], bool]) -> bool:
        """Send part of the backlog, and return whether more could be sent at once."""
        budget = READ_BACK_SIZE_MAX
        while self._backlog and not self.is_full() and not self._transport.is_closing():
            if budget <= 0 or is_time_up():
                return True
            chunk = self._backlog[0]
            if isinstance(chunk, StoredRange):
                budget -= max(self._read_back(chunk), _SEARCH_SIZE)
            else:
                self._backlog.popleft()
                self.transient_size -= len(chunk.data)
                self._write(chunk.data)
                budget -= len(chunk.data)
        return False

    def _read_back(self, wanted: StoredRange) -> int:
        """Send the wanted messages of the next journal mark, and return the mark's size."""
        mark = next(self._marks, None) if self._marks else None
        if mark is None:
            self._marks = self._journaled_output(max(wanted.first, self._read_to))
            mark = next(self._marks, None) or Mark("", "")
        self._write(read_back(self.session, wanted, mark.first_out, mark.data))
        self._read_to = mark.next_out
        if wanted.first >= wanted.next:
            self._backlog.popleft()
            self._marks, self._read_to = None, 0
        return len(mark.data)

    def _last_unsent(self) -> StoredRange | None:
        """Return the backlog's last item if it is a range of messages that were never sent."""
        last = self._backlog[-1] if self._backlog else None
        return last if isinstance(last, StoredRange) and not last.resend else None

    def _write(self, data: bytes) -> None:
        if len(data) and not self._transport.is_closing():
            self._written += len(data)
            self._transport.write(data)
            self._transcript.sent.add(self.session.now_ns, data)
