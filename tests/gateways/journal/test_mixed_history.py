"""An exchange starts on the sample folder of version 1, and trades on in version 2."""

import json
import shutil
from itertools import pairwise
from unittest import mock

import pytest
from msgspec import msgpack

from exchange import core
from exchange.model import commands, events
from fix_member import FIX44
from gateways.journal import segments
from gateways.journal.files import Journal
from gateways.wire.journal_records import frame
from journaled_exchange import JournaledExchange
from journals import run
from memory_exchange import SECOND, START_NS, MemoryMember
from mixed_history import (
    B2,
    FIRMS_REPORTS,
    assert_depth_has_it_all,
    assert_readers_see_it_all,
    resent_reports,
)
from samples import FIRMS_NEXT_NUMBER, MARKET, SAMPLES

SAMPLE = SAMPLES / "version1"
B2_LINE = "order B2 " + " ".join(f"{key}={value}" for key, value in B2.items())


@pytest.fixture
def exchange(tmp_path, cleanup, log):
    """It has not started."""
    folder = shutil.copytree(SAMPLE, tmp_path / "data")
    exchange = JournaledExchange(folder, START_NS + 10 * SECOND, **MARKET)
    cleanup.callback(exchange.kill)
    return exchange


@pytest.fixture
def firm(exchange):
    firm = MemoryMember(exchange, "FIRM", FIX44)
    firm.next_number = FIRMS_NEXT_NUMBER
    return firm


def versions(folder):
    return [segments.check_header(path) for path in sorted(folder.glob("journal-*.aemi"))]


def offers(exchange):
    return [(order.name, order.resting) for order in exchange.engine.posts["XYZ"].asks.orders()]


def assert_old_segments_are_unchanged(folder):
    for path in SAMPLE.glob("journal-*"):
        assert (folder / path.name).read_bytes() == path.read_bytes()


def assert_audit_is_clean_and_partial(folder):
    audit = json.loads(run("audit", "--json", folder).stdout)
    assert (audit["violations"], audit["partial"]) == ([], True)


@pytest.mark.parametrize("stop", [JournaledExchange.kill, JournaledExchange.terminate])
def test_a_restart_a_resend_and_each_reader_see_both_versions(exchange, firm, stop):
    exchange.start()
    firm.log_on()
    exchange.command(B2_LINE)
    firm.expect_fill("S1", 200, "25.02", "14=300")
    firm.drop()
    stop(exchange)

    exchange.start()
    assert (exchange.diverged_symbols, offers(exchange)) == ({}, [("S2", 100)])
    assert versions(exchange.folder) == [1, 1, 2]
    assert_old_segments_are_unchanged(exchange.folder)
    assert resent_reports(firm) == FIRMS_REPORTS
    assert_readers_see_it_all(exchange.folder)


def test_the_feeds_keep_their_sessions_and_numbers(exchange):
    exchange.start().command(B2_LINE)
    tape, depth = (list(exchange.journal.read_sent(stream, 1)) for stream in ("tape", "depth"))
    for marks in (tape, depth):
        assert marks[0].first_out == 1
        assert all((a.label, a.next_out) == (b.label, b.first_out) for a, b in pairwise(marks))
    assert_depth_has_it_all(b"".join(mark.data for mark in depth))


def test_a_torn_tail_of_version_1_is_cut_before_the_new_segment_begins(exchange):
    last = segments.segment_path(exchange.folder, 2)
    whole = last.read_bytes()
    last.write_bytes(whole + whole[16:60])
    exchange.start().command(B2_LINE)
    assert last.with_suffix(f".torn-{len(whole)}").read_bytes() == whole[16:60]
    assert_old_segments_are_unchanged(exchange.folder)
    assert_readers_see_it_all(exchange.folder)


@pytest.mark.parametrize("step", ["switch_segment", "append"])
def test_a_first_start_that_dies_can_be_repeated(exchange, step):
    """It leaves a pending segment, or an empty one."""
    with mock.patch.object(Journal, step, side_effect=SystemExit), pytest.raises(SystemExit):
        exchange.start()
    exchange.restart().command(B2_LINE)
    assert versions(exchange.folder) == [1, 1, 2]
    assert_readers_see_it_all(exchange.folder)


def test_a_symbol_is_restored_from_records_of_both_versions(exchange):
    exchange.start().command("order S3 by=OTHER symbol=XYZ side=sell qty=500 price=25.02")
    exchange.command(B2_LINE)
    assert segments.check_header(segments.snapshot_paths(exchange.folder)[-1]) == 1
    with mock.patch.dict(core._RULES, {commands.Unusual: mock.Mock(side_effect=KeyError)}):
        assert exchange.command("unusual symbol=XYZ")[0].code == "fault"
    assert offers(exchange) == [("S2", 100), ("S3", 500)]
    assert offers(exchange.restart()) == [("S2", 100), ("S3", 500)]
    assert run("audit", exchange.folder).exit_code == 0


@pytest.mark.parametrize("diverges", [False, True])
def test_the_first_segment_of_version_2_can_be_read_without_those_before(exchange, diverges):
    if diverges:
        # As if the old release had ignored this command.
        entry = [START_NS + SECOND, ["unusual", "", "XYZ"], []]
        with segments.segment_path(exchange.folder, 2).open("ab") as file:
            file.write(frame([msgpack.encode([[entry], []])]))
    exchange.start()
    assert list(exchange.diverged_symbols) == ["XYZ"] * diverges
    exchange.command("resume symbol=XYZ", B2_LINE)
    exchange.terminate()
    for number in (1, 2):
        segments.segment_path(exchange.folder, number).unlink()
    assert {"XYZ", "ETF", "OLD"} <= {listed.symbol for listed in exchange.recorded(events.Listed)}
    assert_audit_is_clean_and_partial(exchange.folder)


def test_retention_removes_version_1_and_its_orders_stay(exchange, firm):
    exchange.keys["journal"] = {"segment_mb": 0.001, "retention_mb": 0.001}
    exchange.start()
    for number in range(10):
        exchange.command(f"order F{number} by=BUYER symbol=XYZ side=buy qty=100 price=24")
        exchange.wait(0.1)
    assert set(versions(exchange.folder)) == {2}

    exchange.restart().command(B2_LINE)
    assert offers(exchange) == [("S2", 100)]
    assert resent_reports(firm) == FIRMS_REPORTS[-1:]
    assert_audit_is_clean_and_partial(exchange.folder)
