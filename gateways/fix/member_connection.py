"""One member's TCP connection: it joins the socket, the session protocol and the gateway.

Input is served in turns. A turn is one sequencer batch, and feeds at most `TURN_SIZE` bytes to the
`FixConnection`. A Logon goes to `PendingLogon`, and every other request to the gateway. While input
is left over, the socket is not read, and a later turn is scheduled behind the other connections.

Output comes back from the gateway through `_hold_output`, and is held until the batch's journal
record is durable. It then goes to the `OutputBuffer`, which writes it to the socket or, for a slow
reader, reads it back from the journal later. When the session closes, the remaining output is sent,
the socket is half-closed, and the peer has `LINGER_NS` to close its end.

What must stay true:
- A member has at most one connection at a time.
- A turn's work is bounded, so that no connection can starve the others or the timers.
- Input pauses while a Logon is pending or output is backed up, which bounds memory.
- Output keeps its order, even when a drill delays it.
- After a sequence reset, the member's used ClOrdIDs are freed before its next request is handled.
"""

import asyncio
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from typing import Final, cast, final

import structlog
from mypy_extensions import mypyc_attr

from exchange.model.commands import CancelAll, ForgetNames
from exchange.model.times import SECOND
from gateways.fix.acceptor import Acceptor
from gateways.fix.member_session import MemberSession
from gateways.fix.output_buffer import UNSENT_SIZE_MAX, OutputBuffer
from gateways.fix.pending_logon import PendingLogon
from gateways.sequencer import BATCH_TIME_MAX_NS, Release
from gateways.settings import MemberSection
from gateways.system.kernel_buffers import unread_size
from gateways.wire.fix.admin import send_heartbeat
from gateways.wire.fix.connection import FixConnection
from gateways.wire.fix.logon import NEXT_EXPECTED_TOO_HIGH, Logon
from gateways.wire.fix.session import Frames, StoredRange
from gateways.wire.journal_records import Mark

# The bytes of input served in one turn, or fewer if they fill the sequencer's batch. The other
# connections and the timers run between turns.
TURN_SIZE: Final = 64 * 1024
STALL_TIMEOUT_NS: Final = 10 * SECOND
# After our last message the peer has this long to read it and close.
LINGER_NS: Final = 2 * SECOND
# After a slow read from the journal, the connection pauses for this multiple of the time taken.
READ_BACK_PAUSE_FACTOR: Final = 4

log = structlog.get_logger()


@final
class _DelayedOutput:
    """Output that a drill is delaying, with the steady time at which it became ready to send."""

    def __init__(self, ready_ns: int, deliver: Release) -> None:
        self.ready_ns: Final = ready_ns
        self.deliver: Final = deliver


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class _Delivery:
    """The call that sends one batch's output. It costs a fraction of what a closure would."""

    def __init__(
        self, connection: "MemberConnection", chunks: list[Frames | StoredRange], size: int
    ) -> None:
        self._connection: Final = connection
        self._chunks: Final = chunks
        self._size: Final = size

    def __call__(self) -> None:
        self._connection.deliver(self._chunks, self._size)


class MemberConnection(asyncio.Protocol):
    """The asyncio protocol for one connection to the FIX port."""

    def __init__(self, acceptor: Acceptor) -> None:
        self._acceptor = acceptor
        self._gateway = acceptor.gateway
        self._sequencer = acceptor.gateway.sequencer
        self.opened_ns = now_ns = self._sequencer.clock.steady_ns()
        real_ns = self._sequencer.clock.real_ns()
        self._connection = FixConnection(self._gateway.comp_id, acceptor.strict, now_ns, real_ns)
        self._member_session: MemberSession | None = None
        self._member: MemberSection | None = None
        self._is_reading = True
        # Input that waits for a later turn: bytes, and requests that the connection still holds.
        self._unread = b""
        self._unread_start = 0
        self._has_more_requests = False
        self._is_turn_due = False
        self._is_draining = False
        self._has_ended = False
        # The bytes of output that wait for the journal's flush.
        self._held_size = 0
        # For detecting a stall: how much the peer had read, and when it last made progress.
        self._consumed_size = 0
        self._consumed_ns = now_ns
        self._warned_ns = now_ns - SECOND
        self._hung_up_ns = 0
        self._is_hanging_up = False
        # A drill's extra delay for output. Delayed output still counts as held.
        self.delay_ns = 0
        self._delayed: deque[_DelayedOutput] = deque()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._peer = ":".join(map(str, (transport.get_extra_info("peername") or ())[:2]))
        self._transcript = self._acceptor.transcripts.open(
            self._connection, self._peer, self._sequencer.clock.real_ns()
        )
        self._output = OutputBuffer(
            self._transport, self._connection.session, self._journaled_output, self._transcript
        )
        self._acceptor.add(self, transport.get_extra_info("socket"))

    def member_name(self) -> str:
        """Return the member's name, or an empty string if no member is logged on."""
        return "" if self._member_session is None else self._member_session.session.member

    def drop(self) -> None:
        """Abort the connection with no Logout, as a drill."""
        self._connection.close("The exchange dropped the connection")
        self._check_connection()
        self._transport.abort()

    def skip_numbers(self, count: int) -> None:
        """Skip outgoing sequence numbers, as a drill, and send a Heartbeat that reveals the gap."""
        if self._member_session is not None:
            session = self._member_session.touch(self._sequencer.real_ns)
            session.skip(count)
            send_heartbeat(session, b"")

    def is_unidentified(self) -> bool:
        """Whether the peer has sent no Logon yet, or one that was refused."""
        return self._member is None and self._connection.state != "admitting"

    def evict(self) -> None:
        """Abort the connection because the port is at its limit of connections."""
        limit = self._acceptor.connections_max
        log.warning("Refused a connection", peer=self._peer, connections_max=limit)
        self._acceptor.transcripts.close(self._transcript, self._sequencer.real_ns)
        self._has_ended = True
        self._acceptor.connections.pop(self, None)
        self._transport.abort()

    def data_received(self, data: bytes) -> None:
        self._unread = self._unread[self._unread_start :] + data if len(self._unread) else data
        self._unread_start = 0
        if not self._is_turn_due:
            self._take_turn()

    def _take_turn(self) -> None:
        """Serve one batch of input. If any is left, stop reading the socket until it is served."""
        sequencer, connection = self._sequencer, self._connection
        if sequencer.failure is not None:
            self._transport.abort()
        if sequencer.failure is not None or self._has_ended:
            self._unread, self._unread_start, self._has_more_requests = b"", 0, False
            return
        sequencer.begin()
        connection.set_time(sequencer.steady_ns, sequencer.real_ns)
        if not self._has_more_requests:
            data = self._take_input()
            self._transcript.received.add(sequencer.real_ns, data)
            connection.receive(data)
        self._serve()
        sequencer.commit()
        if self._has_input():
            self._pace_input()

    def _take_input(self) -> bytes:
        """Remove and return one turn's bytes of the unread input."""
        unread, start = self._unread, self._unread_start
        if len(unread) - start > TURN_SIZE:
            self._unread_start += TURN_SIZE
            return unread[start : start + TURN_SIZE]
        self._unread, self._unread_start = b"", 0
        return unread[start:] if start else unread

    def _take_next_turn(self) -> None:
        self._is_turn_due = False
        self._take_turn()
        self._drain()

    def _has_input(self) -> bool:
        return self._has_more_requests or len(self._unread) > 0

    def _pace_input(self) -> None:
        """Resume reading or schedule a turn, unless output is backed up or a Logon is pending."""
        is_waiting = self._is_backed_up() or self._connection.state == "admitting"
        self._set_reading(not is_waiting and not self._has_input())
        if not is_waiting and self._has_input() and not self._is_turn_due:
            self._is_turn_due = True
            self._acceptor.scheduler.later(0, self._take_next_turn)

    def _is_backed_up(self) -> bool:
        return self._held_size >= UNSENT_SIZE_MAX or self._output.is_behind()

    def connection_lost(self, exc: Exception | None) -> None:
        self._acceptor.connections.pop(self, None)
        if not self._has_ended:
            self._sequencer.begin()
            self._connection.close("The member closed the connection")
            self._check_connection()
            self._sequencer.commit()

    def resume_writing(self) -> None:
        self._drain()

    def tick(self) -> None:
        """Run the connection's timers: delayed output, slow readers, heartbeats and time-outs."""
        now_ns, connection = self._sequencer.steady_ns, self._connection
        connection.set_time(now_ns, self._sequencer.real_ns)
        while self._delayed and self._delayed[0].ready_ns + self.delay_ns <= now_ns:
            self._delayed.popleft().deliver()
        if self._is_stalled(now_ns):
            self._connection.close("The member has read nothing for ten seconds")
            self._transport.abort()
        elif self._hung_up_ns and now_ns - self._hung_up_ns >= LINGER_NS:
            self._transport.close()
        if (
            self._member_session
            and self._output.transient_size > self._acceptor.market_data_size_max()
        ):
            self._gateway.end_subscriptions(self._member_session)
        if not self._is_reading:
            connection.note_not_reading()
            self._drain()
        elif connection.is_silent() and unread_size(self._transport):
            connection.note_peer_alive()
        session = connection.session
        next_out = session.next_out
        connection.tick()
        if self._member_session is not None and session.next_out != next_out:
            self._member_session.touch(self._sequencer.real_ns)
        self._check_connection()

    def log_out(self, text: str) -> None:
        if self._member_session is not None:
            self._member_session.touch(self._sequencer.real_ns)
        self._connection.log_out(text)
        self._check_connection()

    def _is_stalled(self, now_ns: int) -> bool:
        """Whether the peer has read nothing for `STALL_TIMEOUT_NS` while output is backed up.

        Any output that is unsent at a hang-up counts as backed up.
        """
        output = self._output
        if not output.unsent() or not (output.is_behind() or self._is_hanging_up):
            self._consumed_ns = now_ns
        elif (consumed := output.consumed_size()) != self._consumed_size:
            self._consumed_size, self._consumed_ns = consumed, now_ns
        return now_ns - self._consumed_ns >= STALL_TIMEOUT_NS

    def _serve(self) -> None:
        """Handle the buffered requests, until none is left or the sequencer's batch is full."""
        connection = self._connection
        if self._member_session is not None:
            self._member_session.touch(self._sequencer.real_ns)
        self._has_more_requests = False
        while self._finish_long_answer() and (request := connection.next_request()) is not None:
            if connection.was_reset:
                self._free_cl_ord_ids()
            if isinstance(request, Logon):
                self._admit(request)
            elif self._member_session is not None:
                self._gateway.handle_request(self._member_session, request)
                if self._sequencer.is_batch_full():
                    self._has_more_requests = True
                    break
        self._check_connection()

    def _finish_long_answer(self) -> bool:
        """Continue any long answer, and return whether the next request may now be handled."""
        member_session = self._member_session
        if member_session is not None and member_session.long_answer is not None:
            self._gateway.continue_answer(member_session)
            self._has_more_requests = member_session.long_answer is not None
        return not self._has_more_requests

    def _admit(self, logon: Logon) -> None:
        """Have a Logon accepted or refused. If that has to wait, stop reading until it is done."""
        pending = PendingLogon(self._acceptor, self, self._connection, logon)
        pending.start(self._peer.rpartition(":")[0], self._transport.get_extra_info("peercert"))
        if self._connection.state == "admitting":
            self._set_reading(False)

    def continue_logon(self, step: Callable[[], None]) -> None:
        """Take the next step of a Logon that has waited, in a batch of its own."""
        if self._has_ended:
            return
        self._sequencer.begin()
        self._connection.set_time(self._sequencer.steady_ns, self._sequencer.real_ns)
        self._connection.note_peer_alive()
        step()
        self._serve()
        self._sequencer.commit()
        self._pace_input()

    def attach(self, member_session: MemberSession, member: MemberSection) -> None:
        """Make this the connection of a member whose Logon is being accepted."""
        self._gateway.connect(member_session, self._hold_output)
        self._member_session, self._member = member_session, member
        self._output.session = member_session.session
        self._transcript.has_logged_on = True

    def has_unserved_input(self) -> bool:
        """Whether bytes from the peer still wait to be handled, here or in the socket."""
        return self._has_input() or unread_size(self._transport) > 0

    def _free_cl_ord_ids(self) -> None:
        """Free the member's used ClOrdIDs, except those of live orders, after a sequence reset."""
        self._connection.was_reset = False
        self._sequencer.submit(ForgetNames(self._connection.session.member))

    def _check_connection(self) -> None:
        """Act on what the session protocol has flagged: a sequence reset, a warning or a close."""
        connection = self._connection
        if connection.was_reset:
            self._free_cl_ord_ids()
        if connection.warning and self._sequencer.steady_ns - self._warned_ns >= SECOND:
            log.warning("FIX fault", member=connection.session.member, fault=connection.warning)
            connection.warning, self._warned_ns = "", self._sequencer.steady_ns
        if connection.state == "closed" and not self._has_ended:
            self._end()

    def _end(self) -> None:
        """Detach the session, cancel its orders if so configured, and hang up after the output."""
        self._has_ended = True
        connection = self._connection
        name = connection.session.member
        self._acceptor.transcripts.close(self._transcript, self._sequencer.real_ns)
        if self._member_session is None:
            logout = connection.session.take_outbox()
            self._output.add(logout)
            if logout and not connection.cause.startswith(NEXT_EXPECTED_TOO_HIGH):
                self._acceptor.count_refusal(name)
            if connection.has_received:
                log.warning(
                    "Refused a Logon", member=name, peer=self._peer, remedy=connection.cause
                )
        else:
            self._gateway.connect(self._member_session, None)
            self._member_session = None
            log.info("Logged out", member=name, cause=connection.cause)
            if self._member is not None and self._member.cancel_on_disconnect:
                self._sequencer.submit(CancelAll(name))
        self._gateway.after_output(self._hang_up)

    def _journaled_output(self, number: int) -> Iterator[Mark]:
        """Return the session's journaled output, from the mark that holds MsgSeqNum `number`."""
        stream = self._gateway.member_sessions[self._connection.session.member].stream
        return self._sequencer.store.read_sent(stream, number)

    def _hold_output(self, chunks: list[Frames | StoredRange]) -> Release:
        """Count a batch's output as held, and return the callback that delivers it once durable."""
        size = 0
        for chunk in chunks:
            if isinstance(chunk, Frames):
                size += len(chunk.data)
        self._held_size += size
        if self._held_size >= UNSENT_SIZE_MAX:
            self._set_reading(False)
        deliver = _Delivery(self, chunks, size)
        return partial(self._delay, deliver) if self.delay_ns or len(self._delayed) else deliver

    def _delay(self, deliver: Release) -> None:
        self._delayed.append(_DelayedOutput(self._sequencer.clock.steady_ns(), deliver))

    def deliver(self, chunks: list[Frames | StoredRange], size: int) -> None:
        """Send output that was held, and is now durable. `size` is its number of bytes."""
        self._held_size -= size
        self._output.add(chunks)
        if not self._is_reading or self._output.is_behind():
            self._drain()

    def _hang_up(self) -> None:
        """Deliver any delayed output, and close the sending side once the backlog has drained."""
        while self._delayed:
            self._delayed.popleft().deliver()
        self._is_hanging_up = True
        self._drain()

    def _drain(self) -> None:
        """Send part of the output backlog, schedule the rest, and complete a pending hang-up."""
        if self._transport.is_closing() or self._is_draining:
            return
        clock = self._sequencer.clock
        self._output.session.now_ns = clock.real_ns()
        began_ns = clock.steady_ns()
        has_more = self._output.drain(lambda: clock.steady_ns() - began_ns >= BATCH_TIME_MAX_NS)
        spent_ns = clock.steady_ns() - began_ns
        # One message may lie in a huge journal record, so a slow read is followed by a pause.
        pause_s = spent_ns * READ_BACK_PAUSE_FACTOR / SECOND if spent_ns >= BATCH_TIME_MAX_NS else 0
        if has_more or pause_s:
            self._is_draining = True
            self._acceptor.scheduler.later(pause_s, self._drain_more)
        self._pace_input()
        if self._is_hanging_up and not self._output.is_behind() and not self._hung_up_ns:
            # Closing on unread input would reset the connection, and lose the Logout.
            self._hung_up_ns = self._sequencer.steady_ns
            if self._transport.can_write_eof():
                self._transport.write_eof()
            else:
                self._transport.close()

    def _drain_more(self) -> None:
        self._is_draining = False
        self._drain()

    def _set_reading(self, is_reading: bool) -> None:
        if is_reading != self._is_reading and not self._transport.is_closing():
            self._is_reading = is_reading
            (self._transport.resume_reading if is_reading else self._transport.pause_reading)()
