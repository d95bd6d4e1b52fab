"""The index of streams must keep working when `Mark` gains a field."""

from exchange.model.frozen_struct import replace
from gateways.journal.index import StreamIndex
from gateways.wire.journal_records import Mark


def test_the_latest_mark_keeps_every_field_but_its_data():
    index, mark = StreamIndex(), Mark("FIRM", "FIX.4.4", 3, 5, 7, 6, b"sent")
    assert len(Mark.__struct_fields__) == 7, "give the new field a value here"
    index.add([mark], 2, 100)
    assert index.marks == {"FIRM": replace(mark, data=b"")}
    assert index.saved_places() == {"FIRM": [(5, 2, 100, 100)]}
    assert [place.number for place in index.places_from("FIRM", 6)] == [5]
