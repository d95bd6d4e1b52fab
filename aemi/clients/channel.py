"""One channel of one exchange, as a subscriber receives it."""

import asyncio
import socket
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from aemi.clients.book import Books
from aemi.clients.recovery import Recovery
from aemi.clients.stop_watcher import StopWatcher
from gateways.settings import FeedSection
from gateways.system.multicast import listen
from gateways.wire import feed_status, itch, mold, sbe
from gateways.wire.mold_receiver import Ordering

REJOIN_AFTER_S = 0.1
# Packets are read so many at a time, so that other work gets a turn.
BURST_MAX = 256


class Line:
    def __init__(
        self, feed: FeedSection, channel: str, replays: bool, on_news: Callable[[], None]
    ) -> None:
        self.channel = channel
        self.books = Books()
        self._stop_watcher: StopWatcher | None = None
        # Until it has a snapshot, it keeps what it hears and gives none of it.
        self._needs_snapshot = not replays
        self._joining: asyncio.Task[None] | None = None
        self._feed = feed
        self._recovery = Recovery(feed)
        self._on_news = on_news
        self._ordering: Ordering | None = None
        self._snapshot: deque[bytes] = deque()
        # The number of the last message that was given.
        self._given = 0
        self._stranger = ""
        self._sockets: list[socket.socket] = []

    @property
    def has_ended(self) -> bool:
        return self._stop_watcher is not None and self._stop_watcher.has_ended

    async def open(self) -> None:
        """If no exchange gives a snapshot now, one is asked for when an exchange is heard."""
        group = self._feed.tape if self.channel == "tape" else self._feed.depth
        family = socket.AF_INET6 if ":" in self._feed.recovery.host else socket.AF_INET
        readers = (
            (socket.AF_INET, self._hear),
            (family, self._hear_answer),
            (family, self._hear_status),
        )
        for kind, on_data in readers:
            receiver = socket.socket(kind, socket.SOCK_DGRAM)
            self._sockets.append(receiver)
            receiver.setblocking(False)
            asyncio.get_running_loop().add_reader(receiver, self._read, receiver, on_data)
        listen(self._sockets[0], group, str(self._feed.interface))
        self._stop_watcher = StopWatcher(self._feed, self.channel, self._sockets[2])
        await self._stop_watcher.open()
        if self._needs_snapshot:
            self._joining = asyncio.create_task(self._join(0))
            await self._joining

    def close(self) -> None:
        if self._stop_watcher is not None:
            self._stop_watcher.close()
        if self._joining is not None:
            self._joining.cancel()
        while self._sockets:
            asyncio.get_running_loop().remove_reader(self._sockets[-1])
            self._sockets.pop().close()

    def is_caught_up(self) -> bool:
        ordering = self._ordering
        is_joining = self._needs_snapshot or bool(self._snapshot)
        return ordering is not None and not is_joining and ordering.next >= ordering.known

    def pop(self) -> dict[str, Any] | None:
        """The next message, if it is here. If it is missing, it is asked for."""
        ordering = self._ordering
        if self._snapshot:
            return self._decoded(0, self._snapshot.popleft())
        if ordering is None:
            return None
        if not self._needs_snapshot and (message := ordering.pop()) is not None:
            self._given = ordering.next - 1
            return self._decoded(self._given, message)
        if self._stranger:
            raise ConnectionError(
                f"The {self.channel} channel has changed from session {ordering.session} to "
                f"{self._stranger}: another exchange, or a new journal. Subscribe again"
            )
        if self._needs_snapshot:
            if self._joining is None or self._joining.done():
                self._joining = asyncio.create_task(self._join(REJOIN_AFTER_S))
        elif request := ordering.request(time.monotonic_ns()):
            self._ask_again(request)
        return None

    def _ask_again(self, request: bytes) -> None:
        asking, loop = self._sockets[1], asyncio.get_running_loop()
        # uvloop stops watching a socket after an error, such as an exchange's closed port.
        loop.remove_reader(asking)
        loop.add_reader(asking, self._read, asking, self._hear_answer)
        with suppress(OSError):
            asking.connect(self._recovery.to_ask(time.monotonic_ns()))
            asking.send(request)

    async def _join(self, rest_s: float) -> None:
        """It rests if it fails, because it is then begun again."""
        with suppress(ValueError):
            self._take_snapshot(await self._recovery.snapshot(self.channel))
        await asyncio.sleep(rest_s if self._needs_snapshot else 0)
        self._on_news()

    def _take_snapshot(self, data: bytes) -> None:
        start = mold.read_packet(data[: mold.HEADER.size])
        *messages, end = mold.split_blocks(data[mold.HEADER.size :])
        if end or not self._needs_snapshot:
            return
        ordering = self._ordering = self._ordering or Ordering(start.session, start.first)
        if start.session != ordering.session:
            self._stranger = start.session
        elif start.first > self._given:
            ordering.skip_to(start.first)
            self._snapshot = deque(messages)
            self._needs_snapshot = False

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

    def _read(self, receiver: socket.socket, on_data: Callable[[bytes], None]) -> None:
        with suppress(OSError):
            for _ in range(BURST_MAX):
                with suppress(ValueError):
                    on_data(receiver.recv(65_536))
        self._on_news()

    def _hear(self, data: bytes) -> None:
        packet = mold.read_packet(data)
        # Both channels may have been sent to one address.
        if not packet.session.startswith(self.channel[0].upper()):
            return
        ordering = self._ordering_from(packet.session, packet.first)
        if packet.session != ordering.session:
            self._stranger = packet.session
            return
        if self._stop_watcher is not None:
            self._stop_watcher.hear_packet(packet, ordering.known)
        ordering.take(packet)

    def _hear_status(self, data: bytes) -> None:
        status = feed_status.decode(self.channel, data)
        if self._stop_watcher is None or (self._ordering is None and not status.is_stopping):
            return
        ordering = self._ordering_from(status.session, status.next_number)
        if status.session == ordering.session:
            self._stop_watcher.hear_status(status, ordering.known)
            if status.is_stopping:
                ordering.take(mold.Packet(status.session, status.next_number, [], False))

    def _hear_answer(self, data: bytes) -> None:
        packet, ordering = mold.read_packet(data), self._ordering
        if ordering is None or packet.session != ordering.session:
            return
        self._recovery.has_answered()
        # Where the exchange keeps no more, an answer has empty messages, or begins late.
        if b"" in packet.messages:
            self._needs_snapshot |= packet.first + len(packet.messages) > ordering.next
        else:
            self._needs_snapshot |= packet.first > ordering.next
            ordering.take(packet)

    def _ordering_from(self, session: str, number: int) -> Ordering:
        """The channel's ordering. The first word from an exchange begins it."""
        if self._ordering is None:
            self._needs_snapshot = self._needs_snapshot and number > 1
            self._ordering = Ordering(session, number if self._needs_snapshot else 1)
        return self._ordering
