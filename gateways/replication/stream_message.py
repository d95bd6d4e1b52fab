"""One message of the stream: a u16 version, a u32 segment, a u64 offset, then the bytes there."""

from struct import Struct
from typing import NamedTuple

from gateways.journal.segments import JournalError

VERSION = 1
HEADER = Struct("<HIQ")


class Piece(NamedTuple):
    """One with no data cuts the segment at its offset, and so removes a torn tail."""

    segment: int
    offset: int
    data: bytes

    def encode(self) -> bytes:
        return HEADER.pack(VERSION, self.segment, self.offset) + self.data


def decode(message: bytes) -> Piece:
    if len(message) < HEADER.size or HEADER.unpack_from(message)[0] != VERSION:
        raise JournalError("the stream has a message that this release cannot read; upgrade AEMI")
    _, segment, offset = HEADER.unpack_from(message)
    return Piece(segment, offset, message[HEADER.size :])
