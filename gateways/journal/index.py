"""Where in the journal each stream's messages are."""

from bisect import bisect_right

from gateways.wire.records import Mark, Place

# A stream gets a new place only when it has moved this far, so the index is small.
SPAN = 256 * 1024
# Beyond so many, a stream's older places are joined, and take longer to search.
PLACES_MAX = 512


class Index:
    def __init__(self) -> None:
        self.places: dict[str, list[Place]] = {}

    def add(self, mark: Mark, segment: int, offset: int) -> None:
        if mark.first_out == 1:
            self.places[mark.stream] = []
        if not mark.data:
            return
        places = self.places.setdefault(mark.stream, [])
        if places and places[-1].segment == segment and offset - places[-1].offset < SPAN:
            places[-1].last_offset = offset
        else:
            places.append(Place(mark.first_out, segment, offset, offset))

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


def _are_near(earlier: Place, later: Place) -> bool:
    return earlier.segment == later.segment and later.offset - earlier.offset < 64 * SPAN
