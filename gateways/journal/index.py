"""Where each stream stands, and where in the journal its messages are."""

from bisect import bisect_right
from typing import Final, final

from exchange.model.hot_types import fields_of
from gateways.wire.journal_records import Mark, Place

# A stream gets a new place only when it has moved this far, so the index is small.
SPAN: Final = 256 * 1024
# Beyond so many, a stream's older places are joined, and take longer to search.
PLACES_MAX: Final = 512


@final
class Index:
    def __init__(self) -> None:
        # The latest of each stream, without its messages.
        self.marks: Final[dict[str, Mark]] = {}
        self.places: dict[str, list[Place]] = {}

    def add(self, marks: list[Mark], segment: int, offset: int) -> None:
        """Those of the record at this place."""
        for mark in marks:
            stream, label, next_in, first, next_out, delivered, data = fields_of(mark)
            self.marks[stream] = Mark(stream, label, next_in, first, next_out, delivered)
            if first == 1:
                self.places[stream] = []
            if data:
                self._extend(stream, first, segment, offset)

    def places_from(self, stream: str, number: int) -> list[Place]:
        places = self.places.get(stream, [])
        return places[max(0, bisect_right(places, number, key=lambda place: place.number) - 1) :]

    def thin(self, first_segment: int) -> None:
        """Forget the segments before this one, and join what is old."""
        for stream, places in self.places.items():
            kept: list[Place] = []
            for age, place in zip(range(len(places), 0, -1), places):
                if age > PLACES_MAX and kept and _are_near(kept[-1], place):
                    kept[-1].last_offset = place.last_offset
                elif place.segment >= first_segment:
                    kept.append(place)
            self.places[stream] = kept

    def _extend(self, stream: str, first: int, segment: int, offset: int) -> None:
        places = self.places.setdefault(stream, [])
        last = places[-1] if places else None
        if last is not None and last.segment == segment and offset - last.offset < SPAN:
            last.last_offset = offset
        else:
            places.append(Place(first, segment, offset, offset))


def _are_near(earlier: Place, later: Place) -> bool:
    return earlier.segment == later.segment and later.offset - earlier.offset < 64 * SPAN
