"""The recovery address: re-requests by UDP, and snapshots by TCP, for both channels."""

import asyncio
from collections import deque
from contextlib import suppress
from typing import Any, cast

from exchange.model.times import SECOND
from gateways.marketdata.publisher import Publisher
from gateways.sequencer import Sequencer
from gateways.wire import mold

# For all subscribers together. A request that must read the journal counts as several.
REQUESTS_A_SECOND = 5_000
READING_COST = 25
# So many stretches of messages are kept from the journal, each of about this size.
STRETCHES_MAX = 16
STRETCH_SIZE = 128 * 1024
SNAPSHOT_CONNECTIONS_MAX = 32
SNAPSHOT_TIMEOUT_S = 30
# A snapshot is given out again for so many times as long as it took to make.
SNAPSHOT_REUSE = 20


class Rerequests(asyncio.DatagramProtocol):
    """A request gets one packet. One that is malformed, or over the rate, gets nothing."""

    def __init__(self, sequencer: Sequencer, publishers: list[Publisher]) -> None:
        self._sequencer = sequencer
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
        now_ns = self._sequencer.clock.real_ns()
        if len(request) != mold.HEADER.size or self._busy_until_ns > now_ns + SECOND // 10:
            return b""
        session, first, count = mold.HEADER.unpack(request)
        publisher = self._publishers.get(session)
        if publisher is None or not count or not 0 < first < publisher.released:
            return b""
        self._busy_until_ns = max(self._busy_until_ns, now_ns) + SECOND // REQUESTS_A_SECOND
        start, messages = self._stretch(publisher, first)
        first = max(first, start)
        count = min(count, publisher.released - first, mold.MESSAGES_MAX)
        return mold.packet(publisher.channel.session, first, messages[first - start :][:count])

    def _stretch(self, publisher: Publisher, first: int) -> tuple[int, list[bytes]]:
        for stream, start, messages in self._stretches:
            if stream == publisher.stream and start <= first < start + len(messages):
                return start, messages
        self._busy_until_ns += READING_COST * SECOND // REQUESTS_A_SECOND
        start, blocks = publisher.released, bytearray()
        for mark in self._sequencer.store.sent(publisher.stream, first):
            start = min(start, mark.first_out)
            blocks += mark.data
            if len(blocks) >= STRETCH_SIZE:
                break
        messages = mold.split_blocks(bytes(blocks))
        self._stretches.appendleft((publisher.stream, start, messages))
        return start, messages


class Snapshots:
    """A subscriber sends T for the tape or D for depth, and reads to the end."""

    def __init__(self, publishers: list[Publisher]) -> None:
        self._publishers = {each.stream[:1].upper().encode(): each for each in publishers}
        self._latest: dict[str, tuple[float, asyncio.Future[bytes]]] = {}
        self._connections = 0

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._connections += 1
        with suppress(OSError, asyncio.CancelledError):
            async with asyncio.timeout(SNAPSHOT_TIMEOUT_S):
                is_let_in = self._connections <= SNAPSHOT_CONNECTIONS_MAX
                if is_let_in and (publisher := self._publishers.get((await reader.read(16))[:1])):
                    writer.write(await asyncio.shield(self._snapshot(publisher)))
                    writer.close()
                    await writer.wait_closed()
        self._connections -= 1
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
