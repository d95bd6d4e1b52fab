"""The recovery address: re-requests by UDP, and snapshots by TCP, for both channels."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, cast

from exchange.model.times import SECOND
from gateways.marketdata.publisher import Publisher
from gateways.sequencer import Sequencer
from gateways.wire import mold
from gateways.wire.records import Mark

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


class Rerequests(asyncio.DatagramProtocol):
    """A request gets one packet. One that is malformed, or over the rate, gets nothing."""

    def __init__(
        self,
        sequencer: Sequencer,
        publishers: list[Publisher],
        steady_ns: Callable[[], int] = time.monotonic_ns,
    ) -> None:
        self._sequencer = sequencer
        self._steady_ns = steady_ns
        self._publishers = {each.channel.session.encode(): each for each in publishers}
        self._stretches: deque[tuple[str, int, list[bytes]]] = deque(maxlen=STRETCHES_MAX)
        self._busy_until_ns = 0
        self._is_paused = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.DatagramTransport, transport)

    def datagram_received(self, data: bytes, addr: tuple[str | Any, int]) -> None:
        if not self._is_paused and (packet := self.answer(data)):
            self._transport.sendto(packet, addr)

    def pause_writing(self) -> None:
        self._is_paused = True

    def resume_writing(self) -> None:
        self._is_paused = False

    def answer(self, request: bytes) -> bytes:
        """Where retention has removed what is wanted, the packet begins later than was asked."""
        now_ns = self._steady_ns()
        if len(request) != mold.HEADER.size or self._busy_until_ns >= now_ns + BURST_NS:
            return b""
        session, first, count = mold.HEADER.unpack(request)
        publisher = self._publishers.get(session)
        if publisher is None or not count or not 0 < first < publisher.released:
            return b""
        self._busy_until_ns = max(self._busy_until_ns, now_ns) + SECOND // REQUESTS_A_SECOND
        start, messages = self._stretch(publisher, first)
        first = max(first, start)
        count = min(count, publisher.released - first, mold.MESSAGES_MAX)
        return mold.packet(
            publisher.channel.session, first, messages[first - start : first - start + count]
        )

    def _stretch(self, publisher: Publisher, first: int) -> tuple[int, list[bytes]]:
        for stream, start, messages in self._stretches:
            if stream == publisher.stream and start <= first < start + len(messages):
                return start, messages
        began_ns = self._steady_ns()
        start, following, blocks = publisher.released, 0, bytearray()
        for mark in self._marks_from(publisher, first):
            # A segment may have been taken out of the middle of the journal.
            if len(blocks) >= STRETCH_SIZE or following not in (0, mark.first_out):
                break
            start, following = min(start, mark.first_out), mark.next_out
            blocks += mark.data
        messages = mold.split_blocks(bytes(blocks))
        self._stretches.appendleft((publisher.stream, start, messages))
        self._busy_until_ns += (self._steady_ns() - began_ns) * GATHERING_COST
        return start, messages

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
                        writer.write(await asyncio.shield(self._snapshot(publisher)))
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
