"""Whether the exchange behind a channel has said that it is stopping."""

import asyncio
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from gateways.settings import Address, FeedSection
from gateways.wire import feed_status, mold

# The exchange tells only those who have lately asked, so the query is sent again this often.
RENEWAL_S = 1.0
# A packet that follows this much silence may be from a new process, which is asked at once.
SILENCE_S = 0.25
# So many of those after a stop show that the exchange is back, even if it cannot be asked.
SIGNS_OF_RETURN = 2


class StopWatcher:
    """Asks every recovery address for the channel's status, and follows what the channel shows."""

    def __init__(self, feed: FeedSection, channel: str, asking: socket.socket) -> None:
        self.has_ended = False
        self._query = feed_status.query(channel)
        self._socket = asking
        self._addresses = [each.to_reach() for each in (feed.recovery, *feed.standby_recovery)]
        self._resolved: dict[Address, Any] = {}
        self._renewals: list[asyncio.Task[None]] = []
        self._heard_s = -SILENCE_S
        # Of the latest stop: its run, if a status told of it, and the number that follows it.
        self._stopped_run: int | None = None
        self._stopped_at = 0
        self._signs_of_return = 0

    async def open(self) -> None:
        """Returns once each address has been asked, or its name has been slow to resolve."""
        if all(address.is_loopback() for address in self._addresses):
            self._socket.bind(("::1" if self._socket.family == socket.AF_INET6 else "127.0.0.1", 0))
        asked = [asyncio.Event() for _ in self._addresses]
        self._renewals = [
            asyncio.create_task(self._keep_asking(address, event.set))
            for address, event in zip(self._addresses, asked)
        ]
        with suppress(TimeoutError):
            async with asyncio.timeout(RENEWAL_S):
                for event in asked:
                    await event.wait()

    def close(self) -> None:
        for renewal in self._renewals:
            renewal.cancel()

    def hear_packet(self, packet: mold.Packet, known: int) -> None:
        """Take a packet of the channel. `known` follows the last message that was known of."""
        now_s = time.monotonic()
        if now_s - self._heard_s >= SILENCE_S:
            self._signs_of_return += 1
            self._ask(*self._resolved)
        self._heard_s = now_s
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

    def hear_status(self, status: feed_status.Status, known: int) -> None:
        """One that later messages, or its own run's stop, have overtaken changes nothing."""
        is_new_run = status.run != self._stopped_run
        if not status.is_stopping:
            self.has_ended = self.has_ended and not is_new_run
        elif status.next_number >= known:
            self.has_ended, self._signs_of_return = True, 0
            self._stopped_run, self._stopped_at = status.run, status.next_number
            if is_new_run:
                # It may have waited unread while the exchange came back.
                self._ask(*self._resolved)

    async def _keep_asking(self, address: Address, on_asked: Callable[[], None]) -> None:
        loop = asyncio.get_running_loop()
        while True:
            with suppress(OSError, UnicodeError):
                found = (
                    address.numeric()
                    or (await loop.getaddrinfo(*address, family=self._socket.family))[0][4]
                )
                self._resolved[address] = found
                self._ask(address)
            on_asked()
            await asyncio.sleep(RENEWAL_S)

    def _ask(self, *addresses: Address) -> None:
        for address in addresses:
            with suppress(OSError):
                self._socket.sendto(self._query, self._resolved[address])
