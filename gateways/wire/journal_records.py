"""The journal's format, version 1.

A file is MAGIC, a u32 version, then records. A record is RECORD_MAGIC, its payload's length and
CRC-32, the CRC-32 of those twelve bytes, and the payload in MessagePack: a `Record` in a segment,
or the one `Snapshot` of a snapshot's file. Numbers are little-endian. Structs are stored by
position, so a field is only ever added, last, with a default.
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
_CHECKED: Final = Layout("<4sII")
RECORD_HEADER: Final = Layout("<4sIII")

# A time, the command that was applied then, and all that it caused.
Entry = tuple[int, Command, list[Event]]


class Mark(Struct, array_like=True, gc=False):
    """Where a numbered stream stands, such as a FIX session or the tape, and what it has just sent.

    `data` holds the messages from `first_out` up to `next_out`. Those from `delivered` on have
    been given to no connection. `label` is the stream's own, such as its version of FIX.
    """

    stream: str
    label: str
    next_in: int = 0
    first_out: int = 1
    next_out: int = 1
    delivered: int = 1
    data: bytes = b""


class Record(Struct, array_like=True, gc=False):
    """All of it is on disk, or none of it is."""

    entries: list[Entry]
    marks: list[Mark]


class Place(Struct, array_like=True, gc=False):
    """Where the records are that hold a stream's messages, from this number to the next place's."""

    number: int
    segment: int
    offset: int
    last_offset: int


class Snapshot(Struct):
    """All that the first `count` records come to. The next one is at this segment and offset."""

    count: int
    segment: int
    offset: int
    marks: list[Mark]
    places: dict[str, list[Place]]
    venue: snapshot.SavedVenue


def _any_of(base: type[Struct], *modules: object) -> Any:
    """The union of the kinds that have a tag of their own."""
    found = {kind for module in modules for kind in vars(module).values() if isinstance(kind, type)}
    kinds = [kind for kind in found if issubclass(kind, base)]
    return reduce(or_, [kind for kind in kinds if kind.__struct_config__.tag != kind.__name__])


ANY_COMMAND: Final = _any_of(Command, commands, settings, snapshot)
ANY_EVENT: Final = _any_of(Event, events)
_ENTRY: Final = tuple[int, ANY_COMMAND, list[ANY_EVENT]]  # type: ignore[valid-type]
_encoder: Final = msgpack.Encoder()
_whole: Final[msgpack.Decoder[Any]] = msgpack.Decoder(tuple[list[_ENTRY], list[Mark]])  # type: ignore[valid-type]
_marks: Final = msgpack.Decoder(tuple[Raw, list[Mark]])


def frame(payload: bytes) -> bytes:
    checked = _CHECKED.pack(RECORD_MAGIC, len(payload), crc32(payload))
    return b"".join((checked, crc32(checked).to_bytes(4, "little"), payload))


def read_header(header: bytes) -> tuple[int, int] | None:
    """The payload's length and checksum, if these bytes are a whole, sound header."""
    if len(header) != RECORD_HEADER.size:
        return None
    magic, length, checksum, own_checksum = RECORD_HEADER.unpack(header)
    is_sound = magic == RECORD_MAGIC and crc32(header[: _CHECKED.size]) == own_checksum
    return (length, checksum) if is_sound else None


def file_header() -> bytes:
    return FILE_HEADER.pack(MAGIC, VERSION)


def encode(record: Record | Snapshot) -> bytes:
    return frame(_encoder.encode(record))


def decode(payload: bytes) -> Record:
    return Record(*_whole.decode(payload))


def decode_snapshot(payload: bytes) -> Snapshot:
    return msgpack.decode(payload, type=Snapshot)


def decode_marks(payload: bytes) -> list[Mark]:
    return _marks.decode(payload)[1]
