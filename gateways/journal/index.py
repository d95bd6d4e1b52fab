"""The in-memory index of the journal's numbered streams, used to resend their messages."""

from bisect import bisect_right
from typing import Final, final

from mypy_extensions import mypyc_attr

from gateways.wire.journal_records import Mark
from gateways.wire.journal_snapshots import SavedPlace

# One place covers up to this many bytes of a segment, which keeps the index small.
PLACE_SPAN_SIZE: Final = 256 * 1024
# Places older than a stream's newest PLACES_MAX are merged, and so take longer to search.
PLACES_MAX: Final = 512
MERGED_SPAN_SIZE: Final = 64 * PLACE_SPAN_SIZE


@final
@mypyc_attr(acyclic=True)
class Place:
    """An index entry: the range of records in one segment that holds some of a stream's messages.

    It covers the messages from `number` up to the next place's number. `offset` and `last_offset`
    are where the first and last of those records start.
    """

    def __init__(self, number: int, segment: int, offset: int, last_offset: int) -> None:
        self.number: Final = number
        self.segment: Final = segment
        self.offset: Final = offset
        self.last_offset = last_offset


@final
class StreamIndex:
    """Each stream's latest sequence numbers, and where in the journal its messages are."""

    def __init__(self) -> None:
        # Each stream's latest mark, without its `data`.
        self.marks: Final[dict[str, Mark]] = {}
        self.places: dict[str, list[Place]] = {}

    def saved_places(self) -> dict[str, list[SavedPlace]]:
        """Return the places as a snapshot stores them."""
        return {
            stream: [(each.number, each.segment, each.offset, each.last_offset) for each in places]
            for stream, places in self.places.items()
        }

    def load_places(self, saved: dict[str, list[SavedPlace]]) -> None:
        self.places = {stream: [Place(*row) for row in rows] for stream, rows in saved.items()}

    def add(self, marks: list[Mark], segment: int, offset: int) -> None:
        """Index the marks of the record that starts at `segment` and `offset`."""
        for mark in marks:
            stream, first_out = mark.stream, mark.first_out
            self.marks[stream] = Mark(
                stream, mark.label, mark.next_in, first_out, mark.next_out, mark.delivered
            )
            # Numbering has restarted, so the stream's earlier messages can no longer be resent.
            if first_out == 1:
                self.places[stream] = []
            if len(mark.data):
                self._extend(stream, first_out, segment, offset)

    def places_from(self, stream: str, number: int) -> list[Place]:
        """Return a stream's places, starting with the one that covers message `number`."""
        places = self.places.get(stream, [])
        return places[max(0, bisect_right(places, number, key=lambda place: place.number) - 1) :]

    def compact(self, first_segment: int) -> None:
        """Drop the places in segments before `first_segment`, and merge old neighbouring places."""
        for stream, places in self.places.items():
            kept: list[Place] = []
            for age, place in zip(range(len(places), 0, -1), places):
                if age > PLACES_MAX and kept and _can_merge(kept[-1], place):
                    kept[-1].last_offset = place.last_offset
                elif place.segment >= first_segment:
                    kept.append(place)
            self.places[stream] = kept

    def _extend(self, stream: str, first_out: int, segment: int, offset: int) -> None:
        places = self.places.get(stream)
        if places is None:
            places = self.places[stream] = []
        last = places[-1] if places else None
        if last is not None and last.segment == segment and offset - last.offset < PLACE_SPAN_SIZE:
            last.last_offset = offset
        else:
            places.append(Place(first_out, segment, offset, offset))


def _can_merge(earlier: Place, later: Place) -> bool:
    return earlier.segment == later.segment and later.offset - earlier.offset < MERGED_SPAN_SIZE
