"""Tracks whether the exchange behind a channel has said that it is stopping."""

import asyncio
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from gateways.settings import Address, FeedSection
from gateways.wire import feed_status, mold

# The exchange announces a stop only to those who have recently asked, so ask again this often.
RENEWAL_S = 1.0
# A packet that follows this much silence may be from a new process, which is asked at once.
SILENCE_S = 0.25
# This many such packets after a stop show that the exchange is back, even if it cannot be queried.
SIGNS_OF_RETURN = 2


class ShutdownWatcher:
    """Keeps `has_ended` current, from the exchange's statuses and the channel's packets."""

    def __init__(self, feed: FeedSection, channel: str, query_socket: socket.socket) -> None:
        self.has_ended = False
        self._query = feed_status.query(channel)
        self._socket = query_socket
        self._addresses = [each.for_client() for each in (feed.recovery, *feed.standby_recovery)]
        self._resolved: dict[Address, Any] = {}
        self._renewals: list[asyncio.Task[None]] = []
        self._last_packet_s = -SILENCE_S
        # The latest stop's run, if a status announced it, and the next sequence number at that
        # stop.
        self._stopped_run: int | None = None
        self._stopped_at = 0
        self._signs_of_return = 0

    async def open(self) -> None:
        """Start querying every recovery address.

        This returns once each has been queried, or after `RENEWAL_S` if a name is slow to resolve.
        """
        if all(address.is_loopback() for address in self._addresses):
            self._socket.bind(("::1" if self._socket.family == socket.AF_INET6 else "127.0.0.1", 0))
        asked = [asyncio.Event() for _ in self._addresses]
        self._renewals = [
            asyncio.create_task(self._keep_querying(address, event.set))
            for address, event in zip(self._addresses, asked)
        ]
        with suppress(TimeoutError):
            async with asyncio.timeout(RENEWAL_S):
                for event in asked:
                    await event.wait()

    def close(self) -> None:
        for renewal in self._renewals:
            renewal.cancel()

    def on_packet(self, packet: mold.Packet, known: int) -> None:
        """Update `has_ended` from one of the channel's packets.

        `known` is the number after the last message that was known of before this packet.
        """
        now_s = time.monotonic()
        if now_s - self._last_packet_s >= SILENCE_S:
            self._signs_of_return += 1
            self._send_query(*self._resolved)
        self._last_packet_s = now_s
        if packet.first < known:
            return
        if packet.ends_session:
            self.has_ended, self._stopped_run = True, None
        elif (
            self._stopped_run is None
            or packet.first + len(packet.messages) > self._stopped_at
            or self._signs_of_return >= SIGNS_OF_RETURN
        ):
            # A lone heartbeat proves nothing: it may have been sent before the status was.
            self.has_ended = False

    def on_status(self, status: feed_status.Status, known: int) -> None:
        """Update `has_ended` from a status. `known` is the number after the last known message.

        A stale status changes nothing: a stop that later messages have overtaken, or a "running"
        from the run that has since stopped.
        """
        is_new_run = status.run != self._stopped_run
        if not status.is_stopping:
            self.has_ended = self.has_ended and not is_new_run
        elif status.next_number >= known:
            self.has_ended, self._signs_of_return = True, 0
            self._stopped_run, self._stopped_at = status.run, status.next_number
            if is_new_run:
                # The status may have waited unread while the exchange came back.
                self._send_query(*self._resolved)

    async def _keep_querying(self, address: Address, on_asked: Callable[[], None]) -> None:
        """Resolve and query one address every `RENEWAL_S`, calling `on_asked` after each try."""
        loop = asyncio.get_running_loop()
        while True:
            with suppress(OSError, UnicodeError):
                resolved: Any = address.numeric()
                if not resolved:
                    found = await loop.getaddrinfo(*address, family=self._socket.family)
                    _family, _type, _protocol, _name, resolved = found[0]
                self._resolved[address] = resolved
                self._send_query(address)
            on_asked()
            await asyncio.sleep(RENEWAL_S)

    def _send_query(self, *addresses: Address) -> None:
        for address in addresses:
            with suppress(OSError):
                self._socket.sendto(self._query, self._resolved[address])
