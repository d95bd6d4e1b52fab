"""One member's TCP connection."""

import asyncio
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Final, cast

import structlog

from exchange.model.commands import CancelAll, ForgetNames
from exchange.model.times import SECOND
from gateways.fix.acceptor import Acceptor
from gateways.fix.admission import Verdict
from gateways.fix.member_session import Account
from gateways.fix.output_buffer import UNSENT_SIZE_MAX, Outbound
from gateways.sequencer import BATCH_TIME_MAX_NS, Release
from gateways.settings import MemberSection
from gateways.system.kernel_buffers import unread_size
from gateways.wire.fix.admin import send_heartbeat
from gateways.wire.fix.connection import Connection
from gateways.wire.fix.logon import Logon, LogonRefused
from gateways.wire.fix.message import Message
from gateways.wire.fix.resending import send_anew, split_frames
from gateways.wire.fix.session import Frames, Stored
from gateways.wire.journal_records import Mark

# A turn takes so much of a connection's input, or less if that fills the sequencer's batch. Then
# the other connections, and the timers, have theirs.
TURN_SIZE: Final = 32 * 1024
STALL_TIMEOUT_NS: Final = 10 * SECOND
# After our last message the peer has this long to read it and close.
LINGER_NS: Final = 2 * SECOND
# Of the reports that a member has missed, so many are sent anew after a sequence reset.
CARRIED_OVER_MAX: Final = 100_000
# After a slow read from the journal, the connection waits for so many times as long.
READ_BACK_REST: Final = 4

log = structlog.get_logger()


class Link(asyncio.Protocol):
    def __init__(self, acceptor: Acceptor) -> None:
        self._acceptor = acceptor
        self._gateway = acceptor.gateway
        self._sequencer = acceptor.gateway.sequencer
        self.opened_ns = now_ns = self._sequencer.clock.steady_ns()
        real_ns = self._sequencer.clock.real_ns()
        self._connection = Connection(self._gateway.comp_id, acceptor.strict, now_ns, real_ns)
        self._account: Account | None = None
        self._member: MemberSection | None = None
        self._is_reading = True
        # Input that waits for a later turn: bytes, and requests that the connection still holds.
        self._unread = b""
        self._has_more_requests = False
        self._is_turn_due = False
        self._is_draining = False
        self._has_ended = False
        # Output that waits for the journal's flush.
        self._held_size = 0
        self._taken = 0
        self._taken_ns = now_ns
        self._warned_ns = now_ns - SECOND
        self._hung_up_ns = 0
        self._hangs_up = False
        # At the operator's word, output waits this long more. It still counts as held.
        self.delay_ns = 0
        self._delayed: deque[tuple[int, Release]] = deque()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._peer = ":".join(map(str, (transport.get_extra_info("peername") or ())[:2]))
        self._transcript = self._acceptor.transcripts.open(
            self._connection, self._peer, self._sequencer.clock.real_ns()
        )
        self._outbound = Outbound(
            self._transport, self._connection.session, self._sent, self._transcript
        )
        self._acceptor.add(self, transport.get_extra_info("socket"))

    def member_name(self) -> str:
        """Empty unless it is logged on."""
        return "" if self._account is None else self._account.session.member

    def drop(self) -> None:
        self._connection.close("The exchange dropped the connection")
        self._look_at_connection()
        self._transport.abort()

    def skip_numbers(self, count: int) -> None:
        if self._account is not None:
            session = self._account.touch(self._sequencer.real_ns)
            session.skip(count)
            send_heartbeat(session, b"")

    def is_stranger(self) -> bool:
        """It has sent no Logon, or one that was refused."""
        return self._member is None and self._connection.state != "admitting"

    def evict(self) -> None:
        most = self._acceptor.connections_max
        log.warning("Refused a connection", peer=self._peer, connections_max=most)
        self._acceptor.transcripts.close(self._transcript, self._sequencer.real_ns)
        self._has_ended = True
        self._acceptor.links.pop(self, None)
        self._transport.abort()

    def data_received(self, data: bytes) -> None:
        self._unread = self._unread + data if self._unread else data
        if not self._is_turn_due:
            self._take_turn()

    def _take_turn(self) -> None:
        """Serve one batch of the input. What is left waits, and the socket is not read."""
        sequencer, connection = self._sequencer, self._connection
        if sequencer.failure is not None:
            self._transport.abort()
        if sequencer.failure is not None or self._has_ended:
            self._unread, self._has_more_requests = b"", False
            return
        sequencer.begin()
        connection.set_time(sequencer.steady_ns, sequencer.real_ns)
        if not self._has_more_requests:
            data, self._unread = self._unread, b""
            if len(data) > TURN_SIZE:
                data, self._unread = data[:TURN_SIZE], data[TURN_SIZE:]
            self._transcript.received.add(sequencer.real_ns, data)
            connection.receive(data)
        self._serve()
        sequencer.commit()
        if self._has_input():
            self._pace_input()

    def _take_next_turn(self) -> None:
        self._is_turn_due = False
        self._take_turn()
        self._drain()

    def _has_input(self) -> bool:
        return self._has_more_requests or bool(self._unread)

    def _pace_input(self) -> None:
        """Read, or ask for another turn, unless the member's output has to catch up first."""
        is_waiting = self._is_backed_up() or self._connection.state == "admitting"
        self._set_reading(not is_waiting and not self._has_input())
        if not is_waiting and self._has_input() and not self._is_turn_due:
            self._is_turn_due = True
            self._acceptor.scheduler.later(0, self._take_next_turn)

    def _is_backed_up(self) -> bool:
        return self._held_size >= UNSENT_SIZE_MAX or self._outbound.is_behind()

    def connection_lost(self, exc: Exception | None) -> None:
        self._acceptor.links.pop(self, None)
        if not self._has_ended:
            self._sequencer.begin()
            self._connection.close("The member closed the connection")
            self._look_at_connection()
            self._sequencer.commit()

    def resume_writing(self) -> None:
        self._drain()

    def tick(self) -> None:
        now_ns, connection = self._sequencer.steady_ns, self._connection
        connection.set_time(now_ns, self._sequencer.real_ns)
        while self._delayed and self._delayed[0][0] + self.delay_ns <= now_ns:
            self._delayed.popleft()[1]()
        if self._is_stalled(now_ns):
            self._connection.close("The member has read nothing for ten seconds")
            self._transport.abort()
        elif self._hung_up_ns and now_ns - self._hung_up_ns >= LINGER_NS:
            self._transport.close()
        if self._account and self._outbound.transient_size > self._acceptor.market_data_size_max():
            self._gateway.end_subscriptions(self._account)
        if not self._is_reading:
            connection.leave_unread()
            self._drain()
        elif connection.is_silent() and unread_size(self._transport):
            connection.hear()
        session = connection.session
        next_out = session.next_out
        connection.tick()
        if self._account is not None and session.next_out != next_out:
            self._account.touch(self._sequencer.real_ns)
        self._look_at_connection()

    def log_out(self, text: str) -> None:
        if self._account is not None:
            self._account.touch(self._sequencer.real_ns)
        self._connection.log_out(text)
        self._look_at_connection()

    def _is_stalled(self, now_ns: int) -> bool:
        outbound = self._outbound
        if not outbound.unsent() or not (outbound.is_behind() or self._hangs_up):
            self._taken_ns = now_ns
        elif (taken := outbound.taken()) != self._taken:
            self._taken, self._taken_ns = taken, now_ns
        return now_ns - self._taken_ns >= STALL_TIMEOUT_NS

    def _serve(self) -> None:
        connection = self._connection
        if self._account is not None:
            self._account.touch(self._sequencer.real_ns)
        self._has_more_requests = False
        while (request := connection.next_request()) is not None:
            if connection.was_reset:
                self._forget_names()
            if isinstance(request, Logon):
                self._identify(request)
            elif self._account is not None:
                self._gateway.take(self._account, request)
                if self._sequencer.is_batch_full():
                    self._has_more_requests = True
                    break
        self._look_at_connection()

    def _identify(self, logon: Logon) -> None:
        admission = self._acceptor.admission
        try:
            member = admission.identify(logon, self._transport.get_extra_info("peercert"))
            if member.password is None and not member.password_hash:
                self._admit(logon, member)
                return
            host = self._peer.rpartition(":")[0]
            admission.check_password(
                member, logon.password, host, partial(self._checked, logon, member)
            )
            self._set_reading(False)
        except LogonRefused as refusal:
            self._connection.refuse(str(refusal))

    def _checked(self, logon: Logon, member: MemberSection, verdict: Verdict) -> None:
        if self._has_ended:
            return
        self._sequencer.begin()
        self._connection.set_time(self._sequencer.steady_ns, self._sequencer.real_ns)
        self._connection.hear()
        if verdict == "right":
            self._admit(logon, member)
        elif verdict == "untried":
            self._put_off(logon, "Too many wrong passwords have come from this host; wait")
        else:
            tag = "RawData (96)" if logon.dictionary.is_42 else "Password (554)"
            self._connection.refuse(f"The password is wrong or missing; send it in {tag}")
        self._serve()
        self._sequencer.commit()
        self._pace_input()

    def _admit(self, logon: Logon, member: MemberSection) -> None:
        connection, admission = self._connection, self._acceptor.admission
        account = self._gateway.open(member.name, logon.dictionary)
        if account.post is not None:
            self._put_off(logon, f"{member.name} is logged on already; use another SenderCompID")
            return
        starts_afresh = admission.is_guest(member.name) and logon.number == 1
        reset = (
            logon.reset or member.reset_on_logon or starts_afresh or account.session.next_out == 1
        )
        if not connection.can_resume(logon, account.session, reset):
            return
        missed = list(islice(self._missed(account), CARRIED_OVER_MAX)) if reset else []
        self._gateway.connect(account, self._post)
        self._account, self._member = account, member
        self._outbound.session = account.session
        self._transcript.has_logged_on = True
        connection.accept(logon, account.session, reset)
        for report in missed:
            send_anew(account.session, report)
        log.info(
            "Logged on", member=member.name, version=logon.dictionary.begin_string, reset=reset
        )

    def _put_off(self, logon: Logon, text: str) -> None:
        """A resuming engine gets no Logout: QuickFIX would count it, and skip a missed report."""
        if logon.number == 1:
            self._connection.refuse(text)
        else:
            self._connection.close(text)

    def _missed(self, account: Account) -> Iterator[Message]:
        """The reports that have waited for the member: those journaled, then this batch's."""
        self._sequencer.commit()
        for mark in self._sequencer.store.sent(account.stream, account.delivered):
            yield from split_frames(mark.data, account.delivered - mark.first_out)

    def _forget_names(self) -> None:
        self._connection.was_reset = False
        self._sequencer.submit(ForgetNames(self._connection.session.member))

    def _look_at_connection(self) -> None:
        connection = self._connection
        if connection.was_reset:
            self._forget_names()
        if connection.warning and self._sequencer.steady_ns - self._warned_ns >= SECOND:
            log.warning("FIX fault", member=connection.session.member, fault=connection.warning)
            connection.warning, self._warned_ns = "", self._sequencer.steady_ns
        if connection.state == "closed" and not self._has_ended:
            self._end()

    def _end(self) -> None:
        self._has_ended = True
        connection = self._connection
        name = connection.session.member
        self._acceptor.transcripts.close(self._transcript, self._sequencer.real_ns)
        if self._account is None:
            self._outbound.add(connection.session.take_outbox())
            if connection.has_spoken:
                log.warning(
                    "Refused a Logon", member=name, peer=self._peer, remedy=connection.cause
                )
        else:
            self._gateway.connect(self._account, None)
            self._account = None
            log.info("Logged out", member=name, cause=connection.cause)
            if self._member is not None and self._member.cancel_on_disconnect:
                self._sequencer.submit(CancelAll(name))
        self._gateway.after_output(self._hang_up)

    def _sent(self, number: int) -> Iterator[Mark]:
        stream = self._gateway.accounts[self._connection.session.member].stream
        return self._sequencer.store.sent(stream, number)

    def _post(self, parcels: list[Frames | Stored]) -> Release:
        size = sum(len(parcel.data) for parcel in parcels if isinstance(parcel, Frames))
        self._held_size += size
        if self._held_size >= UNSENT_SIZE_MAX:
            self._set_reading(False)

        def deliver() -> None:
            self._deliver(parcels, size)

        return partial(self._delay, deliver) if self.delay_ns or self._delayed else deliver

    def _delay(self, deliver: Release) -> None:
        self._delayed.append((self._sequencer.clock.steady_ns(), deliver))

    def _deliver(self, parcels: list[Frames | Stored], size: int) -> None:
        self._held_size -= size
        self._outbound.add(parcels)
        if not self._is_reading or self._outbound.is_behind():
            self._drain()

    def _hang_up(self) -> None:
        while self._delayed:
            self._delayed.popleft()[1]()
        self._hangs_up = True
        self._drain()

    def _drain(self) -> None:
        if self._transport.is_closing() or self._is_draining:
            return
        clock = self._sequencer.clock
        self._outbound.session.now_ns = clock.real_ns()
        began_ns = clock.steady_ns()
        has_more = self._outbound.drain(lambda: clock.steady_ns() - began_ns >= BATCH_TIME_MAX_NS)
        spent_ns = clock.steady_ns() - began_ns
        # One message may lie in a vast record. Reading that is made up for by a rest.
        rest_s = spent_ns * READ_BACK_REST / SECOND if spent_ns >= BATCH_TIME_MAX_NS else 0
        if has_more or rest_s:
            self._is_draining = True
            self._acceptor.scheduler.later(rest_s, self._drain_more)
        self._pace_input()
        if self._hangs_up and not self._outbound.is_behind() and not self._hung_up_ns:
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
