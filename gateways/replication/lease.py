"""Who should lead. No clocks are compared: a lease has run out when it has been seen unchanged."""

import asyncio
from contextlib import suppress

import structlog
from nats.js.errors import KeyNotFoundError, KeyWrongLastSequenceError

from gateways.replication.retry import TROUBLE, heed_cancellation
from gateways.replication.stream import Stream

LEASE_S = 2.0
RENEWAL_S = 0.25
# After failing for so long, NATS counts as out of reach.
OUT_OF_REACH_S = 2
_KEY = "leader"

log = structlog.get_logger()


class Lease:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._name = stream.process_name
        self._revision = -1
        self._seen_since = 0.0
        self._failing_since: float | None = None

    def trouble(self) -> str:
        """Why NATS counts as out of reach, or "" if it answers about the lease."""
        since = self._failing_since
        failing_s = 0 if since is None else asyncio.get_running_loop().time() - since
        if failing_s < OUT_OF_REACH_S:
            return ""
        return f"NATS has not answered for {failing_s:.0f} seconds"

    async def try_to_take(self) -> bool:
        """Time in which NATS has not answered does not count against the holder."""
        heed_cancellation()
        try:
            holder, revision = await self._read()
            self._failing_since = None
            now = asyncio.get_running_loop().time()
            if revision != self._revision:
                self._revision, self._seen_since = revision, now
            if holder in (b"", self._name) or now - self._seen_since >= LEASE_S:
                await self._write(self._name)
                how = {b"": "released", self._name: "kept"}.get(holder, "expired")
                log.info("Took the lease", how=how)
                return True
        except TROUBLE:
            self._revision = -1
            self._note_failure()
        return False

    async def keep(self) -> None:
        """Returns when another process has taken it."""
        while True:
            heed_cancellation()
            await asyncio.sleep(RENEWAL_S)
            try:
                if not await self._renew():
                    return
                self._failing_since = None
            except TROUBLE:
                self._note_failure()

    async def release(self) -> None:
        with suppress(*TROUBLE):
            holder, self._revision = await self._read()
            if holder == self._name:
                await self._write(b"")

    async def _renew(self) -> bool:
        """Write the lease again, and return whether this process still holds it."""
        try:
            await self._write(self._name)
        except KeyWrongLastSequenceError:
            holder, revision = await self._read()
            if revision > self._revision and holder != self._name:
                return False
            self._revision = max(self._revision, revision)
        return True

    def _note_failure(self) -> None:
        self._failing_since = self._failing_since or asyncio.get_running_loop().time()

    async def _read(self) -> tuple[bytes, int]:
        bucket = await self._stream.leases()
        try:
            entry = await bucket.get(_KEY)
        except KeyNotFoundError as error:
            return b"", 0 if error.entry is None else error.entry.revision or 0
        return entry.value or b"", entry.revision or 0

    async def _write(self, holder: bytes) -> None:
        bucket = await self._stream.leases()
        self._revision = await bucket.update(_KEY, holder, self._revision)
