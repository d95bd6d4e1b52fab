"""Records and snapshots to and from the bytes that the journal stores."""

from msgspec import msgpack

from exchange.model.snapshot import SavedEngine
from exchange.model.unpacker import from_row
from gateways.wire.journal_records import ENCODER, RECORD_HEADER, RecordWriter, decode


def encoded(record):
    writer = RecordWriter()
    for entry in record.entries:
        writer.add(*entry)
    return writer.finish(record.marks)


def decoded(data):
    return decode(data[RECORD_HEADER.size :])


def append(journal, record):
    journal.append(encoded(record), record.marks)


def through_bytes(saved, kind=SavedEngine):
    return msgpack.decode(ENCODER.encode(saved), type=kind, dec_hook=from_row)
