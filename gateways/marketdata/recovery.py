"""Serves the feed's recovery address: re-requests and statuses by UDP, and snapshots by TCP."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple, cast

from exchange.model.times import SECOND
from gateways.marketdata.publisher import Publisher
from gateways.marketdata.status_requests import StatusRequests
from gateways.sequencer import Sequencer
from gateways.wire import mold
from gateways.wire.journal_records import Mark

# The rate limit for all subscribers together. A burst may use `BURST_NS` of that allowance at once.
REQUESTS_A_SECOND = 5_000
BURST_NS = SECOND // 10
# Time spent reading messages counts this many times against the rate, leaving most time to trading.
READ_COST_FACTOR = 5
# How many ranges of messages are cached, and about how many bytes each holds.
RANGES_MAX = 16
RANGE_SIZE = 128 * 1024
SNAPSHOT_CONNECTIONS_MAX = 32
SNAPSHOT_TIMEOUT_S = 30
# A snapshot is reused for this many times as long as it took to build.
SNAPSHOT_REUSE_FACTOR = 20


class _CachedRange(NamedTuple):
    """Consecutive messages of one channel, numbered from `start`.

    `asked` is the number that was requested. If it is below `start`, the journal no longer has the
    messages in between.
    """

    stream: str
    asked: int
    start: int
    messages: list[bytes]


class RerequestServer(asyncio.DatagramProtocol):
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
        self._statuses = StatusRequests(publishers)
        self._ranges: deque[_CachedRange] = deque(maxlen=RANGES_MAX)
        self._busy_until_ns = 0
        self._is_paused = False

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.DatagramTransport, transport)

    def datagram_received(self, data: bytes, addr: tuple[str | Any, int]) -> None:
        if self._statuses.is_query(data):
            self._statuses.register(data, addr, self._steady_ns())
            if not self._is_paused and self._admit_request():
                self._transport.sendto(self._statuses.answer(data), addr)
        elif not self._is_paused:
            for packet in self._packets_for(data):
                self._transport.sendto(packet, addr)

    def send_statuses(self) -> None:
        """Send each channel's status to every address that has recently asked for it."""
        for status, address in self._statuses.answers_for_recent_askers(self._steady_ns()):
            self._transport.sendto(status, address)

    def pause_writing(self) -> None:
        self._is_paused = True

    def resume_writing(self) -> None:
        self._is_paused = False

    def _packets_for(self, request: bytes) -> list[bytes]:
        """Return the packets that answer a re-request: none if it is invalid or over the rate.

        Messages that the journal no longer has are sent as empty messages, because a standard
        receiver cannot skip a number.
        """
        if len(request) != mold.HEADER.size:
            return []
        name, first, count = mold.HEADER.unpack(request)
        publisher = self._publishers.get(name)
        if publisher is None or not count or not 0 < first < publisher.released:
            return []
        if not self._admit_request():
            return []
        session, cached = publisher.channel.session, self._range_for(publisher, first)
        first_kept = max(first, cached.start)
        skipped = first_kept - cached.start
        taken = min(count, publisher.released - first_kept, mold.MESSAGES_MAX)
        messages = cached.messages[skipped : skipped + taken]
        if first == first_kept:
            return [mold.packet(session, first, messages)]
        empty = mold.placeholders(session, first, min(count, first_kept - first))
        if count == mold.MESSAGES_MAX:
            # This is FeedSubscriber's count. Its 0.1.0 release takes a snapshot only if an answer
            # begins after the number that it asked for.
            return [mold.packet(session, first_kept, messages), empty]
        return [empty]

    def _admit_request(self) -> bool:
        """Count one request against the rate limit, or return False if the limit is reached."""
        now_ns = self._steady_ns()
        if self._busy_until_ns >= now_ns + BURST_NS:
            return False
        self._busy_until_ns = max(self._busy_until_ns, now_ns) + SECOND // REQUESTS_A_SECOND
        return True

    def _range_for(self, publisher: Publisher, first: int) -> _CachedRange:
        """Return the range that covers message `first`, reading and caching it if necessary."""
        for each in self._ranges:
            low, high = min(each.asked, each.start), each.start + len(each.messages)
            if each.stream == publisher.stream and low <= first < high:
                return each
        began_ns = self._steady_ns()
        start, expected_next, blocks = publisher.released, 0, bytearray()
        for mark in self._marks_from(publisher, first):
            # A segment may have been taken out of the middle of the journal.
            if len(blocks) >= RANGE_SIZE or expected_next not in (0, mark.first_out):
                break
            start, expected_next = min(start, mark.first_out), mark.next_out
            blocks += mark.data
        cached = _CachedRange(publisher.stream, first, start, mold.split_blocks(bytes(blocks)))
        self._ranges.appendleft(cached)
        self._busy_until_ns += (self._steady_ns() - began_ns) * READ_COST_FACTOR
        return cached

    def _marks_from(self, publisher: Publisher, first: int) -> Iterable[Mark]:
        """Return the batches from the one with message `first` on, from memory or the journal."""
        if publisher.recent and publisher.recent[0].first_out <= first:
            return [mark for mark in publisher.recent if mark.next_out > first]
        return self._sequencer.store.read_sent(publisher.stream, first)


class _CachedSnapshot(NamedTuple):
    """A channel's latest snapshot, and the event loop's time at which it is too old to reuse."""

    expires_s: float
    data: asyncio.Future[bytes]


class SnapshotServer:
    """Serves snapshots by TCP. A subscriber sends T (tape) or D (depth), and reads to the end."""

    def __init__(
        self, publishers: list[Publisher], connections_max: int = SNAPSHOT_CONNECTIONS_MAX
    ) -> None:
        self._publishers = {each.stream[:1].upper().encode(): each for each in publishers}
        self._latest: dict[str, _CachedSnapshot] = {}
        self._connections_max = connections_max
        # Oldest first, each with whether it has asked for a snapshot yet.
        self._connections: dict[asyncio.StreamWriter, bool] = {}

    def protocol(self) -> asyncio.Protocol:
        return asyncio.StreamReaderProtocol(asyncio.StreamReader(), self.serve)

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Read one connection's request, send the snapshot, and close the connection."""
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
        """Track a new connection. Over the limit, drop the oldest that has not asked, even this."""
        self._connections[writer] = False
        if len(self._connections) > self._connections_max:
            self._drop(next(each for each, has_asked in self._connections.items() if not has_asked))

    def _drop(self, writer: asyncio.StreamWriter) -> None:
        self._connections.pop(writer, None)
        writer.transport.abort()

    def _snapshot(self, publisher: Publisher) -> asyncio.Future[bytes]:
        """Return a future of the channel's snapshot, reusing the latest until it expires."""
        loop = asyncio.get_running_loop()
        began = loop.time()
        latest = self._latest.get(publisher.stream)
        if latest is None or latest.expires_s <= began:
            made: asyncio.Future[bytes] = loop.create_future()
            publisher.take_snapshot(made.set_result)
            latest = _CachedSnapshot(began + (loop.time() - began) * SNAPSHOT_REUSE_FACTOR, made)
            self._latest[publisher.stream] = latest
        return latest.data
