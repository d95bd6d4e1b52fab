"""The stream, copied into a folder as the journal's files."""

import asyncio
import os
from itertools import groupby
from pathlib import Path

from msgspec import MsgspecError, Struct, json
from nats.js.api import StreamInfo

from gateways.journal import segments
from gateways.journal.files import write_whole
from gateways.journal.segments import JournalError, explained
from gateways.replication.retry import RETRY_S
from gateways.replication.stream import Stream
from gateways.replication.stream_message import Piece
from gateways.system.bounded_files import MIB, read_plain_file
from gateways.wire import journal_records

# A mirror is flushed after so many bytes, so that a new segment or a takeover finds little to do.
UNFLUSHED_SIZE_MAX = 1024 * 1024
CONTENTS_SIZE_MAX = 64 * MIB


class Outrun(Exception):
    """The stream no longer has what the mirror needs next, so that must begin again."""


class _Contents(Struct):
    """The sequence number at which each segment starts. All but the last are whole, and final."""

    stream: str = ""
    starts: dict[int, int] = {}


class Mirror:
    def __init__(self, stream: Stream, folder: Path) -> None:
        self.folder = folder
        # The last piece that it has, and where that ends.
        self.sequence = 0
        self.segment = 1
        self.offset = journal_records.FILE_HEADER.size
        self._stream = stream
        self._contents = _Contents()
        self._unflushed_size = 0

    def open(self, info: StreamInfo) -> None:
        """A process that has led may have written more than the stream took. That goes."""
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
        whole = [number for number in contents.starts if number < self.segment]
        start = contents.starts.get(self.segment, 0)
        is_sound = start > 0 and info.state.first_seq <= start <= info.state.last_seq
        is_sound = is_sound and set(whole) <= set(segments.segment_numbers(self.folder))
        if is_sound:
            self._contents, self.sequence = contents, contents.starts[self.segment] - 1
        else:
            self._contents = _Contents(info.config.description or "")
            self.segment, self.sequence, whole = 1, max(0, info.state.first_seq - 1), []
        kept = [self._contents_path(), *(segments.segment_path(self.folder, n) for n in whole)]
        for path in set(self.folder.glob("*-*")) - set(kept):
            path.unlink()

    async def pull(self) -> bool:
        """Copy some more, and say whether it had all that the stream held when it was asked."""
        state = (await self._stream.info()).state
        if state.first_seq > self.sequence + 1:
            raise Outrun("retention has overtaken this copy")
        if state.last_seq < self.sequence:
            raise Outrun(f"the stream ends at {state.last_seq}, and it had {self.sequence}")
        if state.last_seq > self.sequence:
            found = await self._stream.read(self.sequence)
            # A fault of our own disk must not pass for NATS's, and be waited for.
            with explained(self.folder):
                self.add(found[: state.last_seq - self.sequence])
            if not found:
                await asyncio.sleep(RETRY_S)
        return self.sequence >= state.last_seq

    def add(self, found: list[Piece]) -> None:
        for segment, run in groupby(found, key=lambda piece: piece.segment):
            path = segments.segment_path(self.folder, segment)
            if not path.exists():
                self._flush()
                write_whole(path, journal_records.file_header())
            with path.open("ab") as file:
                for piece in run:
                    if piece.offset > file.tell() or (piece.data and piece.offset < file.tell()):
                        raise JournalError(f"{self._stream.name} has a gap at {self.sequence}")
                    if piece.offset < file.tell():
                        file.truncate(piece.offset)
                        file.seek(piece.offset)
                    file.write(piece.data)
                    self._unflushed_size += len(piece.data)
                    self.count(piece)
        if self._unflushed_size >= UNFLUSHED_SIZE_MAX:
            self._flush()

    def count(self, piece: Piece) -> None:
        """The stream has taken it, and the files have it."""
        self.sequence += 1
        self.segment, self.offset = piece.segment, piece.offset + len(piece.data)
        if piece.segment not in self._contents.starts:
            self._contents.starts[piece.segment] = self.sequence
            self._save_contents()

    def start_of(self, segment: int) -> int:
        return self._contents.starts.get(segment, 0)

    def forget_before(self, first_segment: int) -> None:
        starts = self._contents.starts
        self._contents.starts = {n: start for n, start in starts.items() if n >= first_segment}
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
        write_whole(self._contents_path(), json.encode(self._contents))
