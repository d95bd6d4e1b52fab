"""The index of streams must keep working when `Mark` gains a field."""

from gateways.journal.index import StreamIndex
from gateways.wire.journal_records import Mark, Place


class ExtendedMark(Mark):
    added: int = 0


def test_the_latest_mark_keeps_every_field_but_its_data():
    index, mark = StreamIndex(), ExtendedMark("FIRM", "FIX.4.4", 3, 5, 7, 6, b"sent", added=9)
    index.add([mark], 2, 100)
    assert index.marks == {"FIRM": ExtendedMark("FIRM", "FIX.4.4", 3, 5, 7, 6, b"", added=9)}
    assert index.places_from("FIRM", 6) == [Place(number=5, segment=2, offset=100, last_offset=100)]
    assert mark.data == b"sent"
