"""A connection's unsent output. A slow reader costs bounded memory, and nobody's time."""

from asyncio import WriteTransport
from collections import deque
from collections.abc import Callable, Iterator
from typing import Final, final

from gateways.system.kernel_buffers import unsent_size
from gateways.wire.fix.resending import read_back
from gateways.wire.fix.session import Frames, Session, Stored
from gateways.wire.fix.transcript import Transcript
from gateways.wire.journal_records import Mark

# Beyond this, reports stay in the journal alone, and the session is not read.
UNSENT_SIZE_MAX: Final = 4 * 1024 * 1024
# How much is read back from the journal before other work gets a turn.
READ_BACK_SIZE_MAX: Final = 64 * 1024
# A search of the journal passes over others' messages too, so it counts as at least this much.
_SEARCH_SIZE: Final = 4 * 1024


@final
class Outbound:
    def __init__(
        self,
        transport: WriteTransport,
        session: Session,
        sent: Callable[[int], Iterator[Mark]],
        transcript: Transcript,
    ) -> None:
        self.session = session
        self._transport = transport
        self._sent = sent
        self._transcript = transcript
        # Transient messages are not in the journal, so they wait here whole.
        self._backlog: deque[Stored | Frames] = deque()
        self.transient_size = 0
        self._stored: Iterator[Mark] | None = None
        # How far the first of the backlog has been read, which may be past what has been sent.
        self._read_to = 0
        self._written = 0
        transport.set_write_buffer_limits(UNSENT_SIZE_MAX)

    def is_behind(self) -> bool:
        return bool(self._backlog) or self.is_full()

    def is_full(self) -> bool:
        return self._transport.get_write_buffer_size() >= UNSENT_SIZE_MAX

    def unsent(self) -> int:
        return self._transport.get_write_buffer_size()

    def taken(self) -> int:
        """A count that moves when the peer takes bytes.

        The kernel asks for more only when a third of its buffer is free, which a slow reader may
        take minutes to bring about. So what the kernel holds is counted too, where it will say.
        """
        return self._written - self.unsent() - unsent_size(self._transport)

    def add(self, parcels: list[Frames | Stored]) -> None:
        for parcel in parcels:
            if isinstance(parcel, Stored):
                self._backlog.append(parcel)
            elif parcel.first == 1:
                # The numbers have begun again, so the older ones can no longer be looked up.
                self._backlog.clear()
                self.transient_size = 0
                self._stored, self._read_to = None, 0
                self._write(parcel.data)
            elif not self.is_behind():
                self._write(parcel.data)
            elif parcel.is_transient:
                self._backlog.append(parcel)
                self.transient_size += len(parcel.data)
            elif (last := self._last_unsent()) and last.next == parcel.first:
                last.next = parcel.next
            else:
                self._backlog.append(Stored(parcel.first, parcel.next, False))

    def drain(self, is_time_up: Callable[[], bool]) -> bool:
        """Send some of the backlog, and say whether more could be sent at once."""
        allowance = READ_BACK_SIZE_MAX
        while self._backlog and not self.is_full() and not self._transport.is_closing():
            if allowance <= 0 or is_time_up():
                return True
            parcel = self._backlog[0]
            if isinstance(parcel, Stored):
                allowance -= max(self._read_back(parcel), _SEARCH_SIZE)
            else:
                self._backlog.popleft()
                self.transient_size -= len(parcel.data)
                self._write(parcel.data)
                allowance -= len(parcel.data)
        return False

    def _read_back(self, wanted: Stored) -> int:
        mark = next(self._stored, None) if self._stored else None
        if mark is None:
            self._stored = self._sent(max(wanted.first, self._read_to))
            mark = next(self._stored, None) or Mark("", "")
        self._write(read_back(self.session, wanted, mark.first_out, mark.data))
        self._read_to = mark.next_out
        if wanted.first >= wanted.next:
            self._backlog.popleft()
            self._stored, self._read_to = None, 0
        return len(mark.data)

    def _last_unsent(self) -> Stored | None:
        last = self._backlog[-1] if self._backlog else None
        return last if isinstance(last, Stored) and not last.resend else None

    def _write(self, data: bytes) -> None:
        if data and not self._transport.is_closing():
            self._written += len(data)
            self._transport.write(data)
            self._transcript.sent.add(self.session.now_ns, data)
