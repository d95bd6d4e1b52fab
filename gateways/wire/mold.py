"""MoldUDP64: numbered messages, in packets.

A packet is a header (session, first sequence number, count) followed by blocks. A block is one
message, preceded by its length in two bytes.
"""

from struct import Struct
from typing import Final, NamedTuple, final

from librt.strings import BytesWriter, read_u16_be, write_i64_be, write_u16_be
from mypy_extensions import i64, u16

HEADER: Final = Struct(">10sQH")
_SESSION_SIZE: Final = 10
END_OF_SESSION: Final = 0xFFFF
# What a 1,500-byte Ethernet frame carries after the IP and UDP headers.
PACKET_SIZE_MAX: Final = 1_472
_BLOCKS_SIZE_MAX: Final = PACKET_SIZE_MAX - 20
# The most messages that a packet can hold, given the shortest message on either channel.
MESSAGES_MAX: Final = _BLOCKS_SIZE_MAX // 14


class Packet(NamedTuple):
    """A decoded packet. With no messages it is a heartbeat, and `first` is the next number."""

    session: str
    first: int
    messages: list[bytes]
    ends_session: bool


@final
class Channel:
    """Numbers a session's outgoing messages, and collects them as blocks until `take`.

    `next` is the number of the next message to be added, and `first_untaken` that of the first
    message that `take` will return.
    """

    def __init__(self, session: str, next_number: int) -> None:
        self.session: Final = session
        self.next = next_number
        self.first_untaken = next_number
        self._blocks: Final = BytesWriter()
        self._saved_size: i64 = 0
        self._saved_next = next_number

    def add(self, message: bytes) -> None:
        self.begin(len(message)).write(message)

    def begin(self, size: i64) -> BytesWriter:
        """Start a message, and return the buffer to which exactly `size` bytes must be written."""
        write_u16_be(self._blocks, u16(size))
        self.next += 1
        return self._blocks

    def checkpoint(self) -> None:
        """Remember how much has been added, for `rollback`."""
        self._saved_size, self._saved_next = len(self._blocks), self.next

    def rollback(self) -> None:
        """Drop everything added since `checkpoint`, including a half-written message."""
        self._blocks.truncate(self._saved_size)
        self.next = self._saved_next

    def take(self) -> bytes:
        """Remove and return the collected blocks."""
        blocks = self._blocks.getvalue()
        self._blocks.truncate(0)
        self.first_untaken = self.next
        return blocks


def header(session: str, first: int, count: int) -> bytes:
    """Return a packet's header. Alone, it is a heartbeat, an end of session or a re-request."""
    return HEADER.pack(_session_field(session), first, count)


def _session_field(session: str) -> bytes:
    name = session.encode()
    return name if len(name) == _SESSION_SIZE else name.ljust(_SESSION_SIZE)[:_SESSION_SIZE]


def packet(session: str, first: int, messages: list[bytes]) -> bytes:
    """Return one packet with as many of the messages as fit, or a heartbeat if there are none."""
    channel = Channel(session, first)
    for message in messages:
        channel.add(message)
    return (packets(session, first, channel.take()) or [header(session, first, 0)])[0]


def placeholders(session: str, first: int, count: int) -> bytes:
    """Return a packet of `count` empty messages, or of as many as fit."""
    count = min(count, _BLOCKS_SIZE_MAX // 2)
    return header(session, first, count) + bytes(2 * count)


def packets(session: str, first: i64, blocks: bytes) -> list[bytes]:
    """Split blocks into packets, each with as many whole messages as fit."""
    filled: list[bytes] = []
    out, name = BytesWriter(), _session_field(session)
    start: i64 = 0
    while start < len(blocks):
        end = start
        count: i64 = 0
        while end < len(blocks):
            block_end: i64 = end + 2 + i64(read_u16_be(blocks, end))
            if block_end - start > _BLOCKS_SIZE_MAX:
                break
            end = block_end
            count += 1
        out.truncate(0)
        out.write(name)
        write_i64_be(out, first)
        write_u16_be(out, u16(count))
        out.write(blocks if end - start == len(blocks) else blocks[start:end])
        filled.append(out.getvalue())
        first += count
        start = end
    return filled


def split_blocks(blocks: bytes) -> list[bytes]:
    """Return the messages in a run of blocks. Raise `ValueError` if the last is cut short."""
    messages = []
    start = 0
    while start < len(blocks):
        end = start + 2 + int.from_bytes(blocks[start : start + 2], "big")
        if end > len(blocks):
            raise ValueError("a MoldUDP64 message runs past the end of its packet")
        messages.append(blocks[start + 2 : end])
        start = end
    return messages


def read_packet(data: bytes) -> Packet:
    """Decode a packet. Raise `ValueError` if it is malformed."""
    if len(data) < HEADER.size:
        raise ValueError("a MoldUDP64 packet is shorter than its header")
    session, first, count = HEADER.unpack_from(data)
    messages = split_blocks(data[HEADER.size :])
    if len(messages) != (0 if count == END_OF_SESSION else count):
        raise ValueError("a MoldUDP64 packet does not hold the messages that it counts")
    return Packet(session.decode("latin-1").rstrip(), first, messages, count == END_OF_SESSION)
