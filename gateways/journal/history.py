"""Read-only access to a journal's records, whether or not an exchange is writing it."""

from collections.abc import Callable, Iterator
from pathlib import Path

from gateways.journal import segments
from gateways.journal.segments import JournalError, TornTail
from gateways.wire.journal_records import Record


class History:
    """All the records that a journal folder still holds. It takes no lock."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        numbers = segments.segment_numbers(folder)
        if not numbers:
            raise JournalError(f"{folder} holds no journal; give the exchange's data_dir")
        self._first_segment = numbers[0]
        # Whether retention has removed the first segments, and with them some orders' entry.
        self.is_partial = self._first_segment > 1
        self.size = sum(segments.segment_path(folder, number).stat().st_size for number in numbers)
        self.torn_tail: TornTail | None = None

    def records(self, on_read: Callable[[int], None] = lambda size: None) -> Iterator[Record]:
        """Yield every record in order, calling `on_read` with the size of each in bytes.

        An incomplete last record ends the iteration, and is stored in `torn_tail`.
        """
        try:
            for _, start, end, record in segments.read_records(self.folder, self._first_segment, 0):
                on_read(end - start)
                yield record
        except TornTail as tail:
            self.torn_tail = tail
