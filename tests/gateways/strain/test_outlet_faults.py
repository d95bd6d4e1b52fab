"""An outlet's error is logged and journaled, costs the least output it can, and stops nothing."""

import pytest

from exchange.model import events
from gateways.sequencer import Outlet
from memory_feed import MemoryFeed


class Broken(Outlet):
    def __init__(self, stage):
        self.stage = stage

    def on_events(self, events):
        self.fail_in("on_events", "recover")

    def recover(self, events):
        self.fail_in("recover")

    def seal(self, marks):
        self.fail_in("seal")
        return lambda: self.fail_in("release")

    def fail_in(self, *stages):
        if self.stage in stages:
            raise ZeroDivisionError(self.stage)


@pytest.mark.parametrize("stage", ["on_events", "recover", "seal", "release"])
def test_the_other_outlets_and_the_next_start_do_not_notice(journaled, log, stage):
    exchange = journaled()
    member = exchange.member("FIRM")
    exchange.has_broken_outlet = True
    exchange.sequencer.outlets.insert(0, Broken(stage))
    member.enter("B", "buy", 100, "25.00")
    exchange.command("order S by=OTHER side=sell qty=100 price=25.00")
    member.expect_fill("B", 100, "25.00")
    exchange.sequencer.outlets.pop(0)
    exchange.wait(0.1)

    [line] = [line for line in log if line["log_level"] == "error"]
    assert isinstance(line["exc_info"], ZeroDivisionError)
    faults = exchange.recorded(events.Faulted)
    assert {fault.symbol for fault in faults} == {""}
    assert f"ZeroDivisionError('{stage}')" in faults[0].cause

    exchange.restart().wait(1)
    assert not exchange.diverged_symbols and not exchange.sequencer.outlet_faults
    assert exchange.recorded(events.Faulted) == faults
    assert exchange.command("status B")[0].order.status == "filled"


def test_a_report_that_cannot_be_written_costs_no_other(journaled):
    exchange = journaled()
    member = exchange.member("FIRM")
    for name in "ABC":
        member.enter(name, "sell", 100, "25.00")
    exchange.engine.ledger.members["FIRM"].names["B"].side = "no side of FIX's"
    exchange.has_broken_outlet = True
    exchange.command("order X by=OTHER side=buy qty=300 price=25.00")
    member.expect_fill("A", 100, "25.00")
    member.expect_fill("C", 100, "25.00")
    member.expect_nothing_more()
    assert exchange.sequencer.outlet_faults == {"fix": 1}


def test_a_request_whose_answer_cannot_be_written_is_rejected(journaled):
    exchange = journaled()
    member = exchange.member("FIRM")
    member.enter("A", "sell", 100, "25.00")
    exchange.engine.ledger.members["FIRM"].names["A"].side = "no side of FIX's"
    exchange.has_broken_outlet = True
    member.ask_status("A", "sell")
    assert "fault" in member.expect("35=j 372=H 379=A 380=0")[58]
    member.enter("B", "buy", 100, "24.00")


@pytest.fixture
def feed(log):
    feed = MemoryFeed(checks=False)
    feed.play("symbol XYZ specialist=none", "order S by=A side=sell qty=300 price=25.00")
    return feed


def test_depth_keeps_the_book_right_without_the_execution(feed):
    feed.engine.ledger.match_count = -10
    feed.play("order B by=B side=buy qty=100 price=25.00")
    assert feed.sequencer.outlet_faults == {"depth": 1}
    assert feed.reader.levels("XYZ") == ([], [(250_000, 200)])
    feed.engine.ledger.match_count = 0
    feed.play("order C by=B side=buy qty=200 price=25.00")
    assert feed.reader.levels("XYZ") == ([], [])
    assert feed.reader.volume["XYZ"] == 200


def test_the_tape_loses_only_the_message_that_cannot_be_written(feed):
    feed.engine.ledger.trade_count = -10
    earlier = len(feed.tape)
    feed.play("order B by=B side=buy qty=100 price=25.00")
    assert feed.sequencer.outlet_faults == {"tape": 1}
    [message] = feed.tape[earlier:]
    assert (message["message"], message["askSize"]) == ("Quote", 200)
