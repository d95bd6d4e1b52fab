"""Receives one MoldUDP64 channel of one exchange, and delivers its messages in order.

A `ChannelReceiver` has three UDP sockets: one for the channel itself, one for re-requests and one
for status queries. The event loop reads them in the background, into a `ReorderBuffer` and a
`ShutdownWatcher`. Recovery is driven by `pop`: if the next message is missing it sends a re-
request, and if a snapshot is needed it starts a task that fetches one by TCP. So the caller must
keep calling `pop` until the receiver has caught up.

A snapshot is needed on joining, unless the caller asked for a replay or the first packet is number
1, and again if the exchange no longer has a missing message. Packets are buffered meanwhile. The
snapshot's messages are then delivered with the sequence number 0, and the channel continues from
the first message that the snapshot does not cover.

What must stay true:

- Each numbered message is delivered at most once and in order. Only a snapshot skips numbers.
- A snapshot that is cut short, or older than a delivered message, is never applied.
- `books` reflects exactly the messages that have been delivered.
- Two sessions are never mixed. Once another is seen, `pop` raises `ConnectionError` as soon as it
  has nothing left to deliver.
"""

import asyncio
import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from aemi.clients.book import DepthBooks
from aemi.clients.recovery import RecoveryClient
from aemi.clients.shutdown_watcher import ShutdownWatcher
from gateways.settings import FeedSection
from gateways.system.multicast import bind_receiver
from gateways.wire import feed_status, itch, mold, sbe
from gateways.wire.mold_receiver import ReorderBuffer

REJOIN_AFTER_S = 0.1
# The most packets read from a socket at a time, so that other work gets a turn.
BURST_MAX = 256


class ChannelReceiver:
    """Receives the "tape" or "depth" channel. `on_activity` is called when `pop` is worth a try."""

    def __init__(
        self, feed: FeedSection, channel: str, replays: bool, on_activity: Callable[[], None]
    ) -> None:
        self.channel = channel
        self.books = DepthBooks()
        self._shutdown_watcher: ShutdownWatcher | None = None
        # While this is set, packets are buffered and none of their messages is delivered.
        self._needs_snapshot = not replays
        self._joining: asyncio.Task[None] | None = None
        self._feed = feed
        self._recovery = RecoveryClient(feed)
        self._on_activity = on_activity
        self._buffer: ReorderBuffer | None = None
        self._snapshot: deque[bytes] = deque()
        # The sequence number of the last message that `pop` returned.
        self._last_delivered = 0
        # The name of a second session on this channel, once one has been seen.
        self._other_session = ""
        self._sockets: list[socket.socket] = []
        self._request_socket: socket.socket

    @property
    def has_ended(self) -> bool:
        """Whether the exchange has said that it is stopping, and has not come back."""
        return self._shutdown_watcher is not None and self._shutdown_watcher.has_ended

    async def open(self) -> None:
        """Open the sockets, join the channel, and fetch a snapshot if one is needed.

        If no exchange gives a snapshot now, `pop` asks again once a packet has arrived.
        """
        group = self._feed.tape if self.channel == "tape" else self._feed.depth
        family = socket.AF_INET6 if ":" in self._feed.recovery.host else socket.AF_INET
        readers = (
            (socket.AF_INET, self._on_packet),
            (family, self._on_answer),
            (family, self._on_status),
        )
        for socket_family, on_data in readers:
            udp_socket = socket.socket(socket_family, socket.SOCK_DGRAM)
            self._sockets.append(udp_socket)
            udp_socket.setblocking(False)
            asyncio.get_running_loop().add_reader(udp_socket, self._read, udp_socket, on_data)
        channel_socket, self._request_socket, status_socket = self._sockets
        bind_receiver(channel_socket, group, str(self._feed.interface))
        self._shutdown_watcher = ShutdownWatcher(self._feed, self.channel, status_socket)
        await self._shutdown_watcher.open()
        if self._needs_snapshot:
            self._joining = asyncio.create_task(self._join(0))
            await self._joining

    def close(self) -> None:
        if self._shutdown_watcher is not None:
            self._shutdown_watcher.close()
        if self._joining is not None:
            self._joining.cancel()
        while self._sockets:
            asyncio.get_running_loop().remove_reader(self._sockets[-1])
            self._sockets.pop().close()

    def is_caught_up(self) -> bool:
        """Whether every message that is known to have been sent has been delivered."""
        buffer = self._buffer
        is_joining = self._needs_snapshot or bool(self._snapshot)
        return buffer is not None and not is_joining and buffer.next >= buffer.known

    def pop(self) -> dict[str, Any] | None:
        """Return the next message, decoded, or return None and ask for whatever is missing."""
        buffer = self._buffer
        if self._snapshot:
            return self._deliver(0, self._snapshot.popleft())
        if buffer is None:
            return None
        if not self._needs_snapshot and (message := buffer.pop()) is not None:
            self._last_delivered = buffer.next - 1
            return self._deliver(self._last_delivered, message)
        if self._other_session:
            raise ConnectionError(
                f"The {self.channel} channel has changed from session {buffer.session} to "
                f"{self._other_session}: another exchange, or a new journal. Subscribe again"
            )
        if self._needs_snapshot:
            if self._joining is None or self._joining.done():
                self._joining = asyncio.create_task(self._join(REJOIN_AFTER_S))
        elif request := buffer.request(time.monotonic_ns()):
            self._send_rerequest(request)
        return None

    def _send_rerequest(self, request: bytes) -> None:
        request_socket, loop = self._request_socket, asyncio.get_running_loop()
        # uvloop stops watching a socket after an error, such as an exchange's closed port.
        loop.remove_reader(request_socket)
        loop.add_reader(request_socket, self._read, request_socket, self._on_answer)
        with suppress(OSError):
            request_socket.connect(self._recovery.request_address(time.monotonic_ns()))
            request_socket.send(request)

    async def _join(self, retry_delay_s: float) -> None:
        """Fetch and apply a snapshot. On failure, wait `retry_delay_s`, since `pop` will retry."""
        with suppress(ValueError):
            self._apply_snapshot(await self._recovery.snapshot(self.channel))
        await asyncio.sleep(retry_delay_s if self._needs_snapshot else 0)
        self._on_activity()

    def _apply_snapshot(self, data: bytes) -> None:
        """Queue a snapshot's messages, unless it is cut short, stale or no longer needed."""
        start = mold.read_packet(data[: mold.HEADER.size])
        *messages, end = mold.split_blocks(data[mold.HEADER.size :])
        if end or not self._needs_snapshot:
            return
        buffer = self._buffer = self._buffer or ReorderBuffer(start.session, start.first)
        if start.session != buffer.session:
            self._other_session = start.session
        elif start.first > self._last_delivered:
            buffer.skip_to(start.first)
            self._snapshot = deque(messages)
            self._needs_snapshot = False

    def _deliver(self, number: int, message: bytes) -> dict[str, Any]:
        """Decode a message, apply it to `books` if it is a depth message, and return it.

        A type of message that a later release has added is returned as "Unknown".
        """
        decoded: dict[str, Any] = {"channel": self.channel, "sequence": number}
        try:
            decoded |= (sbe if self.channel == "tape" else itch).decode(message)
        except ValueError:
            return decoded | {"message": "Unknown", "symbol": ""}
        if self.channel == "depth":
            self.books.apply(decoded)
        return decoded

    def _read(self, udp_socket: socket.socket, on_data: Callable[[bytes], None]) -> None:
        """Pass a socket's waiting datagrams to `on_data`. Malformed ones are ignored."""
        with suppress(OSError):
            for _ in range(BURST_MAX):
                with suppress(ValueError):
                    on_data(udp_socket.recv(65_536))
        self._on_activity()

    def _on_packet(self, data: bytes) -> None:
        """Take a live packet in for ordering, unless it is of another channel or session."""
        packet = mold.read_packet(data)
        # Both channels may have been sent to one address.
        if not packet.session.startswith(self.channel[0].upper()):
            return
        buffer = self._ensure_buffer(packet.session, packet.first)
        if packet.session != buffer.session:
            self._other_session = packet.session
            return
        if self._shutdown_watcher is not None:
            self._shutdown_watcher.on_packet(packet, buffer.known)
        buffer.add(packet)

    def _on_status(self, data: bytes) -> None:
        """Handle a status. One that announces a stop also shows how many messages were sent."""
        status = feed_status.decode(self.channel, data)
        if self._shutdown_watcher is None or (self._buffer is None and not status.is_stopping):
            return
        buffer = self._ensure_buffer(status.session, status.next_number)
        if status.session == buffer.session:
            self._shutdown_watcher.on_status(status, buffer.known)
            if status.is_stopping:
                buffer.add(mold.Packet(status.session, status.next_number, [], False))

    def _on_answer(self, data: bytes) -> None:
        """Handle the answer to a re-request."""
        packet, buffer = mold.read_packet(data), self._buffer
        if buffer is None or packet.session != buffer.session:
            return
        self._recovery.on_answer()
        # If the exchange no longer has a message, the answer has empty messages or begins late.
        if b"" in packet.messages:
            self._needs_snapshot |= packet.first + len(packet.messages) > buffer.next
        else:
            self._needs_snapshot |= packet.first > buffer.next
            buffer.add(packet)

    def _ensure_buffer(self, session: str, number: int) -> ReorderBuffer:
        """Return the reorder buffer, creating it for `session` if nothing has arrived before."""
        if self._buffer is None:
            self._needs_snapshot = self._needs_snapshot and number > 1
            self._buffer = ReorderBuffer(session, number if self._needs_snapshot else 1)
        return self._buffer
