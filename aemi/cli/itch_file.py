"""Extracts a day of the depth channel from a journal, as an ITCH file.

The file is a run of blocks, as in a MoldUDP64 packet: each message follows its two-byte length.
"""

from collections.abc import Iterable, Iterator

from exchange.model.commands import StartDay
from gateways.wire import itch, mold
from gateways.wire.journal_records import Record


def dates_in(records: Iterable[Record]) -> list[str]:
    """Return the date of each start of day (system event O), in order.

    A date appears twice if a change of calendar began it again.
    """
    return [date for record in records for date in _dates_begun(record)]


def blocks_of_day(records: Iterable[Record], wanted_index: int) -> Iterator[bytes]:
    """Yield the blocks of the day at `wanted_index` in `dates_in`.

    They run from its system event O to its system event C, or to the journal's end.
    """
    day_index = -1
    for record in records:
        blocks = b"".join(mark.data for mark in record.marks if mark.stream == "depth")
        if _dates_begun(record):
            for message in mold.split_blocks(blocks):
                day_index += _is_of_type(message, itch.SYSTEM_EVENT) and message.endswith(b"O")
                if day_index == wanted_index:
                    yield _block(message)
        elif day_index == wanted_index:
            yield blocks
        if day_index > wanted_index:
            return


def only_symbol(blocks: Iterable[bytes], symbol: str) -> Iterator[bytes]:
    """Yield only the blocks of one symbol's messages, and of the system events."""
    locates = {b"\0\0"}
    for message in (message for chunk in blocks for message in mold.split_blocks(chunk)):
        locate = message[itch.LOCATE_START : itch.LOCATE_END]
        if _is_of_type(message, itch.DIRECTORY) and itch.decode(message)["symbol"] == symbol:
            locates.add(locate)
        if locate in locates:
            yield _block(message)


def _is_of_type(message: bytes, layout: itch.Layout) -> bool:
    return message[0] == layout.code


def _dates_begun(record: Record) -> list[str]:
    return [command.date for _, command, _ in record.entries if type(command) is StartDay]


def _block(message: bytes) -> bytes:
    return len(message).to_bytes(2, "big") + message
