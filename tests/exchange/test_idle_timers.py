"""What waits for the market to change sets no timer meanwhile, and keeps its rule's timing."""

import pytest

from exchange.day.pair_off_preview import next_deadline
from exchange.engine import START_NS, Engine
from exchange.model.commands import Timer
from exchange.model.events import Filled, StateChanged
from exchange.model.timers import Timers
from exchange.model.times import SECOND
from exchange.snapshots.loading import load
from exchange.snapshots.saving import save
from random_flow import play
from stored import through_bytes

LISTING = ["member SP role=specialist", "symbol XYZ last=30.00 specialist=SP"]
ODD_LOT = ["order O by=A side=sell qty=40 tif=gtc"]
CROSSED = [
    "order P1 by=A side=sell qty=100 price=30.00",
    "order P2 by=A side=sell qty=100 price=30.30 tif=gtc",
    "order T by=B side=buy qty=300 price=30.30 tif=gtc",
]
A_BID = "order P by=B side=buy qty=100 price=29.95"
WEEK_SECONDS = 7 * 86_400


def engine_after(lines, calendar="always_open"):
    engine = Engine(calendar=calendar)
    for line in lines:
        engine.submit(line)
    return engine


def timers_fired(engine, seconds):
    fired = [command for command, _ in play(engine, f"wait {seconds}") if type(command) is Timer]
    return [timer.kind for timer in fired if timer.kind in ("odd_lot", "recheck")]


def seconds_of(kind, engine, line):
    """When events of that kind come in the minute after the line, from the engine's start."""
    events = engine.submit(line) + engine.advance(engine.now_ns + 60 * SECOND)
    return {(event.time_ns - START_NS) // SECOND for event in events if type(event) is kind}


def reloaded(engine):
    return load(through_bytes(save(engine)))


@pytest.mark.parametrize("calendar", ["always_open", "exchange"])
def test_a_market_odd_lot_with_no_price_fires_one_timer_in_a_week(calendar):
    engine = engine_after(LISTING + ODD_LOT, calendar)
    assert timers_fired(engine, WEEK_SECONDS) == ["odd_lot"]
    assert [order.name for order in engine.posts["XYZ"].live_orders()] == ["O"]


def test_a_short_odd_lot_that_the_tick_keeps_from_the_bid_fires_one_timer():
    engine = engine_after([*LISTING, A_BID + " tif=gtc", "order O by=A side=short qty=40 tif=gtc"])
    assert timers_fired(engine, WEEK_SECONDS) == ["odd_lot"]


def test_a_book_that_stays_crossed_is_checked_once_in_a_week():
    engine = engine_after(LISTING + CROSSED)
    assert timers_fired(engine, WEEK_SECONDS) == ["recheck"]
    assert not engine.posts["XYZ"].state.auto_ex


def test_the_console_is_still_told_when_the_next_check_falls():
    engine = engine_after(LISTING + CROSSED)
    engine.advance(START_NS + 43 * SECOND)
    assert next_deadline(engine.posts["XYZ"]) == ("recheck", START_NS + 50 * SECOND)


@pytest.mark.parametrize(
    ("lines", "change", "kind", "second"),
    [(ODD_LOT, A_BID, Filled, 120), (CROSSED, "cancel T", StateChanged, 110)],
)
def test_a_snapshot_keeps_the_timing_of_what_is_idle(lines, change, kind, second):
    engine = engine_after(LISTING + lines)
    engine.advance(START_NS + 103 * SECOND)
    assert seconds_of(kind, reloaded(engine), change) == {second}


@pytest.mark.parametrize(
    ("lines", "timer", "interval", "change", "kind"),
    [
        (ODD_LOT, Timer("odd_lot", "XYZ", 1), 30, A_BID, Filled),
        (CROSSED, Timer("recheck", "XYZ"), 10, "cancel T", StateChanged),
    ],
)
def test_a_journal_of_repeating_timers_still_replays(lines, timer, interval, change, kind):
    engine = engine_after(LISTING + lines)
    for repeat in range(1, 5):
        assert engine.apply(timer, START_NS + repeat * interval * SECOND) == []
    engine.submit(change)
    assert kind in map(type, engine.apply(timer, START_NS + 5 * interval * SECOND))
    assert timers_fired(engine, 100) == []


def test_timers_that_were_cleared_take_no_room():
    timers = Timers()
    timers.set(Timer("close", "XYZ"), 1)
    for number in range(10_000):
        timers.set(Timer("iso", "XYZ", number), 2 + number)
        timers.clear(Timer("iso", "XYZ", number - 1))
    assert len(timers._heap) < 100
    assert timers.pending() == [(1, Timer("close", "XYZ")), (10_001, Timer("iso", "XYZ", 9_999))]
    timers.clear(timers.first())
    assert (timers.next_ns, timers.first()) == (10_001, Timer("iso", "XYZ", 9_999))
