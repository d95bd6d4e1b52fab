"""The sample of each format, as a folder and as a JetStream stream, opens in every later release.

None may be changed or made again.

- `version1` was written by the make_sample.py of commit d3b426a, in its own process, with a seeded
  flow in ETF and OLD.
- `stream1.msgpack` was written through NATS by `aemi serve` of commit 0901f4b, whose format is 1.
- `version2` and `stream2.msgpack` were written by the compiled `aemi serve` of commit 2cd528b.

The make_sample.py beside this file drove the last three, so they hold the same commands and events.
"""

import re
import shutil

import pytest
from msgspec import json

from command_line import REPOSITORY
from exchange.model.commands import Restate
from exchange.model.packer import REPEATING_FIELDS, WORDS
from exchange.snapshots.from_events import RecordedSymbol
from exchange.snapshots.loading import load
from fix_member import FIX44
from gateways.journal import segments
from gateways.journal.files import Journal
from gateways.journal.history import History
from gateways.journal.recovery import JournalReplay
from gateways.replication import stream_message
from gateways.wire.fix.resending import split_frames
from gateways.wire.journal_records import FILE_HEADER, Mark, file_header
from journals import run
from samples import SAMPLES, stream_sample

RECORDS = {"version1": 64, "version2": 36, "stream1": 36, "stream2": 36}
SYMBOLS = ["XYZ", "ETF", "OLD"]


def copy_of(name, parent):
    """A stream is laid out as its mirror would be."""
    folder = parent / name
    if name.startswith("version"):
        return shutil.copytree(SAMPLES / name, folder)
    folder.mkdir()
    sample, files = stream_sample(name), {}
    for piece in map(stream_message.decode, sample.messages):
        before = files.get(piece.segment, file_header())
        assert piece.offset == len(before)
        files[piece.segment] = before + piece.data
    for number, data in files.items():
        segments.segment_path(folder, number).write_bytes(data)
    count = json.decode(sample.description)["count"]
    segments.snapshot_path(folder, count).write_bytes(sample.snapshot)
    return folder


def entries_in(folder):
    return [entry for record in History(folder).records() for entry in record.entries]


@pytest.fixture(params=RECORDS)
def folder(request, tmp_path):
    return copy_of(request.param, tmp_path)


@pytest.fixture
def journal(folder, cleanup):
    journal = Journal(folder)
    cleanup.callback(journal.close)
    return journal


@pytest.fixture
def replay(journal):
    replay = JournalReplay(journal, "always_open", 0)
    replay.catch_up()
    return replay


@pytest.mark.parametrize("version", [1, 2])
def test_a_sample_is_of_the_version_in_its_name(version):
    stream = stream_sample(f"stream{version}")
    files = [stream.snapshot, *(p.read_bytes() for p in (SAMPLES / f"version{version}").iterdir())]
    assert {FILE_HEADER.unpack_from(data) for data in files} == {(b"AEMI journal", version)}
    assert {int.from_bytes(message[:2], "little") for message in stream.messages} == {version}


def test_every_record_and_snapshot_can_be_read(folder):
    history = History(folder)
    assert len(list(history.records())) == RECORDS[folder.name]
    assert (history.is_partial, history.torn_tail) == (False, None)
    engines = [load(segments.read_snapshot(path).venue) for path in segments.snapshot_paths(folder)]
    snapshots = 2 if folder.name.startswith("version") else 1
    assert [list(engine.posts)[:3] for engine in engines] == [SYMBOLS] * snapshots


def test_it_opens_with_no_symbol_in_doubt(journal, replay):
    assert (journal.count, replay.diverged_symbols) == (RECORDS[journal.folder.name], {})
    offers = replay.engine.posts["XYZ"].asks.orders()
    assert [(order.name, order.resting) for order in offers] == [("S1", 200), ("S2", 200)]


@pytest.mark.parametrize("symbol", SYMBOLS)
def test_its_snapshot_agrees_with_its_events(folder, replay, symbol):
    recorded = RecordedSymbol(symbol, None)
    for _, command, caused in entries_in(folder):
        recorded.apply(command, caused)
    orders = recorded.restore_command(replay.engine.ledger.counts()).orders
    leaves = {o.id: o.qty - o.filled for o in orders if o.filled < o.qty and not o.ended}
    assert leaves
    assert leaves == {o.id: o.qty - o.filled for o in replay.engine.posts[symbol].live_orders()}


def test_its_reports_can_be_resent(journal, replay):
    assert journal.marks["fix:FIRM"].label == FIX44
    sent = [
        message for mark in journal.read_sent("fix:FIRM", 1) for message in split_frames(mark.data)
    ]
    reports = [(message.text(11), message.text(150)) for message in sent if message.type == "8"]
    assert reports == [("S1", "0"), ("S1", "F")]


def test_its_audit_is_clean(folder):
    result = run("audit", folder)
    assert (result.exit_code, result.stdout.splitlines()[-1]) == (0, "Clean")


@pytest.mark.parametrize("name", ["version2", "stream2"])
def test_every_code_and_repeat_reads_as_what_version_1_wrote_in_full(name, tmp_path):
    """Where a `Restate` falls depends on when a segment filled."""
    packed, in_full = (
        [entry for entry in entries_in(copy_of(each, tmp_path)) if type(entry[1]) is not Restate]
        for each in (name, "stream1")
    )
    assert packed == in_full


def test_a_segment_of_version_2_begins_with_the_size_of_the_one_before():
    folder = SAMPLES / "version2"
    *_, first = next(segments.read_records(folder, 2, 0))
    assert first.marks == [Mark("journal", "", segments.segment_path(folder, 1).stat().st_size)]


def test_the_words_and_repeating_fields_are_those_that_the_docs_give():
    def rows_under(heading):
        table = (REPOSITORY / "docs/journal.md").read_text().split(heading)[1].split("\n\n")[0]
        return [row.split("|")[1:3] for row in table.splitlines()[2:]]

    words = {
        code: word
        for first, cell in rows_under("| First code |")
        for code, word in enumerate(re.findall(r"`(\w+)`", cell), int(first))
    }
    assert words == dict(enumerate(WORDS))
    groups = {
        field: group.strip()
        for group, cell in rows_under("| Group |")
        for field in re.findall(r"`(\w+)`", cell)
    }
    assert groups == {field: group for (field, _), group in REPEATING_FIELDS.items()}
