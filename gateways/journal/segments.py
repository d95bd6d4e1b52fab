"""Reading the journal's files. Nothing here changes one."""

import mmap
from collections.abc import Iterator
from pathlib import Path
from zlib import crc32

from gateways.wire.records import (
    FILE_HEADER,
    MAGIC,
    RECORD_HEADER,
    RECORD_MAGIC,
    VERSION,
    read_header,
)


class JournalError(Exception):
    """The journal cannot be used. The message names the file and the cause."""


class TornTail(Exception):
    """The file ends in a record that was never wholly written, so nobody was told of it."""

    def __init__(self, path: Path, offset: int) -> None:
        super().__init__(f"{path} is damaged at offset {offset}: its last record is not whole")
        self.path = path
        self.offset = offset


def segment_path(folder: Path, number: int) -> Path:
    return folder / f"journal-{number:08d}.aemi"


def segment_numbers(folder: Path) -> list[int]:
    return sorted(int(path.stem[-8:]) for path in folder.glob(f"journal-{'[0-9]' * 8}.aemi"))


def read_payloads(path: Path, offset: int = 0) -> Iterator[tuple[int, bytes]]:
    """Each record's offset and payload, from the start or from a record's offset."""
    with path.open("rb") as file:
        _check_version(path, file.read(FILE_HEADER.size))
        offset = file.seek(max(offset, FILE_HEADER.size))
        while header := file.read(RECORD_HEADER.size):
            length, checksum = read_header(header) or (0, None)
            payload = file.read(length)
            if len(payload) < length:
                raise TornTail(path, offset)
            if crc32(payload) != checksum:
                raise _damage(path, offset, offset + 1 + length)
            yield offset, payload
            offset += RECORD_HEADER.size + length


def _check_version(path: Path, header: bytes) -> None:
    if len(header) < FILE_HEADER.size or not header.startswith(MAGIC):
        raise JournalError(f"{path} is damaged at offset 0: it does not begin as a journal does")
    if (version := FILE_HEADER.unpack(header)[1]) > VERSION:
        raise JournalError(f"{path} has format version {version}; upgrade AEMI to read it")


def _damage(path: Path, offset: int, search_from: int) -> Exception:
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
