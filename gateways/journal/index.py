"""Where in the journal each stream's messages are."""

from bisect import bisect_right
from typing import NamedTuple

from gateways.wire.records import Mark

# A stream gets an entry only when it has moved this far, so the index is tiny and a search short.
SPAN = 256 * 1024


class Place(NamedTuple):
    number: int
    segment: int
    offset: int


class Index:
    """Each of a stream's records begins within SPAN bytes after one of its places."""

    def __init__(self) -> None:
        self.places: dict[str, list[Place]] = {}

    def add(self, mark: Mark, segment: int, offset: int) -> None:
        if mark.first_out == 1:
            self.places[mark.stream] = []
        places = self.places.setdefault(mark.stream, [])
        is_near = places and places[-1].segment == segment and offset - places[-1].offset < SPAN
        if mark.data and not is_near:
            places.append(Place(mark.first_out, segment, offset))

    def places_from(self, stream: str, number: int) -> list[Place]:
        places = self.places.get(stream, [])
        return places[max(0, bisect_right(places, number, key=lambda place: place.number) - 1) :]
