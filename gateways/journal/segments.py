"""Reading the journal's files. Nothing here changes one."""

import mmap
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar
from zlib import crc32

from msgspec import MsgspecError

from gateways.system.bounded_files import open_plain_file
from gateways.wire import journal_records
from gateways.wire.journal_records import (
    FILE_HEADER,
    MAGIC,
    RECORD_HEADER,
    RECORD_MAGIC,
    VERSION,
    Record,
    Snapshot,
    read_header,
)

# Within `data_dir`: the copy of a journal that is kept in JetStream.
MIRROR = "mirror"
# Within `data_dir`: the journal of `aemi demo`.
DEMO = "demo"

T = TypeVar("T")


class JournalError(Exception):
    """The journal cannot be used. The message names the file and the cause."""


class TornTail(JournalError):
    """The file ends in a record that was never wholly written, so nobody was told of it."""

    def __init__(self, path: Path, offset: int) -> None:
        super().__init__(f"{path} is damaged at offset {offset}: its last record is not whole")
        self.path = path
        self.offset = offset


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise JournalError(f"{error.filename or path} cannot be used: {error.strerror}") from None


def segment_path(folder: Path, number: int) -> Path:
    return folder / f"journal-{number:08d}.aemi"


def segment_numbers(folder: Path) -> list[int]:
    return sorted(int(path.stem[-8:]) for path in folder.glob(f"journal-{'[0-9]' * 8}.aemi"))


def snapshot_path(folder: Path, count: int) -> Path:
    return folder / f"snapshot-{count:012d}.aemi"


def snapshot_count(path: Path) -> int:
    return int(path.stem[-12:])


def snapshot_paths(folder: Path) -> list[Path]:
    """Oldest first."""
    return sorted(folder.glob(f"snapshot-{'[0-9]' * 12}.aemi"))


def read_snapshot(path: Path) -> Snapshot:
    try:
        for offset, payload in read_payloads(path):
            return _decoded(journal_records.decode_snapshot, payload, path, offset)
    except TornTail:
        pass
    raise JournalError(
        f"{path} is damaged at offset {FILE_HEADER.size}. Nothing was changed; move it away, and "
        "the exchange will start from the records before it"
    )


def read_records(folder: Path, segment: int, offset: int) -> Iterator[tuple[int, int, int, Record]]:
    """From here to the end: each record, after its segment and the offsets at its two ends.

    Only the last segment can raise `TornTail`.
    """
    last = max([segment, *segment_numbers(folder)])
    for number in range(segment, last + 1):
        path = segment_path(folder, number)
        if not path.exists():
            raise JournalError(f"{path} is missing; restore it from a copy")
        try:
            for start, payload in read_payloads(path, offset if number == segment else 0):
                end = start + RECORD_HEADER.size + len(payload)
                yield number, start, end, _decoded(journal_records.decode, payload, path, start)
        except TornTail as tail:
            if number == last:
                raise
            raise JournalError(f"{tail}, and segments follow it. Nothing was changed") from None


def _decoded(decode: Callable[[bytes], T], payload: bytes, path: Path, offset: int) -> T:
    try:
        return decode(payload)
    except MsgspecError as error:
        raise JournalError(
            f"{path} has a record at offset {offset} that this release cannot read ({error}); "
            "upgrade AEMI"
        ) from None


def read_payloads(path: Path, offset: int = 0) -> Iterator[tuple[int, bytes]]:
    """Each record's offset and payload, from the start or from a record's offset."""
    with explained(path), open_plain_file(path) as file:
        _check_version(path, file.read(FILE_HEADER.size))
        offset = file.seek(max(offset, FILE_HEADER.size))
        while header := file.read(RECORD_HEADER.size):
            length, checksum = read_header(header) or (0, None)
            payload = file.read(length)
            # A short header is the end of the file, whatever a live exchange has added since.
            if len(header) < RECORD_HEADER.size or len(payload) < length:
                raise TornTail(path, offset)
            if crc32(payload) != checksum:
                raise _damage(path, offset, offset + 1 + length)
            yield offset, payload
            offset += RECORD_HEADER.size + length


def check_header(path: Path) -> None:
    with explained(path), open_plain_file(path) as file:
        _check_version(path, file.read(FILE_HEADER.size))


def _check_version(path: Path, header: bytes) -> None:
    if len(header) < FILE_HEADER.size or not header.startswith(MAGIC):
        raise JournalError(f"{path} is damaged at offset 0: it does not begin as a journal does")
    if (version := FILE_HEADER.unpack(header)[1]) > VERSION:
        raise JournalError(f"{path} has format version {version}; upgrade AEMI to read it")


def _damage(path: Path, offset: int, search_from: int) -> JournalError:
    """A crash spoils only the end of a file. A record after the fault means some other cause."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        place = search_from - 1
        while (place := data.find(RECORD_MAGIC, place + 1)) >= 0:
            if read_header(data[place : place + RECORD_HEADER.size]):
                return JournalError(
                    f"{path} is damaged at offset {offset}: a checksum is wrong, and records "
                    "follow it. Nothing was changed; restore the file from a copy"
                )
    return TornTail(path, offset)
