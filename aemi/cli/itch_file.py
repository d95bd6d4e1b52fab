"""A day of the depth channel as an ITCH file: each message after its length, as in a packet."""

from collections.abc import Iterable, Iterator

from exchange.model.commands import StartDay
from gateways.wire import itch, mold
from gateways.wire.journal_records import Record


def dates_in(records: Iterable[Record]) -> list[str]:
    """One for each system event O. A change of calendar begins a date a second time."""
    return [date for record in records for date in _dates_begun(record)]


def blocks_of_day(records: Iterable[Record], number: int) -> Iterator[bytes]:
    """From the system event O of that place in `dates_in`, to its C or the journal's end."""
    begun = -1
    for record in records:
        blocks = b"".join(mark.data for mark in record.marks if mark.stream == "depth")
        if _dates_begun(record):
            for message in mold.split_blocks(blocks):
                begun += message[0] == itch.SYSTEM_EVENT.code and message.endswith(b"O")
                if begun == number:
                    yield _block(message)
        elif begun == number:
            yield blocks
        if begun > number:
            return


def only_symbol(blocks: Iterable[bytes], symbol: str) -> Iterator[bytes]:
    """Its messages, and the system events."""
    locates = {b"\0\0"}
    for message in (message for some in blocks for message in mold.split_blocks(some)):
        if message[0] == itch.DIRECTORY.code and itch.decode(message)["symbol"] == symbol:
            locates.add(message[1:3])
        if message[1:3] in locates:
            yield _block(message)


def _dates_begun(record: Record) -> list[str]:
    return [command.date for _, command, _ in record.entries if type(command) is StartDay]


def _block(message: bytes) -> bytes:
    return len(message).to_bytes(2, "big") + message
