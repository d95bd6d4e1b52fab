"""The journal's file format, version 1.

A file is MAGIC, a u32 version, then records. A record is RECORD_MAGIC, its payload's length and
CRC-32, the CRC-32 of those twelve bytes, and the payload in MessagePack: a `Record` in a segment
file, or the single `Snapshot` in a snapshot file. Numbers are little-endian. Array-like structs are
stored by position, so add a field only at the end, with a default.
"""

from functools import reduce
from operator import or_
from struct import Struct as Layout
from typing import Any, Final
from zlib import crc32

from msgspec import Raw, Struct, msgpack

from exchange.model import commands, events, settings, snapshot
from exchange.model.commands import Command
from exchange.model.events import Event

VERSION: Final = 1
MAGIC: Final = b"AEMI journal"
FILE_HEADER: Final = Layout("<12sI")
RECORD_MAGIC: Final = b"\xaeREC"
# The part of a record header that the header's own checksum covers.
_HEADER_PREFIX: Final = Layout("<4sII")
RECORD_HEADER: Final = Layout("<4sIII")

# One applied command: (time_ns, command, events). Read it by unpacking into those names. It is a
# plain tuple because one is built for every order.
Entry = tuple[int, Command, list[Event]]


class Mark(Struct, array_like=True, gc=False):
    """The sequence numbers of one stream, such as a FIX session or the tape, and its new output.

    `next_in` is the next incoming number expected. `data` holds the outgoing messages from
    `first_out` up to, but excluding, `next_out`. Messages from `delivered` on have not been handed
    to any connection. `label` is text for the stream's own use, such as its FIX version.
    """

    stream: str
    label: str
    next_in: int = 0
    first_out: int = 1
    next_out: int = 1
    delivered: int = 1
    data: bytes = b""


class Record(Struct, array_like=True, gc=False):
    """One batch: its commands with their events, and its marks. It is stored atomically."""

    entries: list[Entry]
    marks: list[Mark]


class Place(Struct, array_like=True, gc=False):
    """An index entry: the range of records in one segment that holds some of a stream's messages.

    It covers the messages from `number` up to the next place's number. `offset` and `last_offset`
    are where the first and last of those records start.
    """

    number: int
    segment: int
    offset: int
    last_offset: int


class Snapshot(Struct):
    """The exchange's state after the first `count` records.

    The next record starts at `segment` and `offset`.
    """

    count: int
    segment: int
    offset: int
    marks: list[Mark]
    places: dict[str, list[Place]]
    venue: snapshot.SavedEngine


def _tagged_union(base: type[Struct], *modules: object) -> Any:
    """Return the union of the subclasses of `base` in `modules` that have an explicit tag."""
    found = {kind for module in modules for kind in vars(module).values() if isinstance(kind, type)}
    kinds = [kind for kind in found if issubclass(kind, base)]
    return reduce(or_, [kind for kind in kinds if kind.__struct_config__.tag != kind.__name__])


ANY_COMMAND: Final = _tagged_union(Command, commands, settings, snapshot)
ANY_EVENT: Final = _tagged_union(Event, events)
_ENTRY: Final = tuple[int, ANY_COMMAND, list[ANY_EVENT]]  # type: ignore[valid-type]
_encoder: Final = msgpack.Encoder()
_record_decoder: Final[msgpack.Decoder[Any]] = msgpack.Decoder(tuple[list[_ENTRY], list[Mark]])  # type: ignore[valid-type]
_marks_decoder: Final = msgpack.Decoder(tuple[Raw, list[Mark]])


def frame(payload: bytes) -> bytes:
    """Return the payload with a record header in front of it."""
    prefix = _HEADER_PREFIX.pack(RECORD_MAGIC, len(payload), crc32(payload))
    return b"".join((prefix, crc32(prefix).to_bytes(4, "little"), payload))


def parse_record_header(header: bytes) -> tuple[int, int] | None:
    """Return the payload's length and checksum, or None if the header is short or corrupt."""
    if len(header) != RECORD_HEADER.size:
        return None
    magic, length, checksum, header_checksum = RECORD_HEADER.unpack(header)
    is_valid = magic == RECORD_MAGIC and crc32(header[: _HEADER_PREFIX.size]) == header_checksum
    return (length, checksum) if is_valid else None


def file_header() -> bytes:
    return FILE_HEADER.pack(MAGIC, VERSION)


def encode(record: Record | Snapshot) -> bytes:
    return frame(_encoder.encode(record))


def decode(payload: bytes) -> Record:
    entries, marks = _record_decoder.decode(payload)
    return Record(entries, marks)


def decode_snapshot(payload: bytes) -> Snapshot:
    return msgpack.decode(payload, type=Snapshot)


def decode_marks(payload: bytes) -> list[Mark]:
    """Decode only the marks of a record's payload, skipping its entries."""
    _raw_entries, marks = _marks_decoder.decode(payload)
    return marks
