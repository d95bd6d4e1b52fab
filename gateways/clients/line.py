"""One channel of one exchange, as a subscriber receives it."""

import asyncio
import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from ipaddress import ip_address
from typing import Any

from gateways.clients.book import Books
from gateways.clients.recovery import Recovery
from gateways.settings import Address, FeedSection
from gateways.wire import itch, mold, sbe
from gateways.wire.ordering import Ordering

RECEIVE_BUFFER_SIZE = 8 * 1024 * 1024
# Packets are read so many at a time, so that other work gets a turn.
BURST_MAX = 256


class Line:
    def __init__(
        self, feed: FeedSection, channel: str, replays: bool, on_news: Callable[[], None]
    ) -> None:
        self.channel = channel
        self.books = Books()
        self.needs_snapshot = not replays
        self.has_ended = False
        self._replays = replays
        self._feed = feed
        self._recovery = Recovery(feed)
        self._on_news = on_news
        self._ordering: Ordering | None = None
        self._snapshot: deque[bytes] = deque()
        self._stranger = ""
        self._sockets: list[socket.socket] = []

    def open(self) -> None:
        group = self._feed.tape if self.channel == "tape" else self._feed.depth
        for on_packet in (self._hear, self._hear_answer):
            receiver = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            self._sockets.append(receiver)
            receiver.setblocking(False)
            asyncio.get_running_loop().add_reader(receiver, self._read, receiver, on_packet)
        _listen(self._sockets[0], group, self._feed.interface.packed)

    def close(self) -> None:
        while self._sockets:
            asyncio.get_running_loop().remove_reader(self._sockets[-1])
            self._sockets.pop().close()

    def is_caught_up(self) -> bool:
        ordering = self._ordering
        return ordering is not None and not self._snapshot and ordering.next >= ordering.known

    async def join(self) -> None:
        """If no exchange answers, it is tried again when one is heard."""
        self.needs_snapshot = False
        with suppress(ValueError):
            data = await self._recovery.snapshot(self.channel)
            start = mold.read_packet(data[: mold.HEADER.size])
            *messages, end = mold.split_blocks(data[mold.HEADER.size :])
            if not end:
                self._ordering = self._ordering or Ordering(start.session, start.first)
                self._ordering.skip_to(start.first)
                self._snapshot = deque(messages)

    def pop(self) -> dict[str, Any] | None:
        """The next message, if it is here. If it is missing, it is asked for."""
        ordering = self._ordering
        if self._snapshot:
            return self._decoded(0, self._snapshot.popleft())
        if ordering is None:
            return None
        if (message := ordering.pop()) is not None:
            return self._decoded(ordering.next - 1, message)
        if self._stranger:
            raise ConnectionError(
                f"The {self.channel} channel has changed from session {ordering.session} to "
                f"{self._stranger}: another exchange, or a new journal. Subscribe again"
            )
        if request := ordering.request(time.monotonic_ns()):
            with suppress(OSError):
                self._sockets[1].connect(self._recovery.to_ask(time.monotonic_ns()))
                self._sockets[1].send(request)
        return None

    def _decoded(self, number: int, message: bytes) -> dict[str, Any]:
        """A kind of message that a later release has added is passed on as Unknown."""
        decoded: dict[str, Any] = {"channel": self.channel, "sequence": number}
        try:
            decoded |= (sbe if self.channel == "tape" else itch).decode(message)
        except ValueError:
            return decoded | {"message": "Unknown", "symbol": ""}
        if self.channel == "depth":
            self.books.apply(decoded)
        return decoded

    def _read(self, receiver: socket.socket, on_packet: Callable[[mold.Packet], None]) -> None:
        with suppress(OSError):
            for _ in range(BURST_MAX):
                with suppress(ValueError):
                    on_packet(mold.read_packet(receiver.recv(65_536)))
        self._on_news()

    def _hear(self, packet: mold.Packet) -> None:
        # Both channels may have been sent to one address.
        if not packet.session.startswith(self.channel[0].upper()):
            return
        if self._ordering is None and (self._replays or packet.first == 1):
            self._ordering = Ordering(packet.session, 1)
        if self._ordering is None:
            self.needs_snapshot = True
        elif packet.session != self._ordering.session:
            self._stranger = packet.session
        else:
            self._ordering.take(packet)
            self.has_ended = packet.ends_session

    def _hear_answer(self, packet: mold.Packet) -> None:
        ordering = self._ordering
        if ordering is not None and packet.session == ordering.session:
            self._recovery.has_answered()
            # An answer begins later than was asked only where the exchange keeps no more.
            self.needs_snapshot = self.needs_snapshot or packet.first > ordering.next
            ordering.take(packet)


def _listen(receiver: socket.socket, address: Address, interface: bytes) -> None:
    receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, RECEIVE_BUFFER_SIZE)
    group = ip_address(socket.gethostbyname(address.host))
    if group.is_multicast:
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        receiver.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group.packed + interface)
    receiver.bind((str(group), address.port))
