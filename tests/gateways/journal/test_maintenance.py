"""Snapshots, retention, and a disk that misbehaves while the exchange runs."""

import errno
import os

import pytest

from exchange.model import events
from exchange.model.commands import Cancel, Restate
from gateways.journal import segments
from gateways.journal.files import Journal
from gateways.journal.history import History
from gateways.journal.segments import JournalError
from gateways.wire.journal_records import FILE_HEADER, Mark
from memory_exchange import SECOND

TINY = {"segment_mb": 0.002}


def fill_segments(exchange, member, count):
    """With orders that rest. Returns their acknowledgements."""
    last, acks = exchange.journal.segment + count, []
    while exchange.journal.segment < last:
        acks.append(member.enter(f"B{member.next_number}", "buy", 100, "24.00"))
        exchange.wait(0.1)
    return acks


def bid_size(exchange):
    return exchange.engine.posts["XYZ"].apq.bid_size


def test_by_default_every_segment_is_kept_and_two_snapshots(journaled):
    exchange = journaled(journal=TINY)
    fill_segments(exchange, exchange.member("FIRM"), 5)
    assert segments.segment_numbers(exchange.folder) == [1, 2, 3, 4, 5, 6]
    assert len(segments.snapshot_paths(exchange.folder)) == 2


def test_retention_by_age_takes_the_old_segments_that_no_start_needs(journaled):
    exchange = journaled(journal=TINY | {"retention_days": 2})
    member = exchange.member("FIRM")
    acks = fill_segments(exchange, member, 5)

    def age(days, *numbers):
        then_s = exchange.now_ns / SECOND - days * 86_400
        for number in numbers:
            os.utime(segments.segment_path(exchange.folder, number), (then_s, then_s))

    age(3, 1, 2, 4)
    age(1, 3)
    acks += fill_segments(exchange, member, 1)
    assert segments.segment_numbers(exchange.folder) == [3, 4, 5, 6, 7]
    age(3, 3, 4, 5, 6, 7)
    acks += fill_segments(exchange, member, 1)
    assert segments.segment_numbers(exchange.folder) == [7, 8]
    assert bid_size(exchange.restart()) == 100 * len(acks)


def test_the_older_snapshot_can_always_stand_in_for_the_latest(journaled):
    """Even where a crash came between a new segment and its snapshot."""
    exchange = journaled(journal=TINY | {"retention_mb": 0.001})
    member = exchange.member("FIRM")
    acks = fill_segments(exchange, member, 3)
    exchange.journal.begin_segment()
    exchange.restart()
    member.log_on()
    acks += fill_segments(exchange, member, 1)
    exchange.kill()

    segments.snapshot_paths(exchange.folder)[-1].unlink()
    assert bid_size(exchange.start()) == 100 * len(acks)
    assert segments.segment_numbers(exchange.folder)[0] > 1


def test_a_segment_that_a_crash_left_empty_still_names_the_symbols(journaled):
    exchange = journaled()
    exchange.journal.begin_segment()
    exchange.restart()
    *_, record = next(segments.read_records(exchange.folder, 2, 0))
    _, command, caused = record.entries[0]
    assert command == Restate()
    assert [event.symbol for event in caused if type(event) is events.Listed] == ["XYZ"]


@pytest.mark.parametrize("spoiled", [2, 4], ids=["an old segment", "the latest"])
def test_damage_that_a_resend_meets_is_logged_and_filled_as_a_gap(journaled, log, spoiled):
    exchange = journaled(journal=TINY)
    member = exchange.member("FIRM")
    acks = fill_segments(exchange, member, 3)
    member.expect_nothing_more()
    last = member.enter("LAST", "buy", 100, "24.00")
    path = segments.segment_path(exchange.folder, spoiled)
    path.write_bytes(path.read_bytes()[:-9] + b"?" * 9)

    member.send(f"35=2 7=1 16={last[34]}")
    answers = member.receive_all()
    reached = 1
    for message in answers:
        assert int(message[34]) == reached
        reached = int(message.get(36, reached + 1))
    assert reached == int(last[34]) + 1
    assert sum(message[35] == "8" for message in answers) == len(acks)
    assert any(f"{path} is damaged at offset" in line.get("cause", "") for line in log)


def test_a_snapshot_that_cannot_be_written_stops_nothing_and_removes_nothing(
    journaled, log, monkeypatch
):
    def fail(journal, engine):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Journal, "write_snapshot", fail)
    exchange = journaled(journal=TINY | {"retention_mb": 0.001})
    acks = fill_segments(exchange, exchange.member("FIRM"), 3)
    assert [line["event"] for line in log].count("A snapshot cannot be written") == 3
    assert not History(exchange.folder).is_partial
    assert bid_size(exchange.restart()) == 100 * len(acks)


def test_a_flush_that_has_failed_is_never_believed_again(journaled, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.EIO, "Input/output error")

    journal = journaled().journal
    with monkeypatch.context() as patch:
        patch.setattr(os, "fdatasync", fail, raising=False)
        with pytest.raises(OSError, match="Input/output"):
            journal.flush()
    with pytest.raises(OSError, match="Input/output"):
        journal.flush()


@pytest.mark.parametrize(
    ("command", "mark"),
    [(Cancel("A"), Mark("stream", "", next_in=2**70)), (Cancel("\ud800"), None)],
    ids=["a mark", "an entry"],
)
def test_a_record_that_cannot_be_encoded_fails_as_the_disk_would(journaled, command, mark):
    exchange = journaled()
    sequencer, count = exchange.sequencer, exchange.journal.count
    sequencer.begin()
    sequencer.submit(command)
    sequencer.commit(mark)
    assert "cannot be encoded" in sequencer.failure.strerror
    assert exchange.journal.count == count


def test_a_tail_torn_at_any_byte_loses_only_its_own_record(journaled):
    exchange = journaled()
    exchange.command("order KEPT by=A side=buy qty=100 price=24.00")
    whole = exchange.journal.offset
    exchange.command("order TORN by=A side=buy qty=200 price=24.00")
    exchange.kill()
    path = segments.segment_path(exchange.folder, 1)
    data = path.read_bytes()
    for size in range(whole + 1, len(data)):
        path.write_bytes(data[:size])
        history = History(exchange.folder)
        assert (len(list(history.records())), history.torn_tail.offset) == (2, whole)
    assert bid_size(exchange.start()) == 100


def test_any_byte_that_changes_before_the_last_record_is_noticed(journaled):
    exchange = journaled()
    whole = exchange.journal.offset
    exchange.command("order LAST by=A side=buy qty=100 price=24.00")
    exchange.kill()
    path = segments.segment_path(exchange.folder, 1)
    data = path.read_bytes()
    for place in range(FILE_HEADER.size, whole):
        path.write_bytes(data[:place] + bytes([data[place] ^ 0x10]) + data[place + 1 :])
        with pytest.raises(JournalError, match=f"damaged at offset {FILE_HEADER.size}:"):
            list(History(exchange.folder).records())
