"""The journal in a folder: numbered segments of records, and snapshots that stand for them."""

import errno
import fcntl
import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from threading import Lock

import structlog

from exchange.model.snapshot import SavedVenue
from gateways.journal import segments
from gateways.journal.index import Index
from gateways.journal.segments import (
    JournalError,
    TornTail,
    explained,
    read_payloads,
    segment_path,
)
from gateways.wire import journal_records
from gateways.wire.journal_records import Entry, Mark, Record, Snapshot

# A resend reads about so much of a segment each time that it opens the file.
READ_AHEAD_SIZE = 32 * 1024

log = structlog.get_logger()


class Journal:
    """To open one: `begin_at_snapshot`, `read_on` to the end, then `take_over` to write."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.count = 0
        self._index = Index()
        self.marks = self._index.marks
        # Where the next record goes.
        self.segment = 1
        self.offset = journal_records.FILE_HEADER.size
        # For each snapshot whose place is known, by its count: the segment that it stands in.
        self.snapshot_segments: dict[int, int] = {}
        self.wants_snapshot = False
        self._flushing = Lock()
        self._flush_failure: OSError | None = None
        self.torn: TornTail | None = None
        self._file = -1
        with explained(folder):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = os.open(folder, os.O_RDONLY)
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._lock)
            raise JournalError(
                f"{folder} is in use by another exchange; stop it, or set another data_dir"
            ) from None

    def begin_at_snapshot(self) -> SavedVenue | None:
        self._check_segments()
        snapshot = self._latest_snapshot()
        if snapshot is None:
            return None
        self.snapshot_segments[snapshot.count] = snapshot.segment
        self.count, self.segment, self.offset = snapshot.count, snapshot.segment, snapshot.offset
        self.marks.update({mark.stream: mark for mark in snapshot.marks})
        self._index.places = snapshot.places
        self._check_up_to_snapshot()
        return snapshot.venue

    def read_on(self) -> Iterator[Record]:
        """The whole records that have not been read yet."""
        self.torn = None
        if not self.count and not segments.segment_numbers(self.folder):
            return
        try:
            for segment, start, end, record in segments.read_records(
                self.folder, self.segment, self.offset
            ):
                self.segment, self.offset = segment, end
                self._note(record, start)
                yield record
        except TornTail as tail:
            self.torn = tail

    def take_over(self) -> None:
        with explained(self.folder):
            for unfinished in self.folder.glob("*.unfinished"):
                unfinished.unlink(missing_ok=True)
            if self.torn is not None:
                _cut(self.torn)
            self.segment = max([self.segment, *segments.segment_numbers(self.folder)])
            self._file = self._open_segment(self.segment)
            self.offset = os.fstat(self._file).st_size
            # The last process may have died with records, or a segment's name, not yet on disk.
            self.flush()
            _flush_folder(self.folder)

    def append(self, record: Record) -> None:
        try:
            data = journal_records.encode(record)
        except (OverflowError, TypeError, ValueError) as error:
            raise OSError(errno.EINVAL, f"A record cannot be encoded ({error})") from error
        self._write(data)
        self._note(record, self.offset)
        self.offset += len(data)

    def flush(self) -> None:
        """A failure lasts: the kernel reports one once, and may then drop what it had to write."""
        with self._flushing:
            if self._flush_failure is not None:
                raise self._flush_failure
            try:
                getattr(os, "fdatasync", os.fsync)(self._file)
            except OSError as error:
                self._flush_failure = error
                raise

    def begin_segment(self) -> None:
        """The new file takes the old one's descriptor, which another thread may be flushing."""
        self.flush()
        following = self._open_segment(self.segment + 1)
        os.dup2(following, self._file, inheritable=False)
        os.close(following)
        self.segment += 1
        self.offset = journal_records.FILE_HEADER.size
        self._index.thin(segments.segment_numbers(self.folder)[0])

    def write_snapshot(self, venue: SavedVenue) -> None:
        """Of the venue as the records so far have left it. They must have been flushed."""
        where = self.count, self.segment, self.offset
        snapshot = Snapshot(*where, list(self.marks.values()), self._index.places, venue)
        path = segments.snapshot_path(self.folder, self.count)
        write_whole(path, journal_records.file_header() + journal_records.encode(snapshot))

    def since_snapshot(self) -> tuple[SavedVenue | None, Iterator[Entry]]:
        """The latest snapshot, and every entry after it."""
        snapshot = self._latest_snapshot()
        start = (1, 0) if snapshot is None else (snapshot.segment, snapshot.offset)
        found = segments.read_records(self.folder, *start)
        entries = (entry for *_, record in found for entry in record.entries)
        return None if snapshot is None else snapshot.venue, entries

    def sent(self, stream: str, number: int) -> Iterator[Mark]:
        """What has been removed, or damaged since the start, is left out."""
        for place in self._index.places_from(stream, number):
            path = self._path(place.segment)
            try:
                for payload in _payloads_between(path, place.offset, place.last_offset):
                    yield from _marks_in(payload, stream, number)
            except JournalError as error:
                if path.exists():
                    log.error("Messages cannot be resent", stream=stream, cause=str(error))

    def remove(self, path: Path) -> None:
        """Each removal reaches the disk before the next, so a crash leaves no hole."""
        path.unlink(missing_ok=True)
        _flush_folder(self.folder)

    def close(self) -> None:
        if self._file >= 0:
            os.close(self._file)
        os.close(self._lock)

    def _path(self, segment: int) -> Path:
        return segment_path(self.folder, segment)

    def _latest_snapshot(self) -> Snapshot | None:
        paths = segments.snapshot_paths(self.folder)
        return segments.read_snapshot(paths[-1]) if paths else None

    def _check_segments(self) -> None:
        """Retention takes only the oldest, so those that are left have no hole between them."""
        numbers = segments.segment_numbers(self.folder)
        for number, following in pairwise(numbers):
            if following != number + 1:
                raise JournalError(f"{self._path(number + 1)} is missing; restore it from a copy")
        for number in numbers:
            segments.check_header(self._path(number))

    def _check_up_to_snapshot(self) -> None:
        """These records are not replayed, but resends and the audit read them."""
        path = self._path(self.segment)
        if not path.exists():
            raise JournalError(f"{path} is missing; restore it from a copy")
        reached = journal_records.FILE_HEADER.size
        payloads = read_payloads(path)
        with suppress(TornTail, StopIteration):
            while reached < self.offset:
                reached += journal_records.RECORD_HEADER.size + len(next(payloads)[1])
        if reached != self.offset:
            raise JournalError(
                f"{path} is damaged at offset {reached}: a snapshot shows that it had whole "
                f"records up to {self.offset}. Nothing was changed; restore the file from a copy"
            )

    def _open_segment(self, segment: int) -> int:
        if not self._path(segment).exists():
            write_whole(self._path(segment), journal_records.file_header())
        return os.open(self._path(segment), os.O_WRONLY | os.O_APPEND)

    def _write(self, data: bytes) -> None:
        written = os.write(self._file, data)
        while written < len(data):
            written += os.write(self._file, data[written:])

    def _note(self, record: Record, offset: int) -> None:
        self.count += 1
        self._index.add(record.marks, self.segment, offset)


def _payloads_between(path: Path, offset: int, last_offset: int) -> Iterator[bytes]:
    """The file is closed before each is given, so a resend that waits holds no descriptor."""
    while offset <= last_offset:
        found, stop = [], min(last_offset, offset + READ_AHEAD_SIZE)
        try:
            for start, payload in read_payloads(path, offset):
                found.append(payload)
                offset = start + journal_records.RECORD_HEADER.size + len(payload)
                if offset > stop:
                    break
        except JournalError:
            # What lies before the damage is given first. The next read meets the damage again.
            if not found:
                raise
        if not found:
            return
        yield from found


def _marks_in(payload: bytes, stream: str, number: int) -> list[Mark]:
    marks = [mark for mark in journal_records.decode_marks(payload) if mark.stream == stream]
    # A stream that began again within the record has left its older marks behind.
    start = max([0, *(place for place, mark in enumerate(marks) if mark.first_out == 1)])
    return [mark for mark in marks[start:] if mark.data and mark.next_out > number]


def write_whole(path: Path, data: bytes) -> None:
    """After a crash the file is all there, or not there. Only its owner can read it."""
    # A snapshot's writer may outlive a killed exchange, and meet the next one's.
    unfinished = path.with_name(f"{path.name}.{os.getpid()}.unfinished")
    try:
        with open(os.open(unfinished, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)
    _flush_folder(path.parent)


def _flush_folder(path: Path) -> None:
    folder = os.open(path, os.O_RDONLY)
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
