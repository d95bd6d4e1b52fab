"""The mirror: a local copy of the stream, stored as ordinary journal files."""

import asyncio
import os
from collections.abc import Callable
from functools import partial
from itertools import groupby
from pathlib import Path

from msgspec import MsgspecError, Struct, json
from nats.js.api import StreamInfo

from gateways.journal import segments
from gateways.journal.durable_files import write_atomically
from gateways.journal.segments import JournalError, as_journal_error
from gateways.replication.retry import RETRY_S
from gateways.replication.stream import Stream
from gateways.replication.stream_message import Piece
from gateways.system.bounded_files import MIB, read_plain_file
from gateways.wire import journal_records

# A mirror is flushed after this many bytes, so a new segment or a takeover has little to flush.
UNFLUSHED_SIZE_MAX = 1024 * 1024
CONTENTS_SIZE_MAX = 64 * MIB


class MirrorOutOfSync(Exception):
    """The stream no longer has the message that the mirror needs next, so copying must restart."""


class _Contents(Struct):
    """The mirror's `contents.json`: which stream it copies, and where each segment starts.

    `stream` is the stream's unique description. `starts` maps each segment to the sequence number
    of its first piece. Every segment but the last is complete and will not change.
    """

    stream: str = ""
    starts: dict[int, int] = {}


class Mirror:
    """Copies the stream's pieces into segment files, and tracks how far the copy has got."""

    def __init__(self, stream: Stream, folder: Path) -> None:
        self.folder = folder
        # The stream sequence number of the mirror's last piece, and the position where it ends.
        self.sequence = 0
        self.segment = 1
        self.offset = journal_records.FILE_HEADER.size
        self._stream = stream
        self._contents = _Contents()
        self._unflushed_size = 0

    def open(self, info: StreamInfo) -> None:
        """Keep the folder's complete segments, if usable, and delete its other journal files.

        The last segment and the snapshots are always deleted, because a former leader may have
        written more than the stream accepted.
        """
        try:
            data = read_plain_file(self._contents_path(), CONTENTS_SIZE_MAX)
            contents = json.decode(data, type=_Contents)
        except (FileNotFoundError, MsgspecError):
            contents = _Contents()
        if contents.starts and contents.stream != info.config.description:
            raise JournalError(
                f"{self.folder} is a copy of an earlier {self._stream.name}, which this NATS does "
                "not have. Nothing was changed; check journal.nats, or move the folder away"
            )
        self.segment = max(contents.starts, default=1)
        complete = [number for number in contents.starts if number < self.segment]
        start = contents.starts.get(self.segment, 0)
        is_usable = start > 0 and info.state.first_seq <= start <= info.state.last_seq
        is_usable = is_usable and set(complete) <= set(segments.segment_numbers(self.folder))
        if is_usable:
            self._contents, self.sequence = contents, contents.starts[self.segment] - 1
        else:
            self._contents = _Contents(info.config.description or "")
            self.segment, self.sequence, complete = 1, max(0, info.state.first_seq - 1), []
        kept = [self._contents_path(), *(segments.segment_path(self.folder, n) for n in complete)]
        for path in set(self.folder.glob("*-*")) - set(kept):
            path.unlink()

    async def pull(self) -> bool:
        """Copy the next pieces, and return whether the mirror has reached the stream's end.

        The end is the one reported at the start of this call.
        """
        state = (await self._stream.info()).state
        if state.first_seq > self.sequence + 1:
            raise MirrorOutOfSync("retention has overtaken this copy")
        if state.last_seq < self.sequence:
            raise MirrorOutOfSync(
                f"the stream ends at {state.last_seq}, and it had {self.sequence}"
            )
        if state.last_seq > self.sequence:
            pieces = await self._stream.read(self.sequence)
            # Convert a local disk error, or the caller would retry it as a NATS error.
            with as_journal_error(self.folder):
                self.append(pieces[: state.last_seq - self.sequence])
            if not pieces:
                await asyncio.sleep(RETRY_S)
        return self.sequence >= state.last_seq

    def append(self, pieces: list[Piece]) -> None:
        """Write pieces to their segment files. An empty piece truncates the file at its offset."""
        for segment, run in groupby(pieces, key=lambda piece: piece.segment):
            path = segments.segment_path(self.folder, segment)
            if not path.exists():
                self._flush()
                write_atomically(path, journal_records.file_header())
            with path.open("ab") as file:
                for piece in run:
                    if piece.offset > file.tell() or (piece.data and piece.offset < file.tell()):
                        raise JournalError(f"{self._stream.name} has a gap at {self.sequence}")
                    if piece.offset < file.tell():
                        file.truncate(piece.offset)
                        file.seek(piece.offset)
                    file.write(piece.data)
                    self._unflushed_size += len(piece.data)
                    if self.advance_past(piece):
                        self._save_contents()
        if self._unflushed_size >= UNFLUSHED_SIZE_MAX:
            self._flush()

    def advance_past(self, piece: Piece) -> bool:
        """Move the mirror's position past a piece that is in both the stream and the files.

        Returns whether the piece begins a segment, which changes the contents.
        """
        self.sequence += 1
        self.segment, self.offset = piece.segment, piece.offset + len(piece.data)
        is_new = piece.segment not in self._contents.starts
        if is_new:
            self._contents.starts[piece.segment] = self.sequence
        return is_new

    def contents_saver(self) -> Callable[[], None]:
        """Return a function, for any thread, that saves the contents as they are now.

        Call it only once every segment but the last is flushed.
        """
        return partial(write_atomically, self._contents_path(), json.encode(self._contents))

    def first_sequence_of(self, segment: int) -> int:
        """Return the stream sequence number at which a segment starts, or 0 if it is unknown."""
        return self._contents.starts.get(segment, 0)

    def forget_segments_before(self, first_segment: int) -> None:
        """Drop segments from the contents, without changing any file."""
        starts = self._contents.starts
        self._contents.starts = {n: start for n, start in starts.items() if n >= first_segment}

    def remove_segments_before(self, first_segment: int) -> None:
        self.forget_segments_before(first_segment)
        self._save_contents()
        for number in segments.segment_numbers(self.folder):
            if number < first_segment:
                segments.segment_path(self.folder, number).unlink()

    def _flush(self) -> None:
        self._unflushed_size = 0
        path = segments.segment_path(self.folder, self.segment)
        if path.exists():
            with path.open("rb") as file:
                os.fsync(file.fileno())

    def _contents_path(self) -> Path:
        return self.folder / "contents.json"

    def _save_contents(self) -> None:
        save = self.contents_saver()
        save()
