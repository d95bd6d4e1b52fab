"""Publishes one MoldUDP64 channel, the tape or depth, as an outlet of the sequencer."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, Final, Protocol, final

import structlog
from mypy_extensions import mypyc_attr

from exchange.model.events import Event
from exchange.model.times import SECOND
from gateways.marketdata.depth import DepthEncoder
from gateways.marketdata.tape import TapeEncoder
from gateways.sequencer import Outlet, Release, Sequencer
from gateways.wire import mold
from gateways.wire.journal_records import Mark

HEARTBEAT_NS: Final = SECOND
# Limits on the batches and bytes kept in memory, so that a recent gap is filled without the
# journal.
RECENT_MAX: Final = 1_024
RECENT_SIZE_MAX: Final = 4 * 1024 * 1024

log = structlog.get_logger()


class DatagramSender(Protocol):
    """The part of a UDP socket that a publisher uses."""

    def sendto(self, data: bytes, address: Any, /) -> object: ...


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class _Sending:
    """The call that sends one batch's messages. It costs a fraction of what a closure would."""

    def __init__(self, publisher: "Publisher", mark: Mark) -> None:
        self._publisher: Final = publisher
        self._mark: Final = mark

    def __call__(self) -> None:
        self._publisher.release(self._mark)


@final
class Publisher(Outlet):
    """Encodes events for one channel, journals the messages, and sends them once they are durable.

    `stream` is "tape" or "depth". The session name and the sequence numbers are taken from the
    journal, so they continue across restarts.
    """

    def __init__(
        self,
        sequencer: Sequencer,
        stream: str,
        sender: DatagramSender,
        address: tuple[str, int] | None,
    ) -> None:
        session = f"{stream[0].upper()}{sequencer.clock.real_ns() >> 20 & 2**36 - 1:09X}"
        mark = sequencer.store.marks.get(stream, Mark(stream, session))
        self.stream: Final = stream
        self.channel: Final = mold.Channel(mark.label, mark.next_out)
        # None while a host's name is not resolved.
        self.address = address
        # The number of the next message to go out.
        self.released = mark.next_out
        self.recent: Final[deque[Mark]] = deque()
        self.has_ended = False
        # How many of the next packets to discard, as the operator's `drop_packets` asks.
        self.packets_to_drop = 0
        engine = sequencer.engine
        self._encoder: Final = (
            TapeEncoder(engine, self.channel)
            if stream == "tape"
            else DepthEncoder(engine, self.channel)
        )
        self._sequencer: Final = sequencer
        self._sender: Final = sender
        self._sent_ns = -HEARTBEAT_NS
        self._recent_size = 0
        self._is_failing = False

    def name(self) -> str:
        return self.stream

    def on_events(self, events: list[Event]) -> None:
        self.channel.checkpoint()
        self._encoder.on_events(events)

    def recover(self, events: list[Event]) -> None:
        self.channel.rollback()
        try:
            self._encoder.recover(events)
        except Exception:
            # A half-written message would spoil those that follow it.
            self.channel.rollback()
            raise

    def seal(self, marks: list[Mark]) -> Release | None:
        """Add the batch's messages to `marks`, and return the call that sends them, if any."""
        channel = self.channel
        first = channel.first_untaken
        if first == channel.next:
            return None
        mark = Mark(self.stream, channel.session, 0, first, channel.next, 0, channel.take())
        marks.append(mark)
        return _Sending(self, mark)

    def tick(self) -> None:
        """Send a heartbeat if the channel has been idle for `HEARTBEAT_NS`."""
        if self._sequencer.steady_ns - self._sent_ns >= HEARTBEAT_NS:
            self._send(mold.header(self.channel.session, self.released, 0))

    def suspend_session(self) -> None:
        """Mark the channel as stopped, and send a heartbeat that gives the next sequence number.

        The session is not ended, because a restart or a standby may continue it.
        """
        self.has_ended = True
        self._send(mold.header(self.channel.session, self.released, 0))

    def end_session(self) -> None:
        """Send MoldUDP64's end of session. Receivers quit, so nothing can continue the session."""
        self.has_ended = True
        self._send(mold.header(self.channel.session, self.released, mold.END_OF_SESSION))

    def take_snapshot(self, then: Callable[[bytes], None]) -> None:
        """Build a snapshot, and pass it to `then` once the state that it shows is durable.

        A snapshot is a heartbeat's header, the messages as blocks, and an empty block.
        """
        self._sequencer.begin()
        messages = mold.Channel("", 1)
        self._encoder.write_snapshot(messages)
        messages.add(b"")
        snapshot = mold.header(self.channel.session, self.channel.next, 0) + messages.take()
        self._sequencer.commit(None, partial(then, snapshot))

    def release(self, mark: Mark) -> None:
        """Send a durable batch's messages as packets, and keep them for re-requests."""
        self.released = mark.next_out
        self._remember(mark)
        try:
            for packet in mold.packets(self.channel.session, mark.first_out, mark.data):
                if self.packets_to_drop:
                    self.packets_to_drop -= 1
                else:
                    self._send(packet)
        except Exception as error:
            self._sequencer.report_outlet_fault(self.stream, error)

    def _remember(self, mark: Mark) -> None:
        """Add a batch to `recent`, and evict the oldest batches beyond the limits."""
        self.recent.append(mark)
        self._recent_size += len(mark.data)
        while len(self.recent) > RECENT_MAX or self._recent_size > RECENT_SIZE_MAX:
            self._recent_size -= len(self.recent.popleft().data)

    def _send(self, packet: bytes) -> None:
        """Send a packet. A socket error never stops trading, and repeats are not logged."""
        self._sent_ns = self._sequencer.steady_ns
        if self.address is None:
            return
        try:
            self._sender.sendto(packet, self.address)
            self._is_failing = False
        except OSError as error:
            if not self._is_failing:
                log.warning("The feed cannot be sent", channel=self.stream, cause=error.strerror)
            self._is_failing = True
