"""The payload of a snapshot file's one record. It is the same in versions 1 and 2 of the format."""

from msgspec import Struct, msgpack

from exchange.model.snapshot import SavedEngine
from exchange.model.unpacker import from_row
from gateways.wire.journal_records import ENCODER, Mark, frame

# An entry of the index of streams: (number, segment, offset, last offset).
SavedPlace = tuple[int, int, int, int]


class Snapshot(Struct):
    """The exchange's state after the first `count` records.

    The next record starts at `segment` and `offset`.
    """

    count: int
    segment: int
    offset: int
    marks: list[Mark]
    places: dict[str, list[SavedPlace]]
    venue: SavedEngine


def encode_snapshot(snapshot: Snapshot) -> bytes:
    """Return a snapshot as a record, with its header."""
    return frame([ENCODER.encode(snapshot)])


def decode_snapshot(payload: bytes) -> Snapshot:
    return msgpack.decode(payload, type=Snapshot, dec_hook=from_row)
