"""One MoldUDP64 channel, as an outlet of the sequencer."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, Final, Protocol, final

import structlog

from exchange.model.events import Event
from exchange.model.times import SECOND
from gateways.marketdata.depth import Depth
from gateways.marketdata.tape import Tape
from gateways.sequencer import Outlet, Release, Sequencer
from gateways.wire import mold
from gateways.wire.journal_records import Mark

HEARTBEAT_NS: Final = SECOND
# Up to so many batches and bytes stay in memory, so that a fresh gap is filled without the journal.
RECENT_MAX: Final = 1_024
RECENT_SIZE_MAX: Final = 4 * 1024 * 1024

log = structlog.get_logger()


class Sender(Protocol):
    def sendto(self, data: bytes, address: Any, /) -> object: ...


@final
class Publisher(Outlet):
    """Its session name and its numbers last as long as the journal does."""

    def __init__(
        self, sequencer: Sequencer, stream: str, sender: Sender, address: tuple[str, int] | None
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
        # So many packets are to be lost, at the operator's word.
        self.packets_to_drop = 0
        # An event loop sends a member's reports after the present call. The packets follow those.
        self.defer: Callable[[Release], object] = lambda release: release()
        venue = sequencer.venue
        self._format: Final = (
            Tape(venue, self.channel) if stream == "tape" else Depth(venue, self.channel)
        )
        self._sequencer: Final = sequencer
        self._sender: Final = sender
        self._sent_ns = -HEARTBEAT_NS
        self._recent_size = 0
        self._is_failing = False

    def name(self) -> str:
        return self.stream

    def hear(self, events: list[Event]) -> None:
        self.channel.save_place()
        self._format.hear(events)

    def recover(self, events: list[Event]) -> None:
        self.channel.undo()
        self._format.recover(events)

    def seal(self, marks: list[Mark]) -> Release | None:
        channel = self.channel
        first = channel.first_untaken
        if first == channel.next:
            return None
        mark = Mark(self.stream, channel.session, 0, first, channel.next, 0, channel.take())
        marks.append(mark)
        return self._release_of(mark)

    def tick(self) -> None:
        if self._sequencer.steady_ns - self._sent_ns >= HEARTBEAT_NS:
            self._send(mold.header(self.channel.session, self.released, 0))

    def suspend_session(self) -> None:
        """At a stop that a restart or a standby may follow: a heartbeat gives the last number."""
        self.has_ended = True
        self._send(mold.header(self.channel.session, self.released, 0))

    def end_session(self) -> None:
        """Only for a session that nothing can continue, since receivers quit at its end."""
        self.has_ended = True
        self._send(mold.header(self.channel.session, self.released, mold.END_OF_SESSION))

    def take_snapshot(self, then: Callable[[bytes], None]) -> None:
        """A heartbeat's header, the messages as blocks, and an empty block, once journaled."""
        self._sequencer.begin()
        spin = mold.Channel("", 1)
        self._format.write_snapshot(spin)
        spin.add(b"")
        snapshot = mold.header(self.channel.session, self.channel.next, 0) + spin.take()
        self._sequencer.commit(None, partial(then, snapshot))

    def _release_of(self, mark: Mark) -> Release:
        def release() -> None:
            self.defer(lambda: self._release(mark))

        return release

    def _release(self, mark: Mark) -> None:
        self.released = mark.next_out
        self._remember(mark)
        try:
            for packet in mold.packets(self.channel.session, mark.first_out, mark.data):
                if self.packets_to_drop:
                    self.packets_to_drop -= 1
                else:
                    self._send(packet)
        except Exception as error:
            self._sequencer.contain(self.stream, error)

    def _remember(self, mark: Mark) -> None:
        self.recent.append(mark)
        self._recent_size += len(mark.data)
        while len(self.recent) > RECENT_MAX or self._recent_size > RECENT_SIZE_MAX:
            self._recent_size -= len(self.recent.popleft().data)

    def _send(self, packet: bytes) -> None:
        """A feed that cannot be sent never stops trading."""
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
