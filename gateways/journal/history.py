"""Reading all that a journal still holds, whether or not an exchange is writing it."""

from collections.abc import Callable, Iterator
from pathlib import Path

from gateways.journal import segments
from gateways.journal.segments import JournalError, TornTail
from gateways.wire.journal_records import Record


class History:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        numbers = segments.segment_numbers(folder)
        if not numbers:
            raise JournalError(f"{folder} holds no journal; give the exchange's data_dir")
        self._first = numbers[0]
        # Retention has removed the beginning, so some orders are first met in mid-life.
        self.is_partial = self._first > 1
        self.size = sum(segments.segment_path(folder, number).stat().st_size for number in numbers)
        self.torn: TornTail | None = None

    def records(self, on_read: Callable[[int], None] = lambda size: None) -> Iterator[Record]:
        """A torn tail ends them, and is left in `torn`. `on_read` gets each one's size in bytes."""
        try:
            for _, start, end, record in segments.read_records(self.folder, self._first, 0):
                on_read(end - start)
                yield record
        except TornTail as tail:
            self.torn = tail
