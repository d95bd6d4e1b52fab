"""MoldUDP64: numbered messages, in packets."""

from struct import Struct
from typing import Final, NamedTuple, final

from librt.strings import BytesWriter, read_u16_be, write_u16_be
from mypy_extensions import i64, u16

HEADER: Final = Struct(">10sQH")
END_OF_SESSION: Final = 0xFFFF
# What a 1,500-byte Ethernet frame carries after the IP and UDP headers.
PACKET_SIZE_MAX: Final = 1_472
_BLOCKS_SIZE_MAX: Final = PACKET_SIZE_MAX - 20
# No packet holds more, even of the shortest message that either channel has.
MESSAGES_MAX: Final = _BLOCKS_SIZE_MAX // 14


class Packet(NamedTuple):
    """With no messages it is a heartbeat, and `first` is the number of the next one."""

    session: str
    first: int
    messages: list[bytes]
    ends_session: bool


@final
class Channel:
    """Numbers messages, and collects them as blocks."""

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
        """Where to write a message of this size."""
        write_u16_be(self._blocks, u16(size))
        self.next += 1
        return self._blocks

    def save_place(self) -> None:
        """Remember how much has been added, for `undo`."""
        self._saved_size, self._saved_next = len(self._blocks), self.next

    def undo(self) -> None:
        """Drop all that was added since `save_place`, a half-written message too."""
        self._blocks.truncate(self._saved_size)
        self.next = self._saved_next

    def take(self) -> bytes:
        blocks = self._blocks.getvalue()
        self._blocks.truncate(0)
        self.first_untaken = self.next
        return blocks


def header(session: str, first: int, count: int) -> bytes:
    return HEADER.pack(session.ljust(10).encode(), first, count)


def packet(session: str, first: int, messages: list[bytes]) -> bytes:
    """As many of them as fit. With none, a heartbeat."""
    channel = Channel(session, first)
    for message in messages:
        channel.add(message)
    return (packets(session, first, channel.take()) or [header(session, first, 0)])[0]


def placeholders(session: str, first: int, count: int) -> bytes:
    """A packet of empty messages: so many, or as many as fit."""
    count = min(count, _BLOCKS_SIZE_MAX // 2)
    return header(session, first, count) + bytes(2 * count)


def packets(session: str, first: int, blocks: bytes) -> list[bytes]:
    """Each packet is filled as far as whole messages go."""
    filled: list[bytes] = []
    start: i64 = 0
    while start < len(blocks):
        end = start
        count = 0
        while end < len(blocks):
            following: i64 = end + 2 + i64(read_u16_be(blocks, end))
            if following - start > _BLOCKS_SIZE_MAX:
                break
            end = following
            count += 1
        filled.append(header(session, first, count) + blocks[start:end])
        first += count
        start = end
    return filled


def split_blocks(blocks: bytes) -> list[bytes]:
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
    if len(data) < HEADER.size:
        raise ValueError("a MoldUDP64 packet is shorter than its header")
    session, first, count = HEADER.unpack_from(data)
    messages = split_blocks(data[HEADER.size :])
    if len(messages) != (0 if count == END_OF_SESSION else count):
        raise ValueError("a MoldUDP64 packet does not hold the messages that it counts")
    return Packet(session.decode("latin-1").rstrip(), first, messages, count == END_OF_SESSION)
