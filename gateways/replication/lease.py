"""The lease that decides which process should try to lead a partition.

The lease is one key in a NATS key-value bucket, and its value is the holder's name. The holder
rewrites it every `RENEWAL_S`, which raises its revision. A standby takes it if it is empty, or if
the standby has seen the same revision for `LEASE_S`.

What must stay true:

- Every write names the revision it replaces, so only one of two competing writes succeeds.
- No two machines' clocks are compared. Each standby times the expiry on its own clock.
- A NATS outage does not count towards expiry: any failed request restarts the timing.
- Safety does not depend on the lease. A paused leader may believe that it still holds the lease,
  but the stream rejects its publishes once a successor has written.
"""

import asyncio
from contextlib import suppress

import structlog
from nats.js.errors import KeyNotFoundError, KeyWrongLastSequenceError

from gateways.replication.retry import RETRYABLE_ERRORS, raise_if_cancelled
from gateways.replication.stream import Stream

LEASE_S = 2.0
RENEWAL_S = 0.25
# NATS counts as unreachable after lease requests have failed for this long.
OUT_OF_REACH_S = 2
_KEY = "leader"

log = structlog.get_logger()


class Lease:
    """One process's view of the partition's lease."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._name = stream.process_name
        self._revision = -1
        self._seen_since = 0.0
        self._failing_since: float | None = None

    def outage_reason(self) -> str:
        """Return why NATS counts as unreachable, or "" if it is answering lease requests."""
        since = self._failing_since
        failing_s = 0 if since is None else asyncio.get_running_loop().time() - since
        if failing_s < OUT_OF_REACH_S:
            return ""
        return f"NATS has not answered for {failing_s:.0f} seconds"

    async def try_acquire(self) -> bool:
        """Take the lease if it is free, expired or already ours, and return whether we hold it."""
        raise_if_cancelled()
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
        except RETRYABLE_ERRORS:
            self._revision = -1
            self._note_failure()
        return False

    async def keep_renewing(self) -> None:
        """Renew the lease periodically, and return when another process has taken it."""
        while True:
            raise_if_cancelled()
            await asyncio.sleep(RENEWAL_S)
            try:
                if not await self._renew():
                    return
                self._failing_since = None
            except RETRYABLE_ERRORS:
                self._note_failure()

    async def release(self) -> None:
        """Clear the lease if this process holds it, so a standby need not wait for it to expire."""
        with suppress(*RETRYABLE_ERRORS):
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
        """Return the holder's name, which is empty if there is none, and the key's revision."""
        bucket = await self._stream.lease_bucket()
        try:
            entry = await bucket.get(_KEY)
        except KeyNotFoundError as error:
            return b"", 0 if error.entry is None else error.entry.revision or 0
        return entry.value or b"", entry.revision or 0

    async def _write(self, holder: bytes) -> None:
        bucket = await self._stream.lease_bucket()
        self._revision = await bucket.update(_KEY, holder, self._revision)
