"""The format of a stream message: a u16 version, a u32 segment, a u64 offset, then the data."""

from struct import Struct
from typing import NamedTuple

from gateways.journal.segments import JournalError
from gateways.wire import journal_records

# The latest version of the journal's format that the data may be in.
VERSION = journal_records.VERSION
HEADER = Struct("<HIQ")


class Piece(NamedTuple):
    """A run of journal bytes, and the position in a segment file where they belong.

    A piece with no data truncates the segment at its offset, which removes a torn tail.
    """

    segment: int
    offset: int
    data: bytes

    def encode(self) -> bytes:
        return HEADER.pack(VERSION, self.segment, self.offset) + self.data


def decode(message: bytes) -> Piece:
    if len(message) >= HEADER.size:
        version, segment, offset = HEADER.unpack_from(message)
        if 1 <= version <= VERSION:
            return Piece(segment, offset, message[HEADER.size :])
    raise JournalError("the stream has a message that this release cannot read; upgrade AEMI")
