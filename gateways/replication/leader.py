"""The leader's side of replication: publishing the journal's bytes to the stream.

`MirroredJournal` writes each record to the local mirror files and queues the same bytes. `Leader`
takes the place of the disk flusher: it publishes the queue in pieces, and reports success once
JetStream has acknowledged them all. The sequencer then releases the output of those records.
`Leader` also uploads snapshots, from which standbys start.

What must stay true:

- A record is durable only when JetStream has acknowledged it. The mirror may hold more than the
  stream, and `Mirror.open` discards that excess.
- At most one publish is in flight, and it names the sequence number it must follow. After another
  process has written to the stream, every publish fails with `LeadershipLost`.
- The queue and the wait are bounded, by `UNPUBLISHED_SIZE_MAX` and `SILENCE_MAX_S`. Beyond either,
  a `TimeoutError` makes the leader step down.
- A snapshot is uploaded only after the stream holds every record that it covers, and one more.
- During trading, the mirror's files are flushed, listed and replaced only on the mirror's thread.
"""

import asyncio
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from gateways.journal import segments
from gateways.journal.files import Journal
from gateways.replication import snapshot_store
from gateways.replication.mirror import UNFLUSHED_SIZE_MAX, Mirror
from gateways.replication.retry import RETRYABLE_ERRORS, call_with_retry, raise_if_cancelled
from gateways.replication.stream import Stream
from gateways.replication.stream_message import HEADER, Piece
from gateways.system.awake_timeout import awake_timeout

# The leader steps down after this long with no acknowledgement, or with this many bytes queued.
SILENCE_MAX_S = 15
UNPUBLISHED_SIZE_MAX = 256 * 1024 * 1024
SNAPSHOT_UPLOAD_CHECK_S = 0.5

T = TypeVar("T")


class MirroredJournal(Journal):
    """A journal that also queues the bytes it writes, for `Leader` to publish."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.unpublished: deque[Piece] = deque()
        self.unpublished_size = 0

    def _write(self, data: bytes) -> None:
        if self.unpublished_size > UNPUBLISHED_SIZE_MAX:
            raise TimeoutError(0, "JetStream has fallen too far behind")
        super()._write(data)
        self.unpublished.append(Piece(self.segment, self.offset, data))
        self.unpublished_size += len(data)

    def take_piece(self, size_max: int) -> Piece:
        """Dequeue up to `size_max` bytes of one segment, joining or splitting records to fit."""
        waiting, first = self.unpublished, self.unpublished[0]
        data = bytearray()
        while waiting and waiting[0].segment == first.segment and len(data) < size_max:
            piece, capacity = waiting.popleft(), size_max - len(data)
            data += piece.data[:capacity]
            if len(piece.data) > capacity:
                waiting.appendleft(
                    Piece(piece.segment, piece.offset + capacity, piece.data[capacity:])
                )
        self.unpublished_size -= len(data)
        return Piece(first.segment, first.offset, bytes(data))


class Leader:
    """A `Flusher` that makes records durable by publishing them to JetStream."""

    def __init__(self, stream: Stream, mirror: Mirror, journal: MirroredJournal) -> None:
        self._stream = stream
        self._mirror = mirror
        self._journal = journal
        self._publishing: asyncio.Task[None] | None = None
        self._disk = ThreadPoolExecutor(1, "mirror")
        self._disk_failure: OSError | None = None
        self._is_closed = False
        self._unflushed_size = 0
        self._published_count = journal.count
        self._uploaded_count = _latest_snapshot_count(journal.folder)

    def start(self, on_done: Callable[[OSError | None], None]) -> None:
        self._publishing = asyncio.create_task(self._publish(on_done))

    def close(self) -> None:
        if self._publishing is not None:
            self._publishing.cancel()
        self._is_closed = True
        self._disk.shutdown()

    async def keep_uploading_snapshots(self) -> None:
        while True:
            raise_if_cancelled()
            await asyncio.sleep(SNAPSHOT_UPLOAD_CHECK_S)
            await self.upload_snapshot()

    async def upload_snapshot(self) -> None:
        """Upload the latest local snapshot, if it is new and the stream has a record after it."""
        folder, mirror = self._journal.folder, self._mirror
        with suppress(*RETRYABLE_ERRORS):
            count = await self._on_disk(partial(_latest_snapshot_count, folder))
            if not self._uploaded_count < count < self._published_count:
                return
            snapshot = await self._on_disk(segments.snapshot_path(folder, count).read_bytes)
            numbers = await self._on_disk(partial(segments.segment_numbers, folder))
            snapshot_info = snapshot_store.SnapshotInfo(count, mirror.sequence, numbers[0])
            await snapshot_store.upload(self._stream, mirror, snapshot_info, snapshot)
            self._uploaded_count = count
            await self._on_disk(partial(self._flush_mirror, mirror.contents_saver()))

    async def _on_disk(self, work: Callable[[], T]) -> T:
        """Run `work` on the mirror's thread, or in this one once trading has stopped."""
        if self._is_closed:
            return work()
        return await asyncio.get_running_loop().run_in_executor(self._disk, work)

    async def _publish(self, on_done: Callable[[OSError | None], None]) -> None:
        """Publish everything written so far, then call `on_done` with the error or None."""
        journal, mirror = self._journal, self._mirror
        count, end = journal.count, (journal.segment, journal.offset)
        try:
            while journal.unpublished and (mirror.segment, mirror.offset) < end:
                piece = journal.take_piece(self._stream.piece_size_max() - HEADER.size)
                async with awake_timeout(SILENCE_MAX_S):
                    await call_with_retry(partial(self._stream.publish, piece, mirror.sequence))
                raise_if_cancelled()
                self._note_published(piece)
        except TimeoutError:
            on_done(TimeoutError(0, f"JetStream has not answered for {SILENCE_MAX_S} seconds"))
        except OSError as error:
            on_done(error)
        else:
            self._published_count = count
            on_done(self._disk_failure)

    def _note_published(self, piece: Piece) -> None:
        """Advance the mirror, and start a flush at a new segment or after enough bytes."""
        self._unflushed_size += len(piece.data)
        is_new_segment = self._mirror.advance_past(piece)
        if is_new_segment or self._unflushed_size >= UNFLUSHED_SIZE_MAX:
            self._unflushed_size = 0
            save_contents = self._mirror.contents_saver() if is_new_segment else None
            self._disk.submit(self._flush_mirror, save_contents)

    def _flush_mirror(self, save_contents: Callable[[], None] | None) -> None:
        """Flush the mirror, and only then save the contents, which call its old segments complete.

        No output waits for this. A failure stops trading at the next publish.
        """
        try:
            self._journal.flush()
            if save_contents is not None:
                save_contents()
        except OSError as error:
            self._disk_failure = error


def _latest_snapshot_count(folder: Path) -> int:
    """Return the number of records that the folder's latest snapshot covers, or 0."""
    return max(map(segments.snapshot_count, segments.snapshot_paths(folder)), default=0)
