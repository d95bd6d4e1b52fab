"""Writing the journal to the stream. A record is safe when JetStream has acknowledged it."""

import asyncio
import os
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from exchange.model.snapshot import SavedVenue
from gateways.journal import segments
from gateways.journal.files import Journal
from gateways.journal.flusher import DiskFlusher
from gateways.replication import snapshot_store
from gateways.replication.mirror import UNFLUSHED_SIZE_MAX, Mirror
from gateways.replication.retry import TROUBLE, heed_cancellation, patiently
from gateways.replication.stream import Stream
from gateways.replication.stream_message import HEADER, Piece
from gateways.system.awake_timeout import awake_timeout

# With no acknowledgement for this long, or this much waiting for one, the leader steps down.
SILENCE_MAX_S = 15
UNPUBLISHED_SIZE_MAX = 256 * 1024 * 1024
SHELVING_S = 0.5


class MirroredJournal(Journal):
    """It keeps what it writes, until that is taken to be published."""

    def __init__(self, folder: Path) -> None:
        super().__init__(folder)
        self.unpublished: deque[Piece] = deque()
        self.unpublished_size = 0
        self._process = os.getpid()

    def write_snapshot(self, venue: SavedVenue) -> None:
        """A writer that has outlived its exchange may hold records that the stream never took."""
        if self._process in (os.getpid(), os.getppid()):
            super().write_snapshot(venue)

    def _write(self, data: bytes) -> None:
        if self.unpublished_size > UNPUBLISHED_SIZE_MAX:
            raise TimeoutError(0, "JetStream has fallen too far behind")
        super()._write(data)
        self.unpublished.append(Piece(self.segment, self.offset, data))
        self.unpublished_size += len(data)

    def take_piece(self, size_max: int) -> Piece:
        """Records are joined, or split, to fill a message."""
        waiting, first = self.unpublished, self.unpublished[0]
        data = bytearray()
        while waiting and waiting[0].segment == first.segment and len(data) < size_max:
            piece, room = waiting.popleft(), size_max - len(data)
            data += piece.data[:room]
            if len(piece.data) > room:
                waiting.appendleft(Piece(piece.segment, piece.offset + room, piece.data[room:]))
        self.unpublished_size -= len(data)
        return Piece(first.segment, first.offset, bytes(data))


class Leader:
    """The driver's flusher. One publish is in flight, and all that is written meanwhile waits."""

    def __init__(self, stream: Stream, mirror: Mirror, journal: MirroredJournal) -> None:
        self._stream = stream
        self._mirror = mirror
        self._journal = journal
        self._publishing: asyncio.Task[None] | None = None
        self._disk = DiskFlusher(journal.flush)
        self._unflushed_size = 0
        self._published_count = journal.count
        self._shelved_count = _latest_snapshot(journal.folder)

    def start(self, then: Callable[[OSError | None], None]) -> None:
        self._publishing = asyncio.create_task(self._publish(then))

    def close(self) -> None:
        if self._publishing is not None:
            self._publishing.cancel()
        self._disk.close()

    async def keep_shelving(self) -> None:
        while True:
            heed_cancellation()
            await asyncio.sleep(SHELVING_S)
            await self.shelve()

    async def shelve(self) -> None:
        """Offer the latest snapshot to standbys, once the stream has a record after it."""
        folder = self._journal.folder
        count = _latest_snapshot(folder)
        if self._shelved_count < count < self._published_count:
            label = snapshot_store.Label(
                count, self._mirror.sequence, segments.segment_numbers(folder)[0]
            )
            with suppress(*TROUBLE):
                await snapshot_store.put(self._stream, self._mirror, label)
                self._shelved_count = count

    async def _publish(self, then: Callable[[OSError | None], None]) -> None:
        journal, mirror = self._journal, self._mirror
        count, end = journal.count, (journal.segment, journal.offset)
        try:
            while journal.unpublished and (mirror.segment, mirror.offset) < end:
                piece = journal.take_piece(self._stream.piece_size_max() - HEADER.size)
                async with awake_timeout(SILENCE_MAX_S):
                    await patiently(partial(self._stream.publish, piece, mirror.sequence))
                heed_cancellation()
                mirror.count(piece)
                self._flush_mirror(len(piece.data))
        except TimeoutError:
            then(TimeoutError(0, f"JetStream has not answered for {SILENCE_MAX_S} seconds"))
        except OSError as error:
            then(error)
        else:
            self._published_count = count
            then(None)

    def _flush_mirror(self, size: int) -> None:
        """Nothing waits for it. A failure lasts, and stops trading at the next segment."""
        self._unflushed_size += size
        if self._unflushed_size >= UNFLUSHED_SIZE_MAX:
            self._unflushed_size = 0
            self._disk.start(lambda failure: None)


def _latest_snapshot(folder: Path) -> int:
    return max(map(segments.snapshot_count, segments.snapshot_paths(folder)), default=0)
