"""The standby's side of replication: following the stream, and taking over as leader."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import structlog

from gateways.journal.files import Journal
from gateways.journal.recovery import JournalReplay
from gateways.replication import snapshot_store
from gateways.replication.lease import Lease
from gateways.replication.mirror import Mirror
from gateways.replication.retry import LeadershipLost, call_with_retry
from gateways.replication.stream import Stream
from gateways.replication.stream_message import Piece
from gateways.settings import Settings

SNAPSHOT_CHECK_S = 10
POLL_S = 0.05
LEASE_POLL_S = 0.1

log = structlog.get_logger()


class Standby:
    """Keeps a mirror and an engine up to date with the stream, ready to take over."""

    def __init__(self, settings: Settings, stream: Stream, journal: Journal) -> None:
        self.mirror = Mirror(stream, journal.folder)
        self.lease = Lease(stream)
        self._settings = settings
        self._stream = stream
        self._journal = journal
        self._snapshot_count = 0

    async def catch_up(self) -> None:
        """Copy the whole stream, load the latest snapshot, and replay only the records after it."""
        self.mirror.open(await call_with_retry(self._stream.info))
        await self._fetch_snapshot(lambda: None)
        start_ns = self._settings.clock.start or time.time_ns()
        self.replay = JournalReplay(self._journal, self._settings.calendar, start_ns)
        await self._follow_to_the_end()
        log.info("Caught up", records=self._journal.count, from_snapshot=self._snapshot_count)

    async def wait_for_lease(self) -> None:
        """Follow the stream until this process has acquired the lease."""
        following = asyncio.create_task(self._keep_following())
        try:
            while not (following.done() or await self.lease.try_acquire()):
                await asyncio.wait([following], timeout=LEASE_POLL_S)
        finally:
            following.cancel()
            await asyncio.wait([following])
        if not following.cancelled():
            following.result()

    async def take_over(self) -> None:
        """Become the stream's writer, and open the local journal for writing.

        This publishes an empty piece as a fence. It makes the previous leader's next publish fail,
        and cuts off any record that leader left half published. If another publish gets in first,
        the standby replays that one and tries again.
        """
        while True:
            await self._follow_to_the_end()
            torn, mirror = self._journal.torn_tail, self.mirror
            fence = Piece(mirror.segment, mirror.offset if torn is None else torn.offset, b"")
            self._stream.begin_writing()
            with suppress(LeadershipLost):
                await call_with_retry(partial(self._stream.publish, fence, mirror.sequence))
                break
        self.mirror.append([fence])
        self.replay.catch_up()
        self._journal.open_for_writing()

    async def _keep_following(self) -> None:
        while True:
            check_at = time.monotonic() + SNAPSHOT_CHECK_S
            while time.monotonic() < check_at:
                await self._follow_to_the_end()
                await asyncio.sleep(POLL_S)
            await self._fetch_snapshot(self.replay.catch_up)

    async def _follow_to_the_end(self) -> None:
        is_done = False
        while not is_done:
            is_done = await call_with_retry(self.mirror.pull)
            self.replay.catch_up()

    async def _fetch_snapshot(self, before_removing: Callable[[], None]) -> None:
        """Install the stored snapshot if it is newer, and drop segments the leader has removed.

        `before_removing` is called first, so that the caller can replay those segments.
        """
        snapshot_info = await call_with_retry(partial(snapshot_store.latest_info, self._stream))
        if snapshot_info is None or snapshot_info.count <= self._snapshot_count:
            return
        snapshot_info, snapshot = await call_with_retry(
            partial(snapshot_store.download, self._stream)
        )
        while self.mirror.sequence < snapshot_info.sequence:
            await call_with_retry(self.mirror.pull)
        before_removing()
        snapshot_store.install(self.mirror, snapshot_info, snapshot)
        self._snapshot_count = snapshot_info.count
