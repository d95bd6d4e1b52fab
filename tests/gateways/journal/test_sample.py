"""A journal of format version 1, as make_sample.py wrote it, opens in every later release."""

import shutil
from pathlib import Path

import pytest

from exchange.snapshots.from_events import RecordedSymbol
from exchange.snapshots.loading import load
from fix_member import FIX44
from gateways.journal import segments
from gateways.journal.files import Journal
from gateways.journal.history import History
from gateways.journal.recovery import JournalReplay
from gateways.wire.fix.resending import split_frames

SAMPLE = Path(__file__).with_name("version1")
RECORDS = 64


@pytest.fixture
def journal(tmp_path, cleanup):
    journal = Journal(shutil.copytree(SAMPLE, tmp_path / "data"))
    cleanup.callback(journal.close)
    return journal


@pytest.fixture
def replay(journal):
    replay = JournalReplay(journal, "always_open", 0)
    replay.catch_up()
    return replay


def test_every_record_and_snapshot_can_be_read():
    history = History(SAMPLE)
    assert len(list(history.records())) == RECORDS
    assert (history.is_partial, history.torn_tail) == (False, None)
    engines = [load(segments.read_snapshot(path).venue) for path in segments.snapshot_paths(SAMPLE)]
    assert [list(engine.posts) for engine in engines] == [["XYZ", "ETF", "OLD"]] * 2


def test_it_opens_with_no_symbol_in_doubt(journal, replay):
    assert (journal.count, replay.diverged_symbols) == (RECORDS, {})
    offers = replay.engine.posts["XYZ"].asks.orders()
    assert [(order.name, order.resting) for order in offers] == [("S1", 200), ("S2", 200)]


@pytest.mark.parametrize("symbol", ["XYZ", "ETF", "OLD"])
def test_its_snapshot_agrees_with_its_events(replay, symbol):
    recorded = RecordedSymbol(symbol, None)
    for record in History(SAMPLE).records():
        for _, command, caused in record.entries:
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
