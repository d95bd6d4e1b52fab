"""One MoldUDP64 channel, as an outlet of the sequencer."""

from collections.abc import Callable
from functools import partial
from typing import Any, Protocol

import structlog

from exchange.model.events import Event
from exchange.model.times import SECOND
from gateways.sequencer import Release, Sequencer
from gateways.settings import Address
from gateways.wire import mold
from gateways.wire.records import Mark

HEARTBEAT_NS = SECOND

log = structlog.get_logger()


class Sender(Protocol):
    def sendto(self, data: bytes, address: Any, /) -> object: ...


class Publisher:
    """Its session name and its numbers last as long as the journal does."""

    def __init__(
        self,
        sequencer: Sequencer,
        stream: str,
        write: Callable[[mold.Channel, list[Event]], None],
        sender: Sender,
        address: Address,
    ) -> None:
        fresh = Mark(
            stream, f"{stream[0].upper()}{sequencer.clock.real_ns() >> 20 & 2**36 - 1:09X}"
        )
        mark = sequencer.store.marks.get(stream, fresh)
        self._channel = mold.Channel(mark.label, mark.next_out)
        self.hear = partial(write, self._channel)
        self._sequencer = sequencer
        self._stream = stream
        self._sender = sender
        self._address = tuple(address)
        self._released = mark.next_out
        self._sent_ns = 0
        self._is_failing = False

    def seal(self, marks: list[Mark]) -> Release | None:
        channel = self._channel
        first = channel.first_untaken
        if first == channel.next:
            return None
        mark = Mark(self._stream, channel.session, 0, first, channel.next, 0, channel.take())
        marks.append(mark)
        return partial(self._release, mark)

    def tick(self) -> None:
        if self._sequencer.real_ns - self._sent_ns >= HEARTBEAT_NS:
            self._send(mold.header(self._channel.session, self._released, 0))

    def _release(self, mark: Mark) -> None:
        self._released = mark.next_out
        for packet in mold.packets(mark.label, mark.first_out, mark.data):
            self._send(packet)

    def _send(self, packet: bytes) -> None:
        """A feed that cannot be sent never stops trading."""
        self._sent_ns = self._sequencer.real_ns
        try:
            self._sender.sendto(packet, self._address)
            self._is_failing = False
        except OSError as error:
            if not self._is_failing:
                log.warning("The feed cannot be sent", channel=self._stream, cause=error.strerror)
            self._is_failing = True
