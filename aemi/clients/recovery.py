"""Chooses the recovery address to ask for missed messages, and fetches snapshots from it."""

import asyncio
from collections import deque
from contextlib import suppress

from gateways.settings import Address, FeedSection

SNAPSHOT_SIZE_MAX = 1024 * 1024 * 1024
SNAPSHOT_TIMEOUT_S = 30
# With several addresses, how long one may be silent before the next is tried.
REQUEST_SILENCE_NS = 250_000_000
SNAPSHOT_SILENCE_S = 3


class RecoveryClient:
    """Rotates through the primary and standby recovery addresses, since only the leader answers."""

    def __init__(self, feed: FeedSection) -> None:
        self._addresses = deque(
            each.for_client() for each in (feed.recovery, *feed.standby_recovery)
        )
        self._silent_since_ns = 0

    def request_address(self, now_ns: int) -> Address:
        """Return the address for a re-request sent now, moving on if the current one is silent."""
        self._silent_since_ns = self._silent_since_ns or now_ns
        if now_ns - self._silent_since_ns >= REQUEST_SILENCE_NS:
            self._addresses.rotate(-1)
            self._silent_since_ns = now_ns
        return self._addresses[0]

    def on_answer(self) -> None:
        """Record that the current address has answered a re-request."""
        self._silent_since_ns = 0

    async def snapshot(self, channel: str) -> bytes:
        """Return a channel's snapshot from the first address that gives one, or else b"".

        Each address is tried once.
        """
        silence_s = SNAPSHOT_SILENCE_S if len(self._addresses) > 1 else SNAPSHOT_TIMEOUT_S
        for _ in range(len(self._addresses)):
            with suppress(OSError):
                if data := await _fetch(self._addresses[0], channel, silence_s):
                    return data
            self._addresses.rotate(-1)
        return b""


async def _fetch(address: Address, channel: str, silence_s: float) -> bytes:
    """Read a snapshot from one address.

    Raise `TimeoutError` if the first bytes take over `silence_s`, or the whole over
    `SNAPSHOT_TIMEOUT_S`.
    """
    async with asyncio.timeout(silence_s) as timeout:
        deadline = asyncio.get_running_loop().time() + SNAPSHOT_TIMEOUT_S
        reader, writer = await asyncio.open_connection(*address)
        try:
            writer.write(channel[0].upper().encode())
            data = bytearray()
            while len(data) < SNAPSHOT_SIZE_MAX and (more := await reader.read(1 << 20)):
                data += more
                timeout.reschedule(deadline)
            return bytes(data)
        finally:
            writer.close()
