"""The recovery address: re-requests and statuses by UDP, and snapshots by TCP."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple, cast

from exchange.model.times import SECOND
from gateways.marketdata.publisher import Publisher
from gateways.marketdata.status_requests import Statuses
from gateways.sequencer import Sequencer
from gateways.wire import mold
from gateways.wire.journal_records import Mark

# For all subscribers together, and in one burst.
REQUESTS_A_SECOND = 5_000
BURST_NS = SECOND // 10
# Gathering messages counts for so many times as long as it took, so that trading has the rest.
GATHERING_COST = 5
# So many stretches of messages are kept from the journal, each of about this size.
STRETCHES_MAX = 16
STRETCH_SIZE = 128 * 1024
SNAPSHOT_CONNECTIONS_MAX = 32
SNAPSHOT_TIMEOUT_S = 30
# A snapshot is given out again for so many times as long as it took to make.
SNAPSHOT_REUSE = 20


class _Stretch(NamedTuple):
    """Messages from `start` on. The journal no longer has those from `asked` up to there."""

    stream: str
    asked: int
    start: int
    messages: list[bytes]


class Rerequests(asyncio.DatagramProtocol):
    """Answers re-requests and status queries, unless they are malformed or over the rate."""

    def __init__(
        self,
        sequencer: Sequencer,
        publishers: list[Publisher],
        steady_ns: Callable[[], int] = time.monotonic_ns,
    ) -> None:
        self._sequencer = sequencer
        self._steady_ns = steady_ns
        self._publishers = {each.channel.session.encode(): each for each in publishers}
        self._statuses = Statuses(publishers)
        self._stretches: deque[_Stretch] = deque(maxlen=STRETCHES_MAX)
        self._busy_until_ns = 0
        self._is_paused = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.DatagramTransport, transport)

    def datagram_received(self, data: bytes, addr: tuple[str | Any, int]) -> None:
        if self._statuses.is_query(data):
            self._statuses.register(data, addr, self._steady_ns())
            if not self._is_paused and self._take_turn():
                self._transport.sendto(self._statuses.answer(data), addr)
        elif not self._is_paused:
            for packet in self._answers(data):
                self._transport.sendto(packet, addr)

    def send_statuses(self) -> None:
        """Send each channel's status to all who have lately asked for it."""
        for status, address in self._statuses.for_everyone(self._steady_ns()):
            self._transport.sendto(status, address)

    def pause_writing(self) -> None:
        self._is_paused = True

    def resume_writing(self) -> None:
        self._is_paused = False

    def answer(self, request: bytes) -> bytes:
        """The packet that begins at the number that is asked for, or nothing."""
        return b"".join(self._answers(request)[-1:])

    def _answers(self, request: bytes) -> list[bytes]:
        """Empty messages stand for removed ones, since a stock receiver cannot skip a number."""
        if len(request) != mold.HEADER.size:
            return []
        name, first, count = mold.HEADER.unpack(request)
        publisher = self._publishers.get(name)
        if publisher is None or not count or not 0 < first < publisher.released:
            return []
        if not self._take_turn():
            return []
        session, stretch = publisher.channel.session, self._stretch(publisher, first)
        kept = max(first, stretch.start)
        skipped = kept - stretch.start
        taken = min(count, publisher.released - kept, mold.MESSAGES_MAX)
        messages = stretch.messages[skipped : skipped + taken]
        if first == kept:
            return [mold.packet(session, first, messages)]
        empty = mold.placeholders(session, first, min(count, kept - first))
        if count == mold.MESSAGES_MAX:
            # FeedSubscriber's count. That of 0.1.0 takes a snapshot only if an answer begins late.
            return [mold.packet(session, kept, messages), empty]
        return [empty]

    def _take_turn(self) -> bool:
        """Count one request against the rate, unless that is used up."""
        now_ns = self._steady_ns()
        if self._busy_until_ns >= now_ns + BURST_NS:
            return False
        self._busy_until_ns = max(self._busy_until_ns, now_ns) + SECOND // REQUESTS_A_SECOND
        return True

    def _stretch(self, publisher: Publisher, first: int) -> _Stretch:
        for each in self._stretches:
            low, high = min(each.asked, each.start), each.start + len(each.messages)
            if each.stream == publisher.stream and low <= first < high:
                return each
        began_ns = self._steady_ns()
        start, following, blocks = publisher.released, 0, bytearray()
        for mark in self._marks_from(publisher, first):
            # A segment may have been taken out of the middle of the journal.
            if len(blocks) >= STRETCH_SIZE or following not in (0, mark.first_out):
                break
            start, following = min(start, mark.first_out), mark.next_out
            blocks += mark.data
        stretch = _Stretch(publisher.stream, first, start, mold.split_blocks(bytes(blocks)))
        self._stretches.appendleft(stretch)
        self._busy_until_ns += (self._steady_ns() - began_ns) * GATHERING_COST
        return stretch

    def _marks_from(self, publisher: Publisher, first: int) -> Iterable[Mark]:
        if publisher.recent and publisher.recent[0].first_out <= first:
            return [mark for mark in publisher.recent if mark.next_out > first]
        return self._sequencer.store.sent(publisher.stream, first)


class Snapshots:
    """A subscriber sends T for the tape or D for depth, and reads to the end."""

    def __init__(
        self, publishers: list[Publisher], connections_max: int = SNAPSHOT_CONNECTIONS_MAX
    ) -> None:
        self._publishers = {each.stream[:1].upper().encode(): each for each in publishers}
        self._latest: dict[str, tuple[float, asyncio.Future[bytes]]] = {}
        self._connections_max = connections_max
        # Oldest first, each with whether it has asked for a snapshot yet.
        self._connections: dict[asyncio.StreamWriter, bool] = {}

    def protocol(self) -> asyncio.Protocol:
        return asyncio.StreamReaderProtocol(asyncio.StreamReader(), self.serve)

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._admit(writer)
        try:
            with suppress(OSError, asyncio.CancelledError):
                async with asyncio.timeout(SNAPSHOT_TIMEOUT_S):
                    publisher = self._publishers.get((await reader.read(16))[:1])
                    if publisher and not publisher.has_ended and writer in self._connections:
                        self._connections[writer] = True
                        snapshot = await asyncio.shield(self._snapshot(publisher))
                        if not writer.is_closing():
                            writer.write(snapshot)
                        writer.close()
                        await writer.wait_closed()
        finally:
            self._drop(writer)

    def _admit(self, writer: asyncio.StreamWriter) -> None:
        """At the limit, the oldest connection that has not asked gives way: perhaps this one."""
        self._connections[writer] = False
        if len(self._connections) > self._connections_max:
            self._drop(next(each for each, has_asked in self._connections.items() if not has_asked))

    def _drop(self, writer: asyncio.StreamWriter) -> None:
        self._connections.pop(writer, None)
        writer.transport.abort()

    def _snapshot(self, publisher: Publisher) -> asyncio.Future[bytes]:
        loop = asyncio.get_running_loop()
        began = loop.time()
        latest = self._latest.get(publisher.stream)
        if latest is None or latest[0] <= began:
            made: asyncio.Future[bytes] = loop.create_future()
            publisher.take_snapshot(made.set_result)
            latest = began + (loop.time() - began) * SNAPSHOT_REUSE, made
            self._latest[publisher.stream] = latest
        return latest[1]
