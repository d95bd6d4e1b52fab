"""The journal in a folder."""

import fcntl
import os
from collections.abc import Iterator
from pathlib import Path

import structlog
from msgspec import MsgspecError, structs

from gateways.journal.index import SPAN, Index
from gateways.journal.segments import (
    JournalError,
    TornTail,
    read_payloads,
    segment_numbers,
    segment_path,
)
from gateways.wire import records
from gateways.wire.records import Mark, Record

log = structlog.get_logger()


class Journal:
    """Read `recover` to its end before the first `append`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.count = 0
        self.marks: dict[str, Mark] = {}
        self._index = Index()
        self._segment = 1
        self._size = 0
        self._file = -1
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._lock = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._lock)
            raise JournalError(
                f"{folder} is in use by another exchange; stop it, or set another data_dir"
            ) from None

    def recover(self) -> Iterator[Record]:
        if not segment_numbers(self.folder):
            write_whole(self._path(), records.FILE_HEADER.pack(records.MAGIC, records.VERSION))
        try:
            for offset, payload in read_payloads(self._path()):
                try:
                    record = records.decode(payload)
                except MsgspecError as error:
                    raise JournalError(
                        f"{self._path()} has a record at offset {offset} that this release cannot "
                        f"read ({error}); upgrade AEMI"
                    ) from None
                self._note(record, offset)
                yield record
        except TornTail as tail:
            _cut(tail)
        self._file = os.open(self._path(), os.O_WRONLY | os.O_APPEND)
        self._size = os.fstat(self._file).st_size
        self.flush()

    def append(self, record: Record) -> None:
        data = records.encode(record)
        written = os.write(self._file, data)
        while written < len(data):
            written += os.write(self._file, data[written:])
        self._note(record, self._size)
        self._size += written

    def flush(self) -> None:
        getattr(os, "fdatasync", os.fsync)(self._file)

    def sent(self, stream: str, number: int) -> Iterator[Mark]:
        for place in self._index.places_from(stream, number):
            path = segment_path(self.folder, place.segment)
            for offset, payload in read_payloads(path, place.offset):
                if offset - place.offset >= SPAN:
                    break
                marks = [mark for mark in records.decode_marks(payload) if mark.stream == stream]
                # A stream that began again within the record has left its older marks behind.
                start = max([0, *(n for n, mark in enumerate(marks) if mark.first_out == 1)])
                yield from (mark for mark in marks[start:] if mark.data and mark.next_out > number)

    def close(self) -> None:
        if self._file >= 0:
            os.close(self._file)
        os.close(self._lock)

    def _path(self) -> Path:
        return segment_path(self.folder, self._segment)

    def _note(self, record: Record, offset: int) -> None:
        self.count += 1
        for mark in record.marks:
            self._index.add(mark, self._segment, offset)
            self.marks[mark.stream] = structs.replace(mark, data=b"")


def write_whole(path: Path, data: bytes) -> None:
    """After a crash the file is all there, or not there. Only its owner can read it."""
    unfinished = path.with_suffix(".unfinished")
    with open(os.open(unfinished, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    unfinished.replace(path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def _cut(tail: TornTail) -> None:
    kept = tail.path.with_suffix(f".torn-{tail.offset}")
    with tail.path.open("r+b") as file:
        file.seek(tail.offset)
        torn = file.read()
        write_whole(kept, torn)
        file.truncate(tail.offset)
    log.warning(
        "Cut a torn tail from the journal",
        file=str(tail.path),
        offset=tail.offset,
        size=len(torn),
        kept_in=str(kept),
    )
