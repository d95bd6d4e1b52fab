"""Time that has passed is caught up with in batches of bounded size."""

from contextlib import closing
from unittest.mock import Mock

import pytest

from exchange.model import events
from gateways.control.drill_commands import Wait
from gateways.journal.files import Journal
from gateways.journal.history import History
from gateways.sequencer import BATCH_WORK_MAX
from gateways.server.drills import LEAP_EVENTS_MAX
from gateways.settings import Settings
from gateways.system.clock import Clock
from journaled_exchange import assemble
from memory_exchange import SECOND, START_NS

DAY_S = 86_400
SYMBOLS = [{"name": f"S{number}"} for number in range(20)]
# What one instant can add to a full batch: each symbol's day, or its specialist's new quote.
INSTANT_MAX = len(SYMBOLS) * 50


def largest_record(exchange):
    records = History(exchange.folder).records()
    return max(sum(1 + len(caused) for *_, caused in record.entries) for record in records)


@pytest.mark.parametrize("calendar", ["always_open", "exchange"])
def test_a_start_after_weeks_offline_journals_them_a_batch_at_a_time(journaled, calendar):
    exchange = journaled(symbols=SYMBOLS, calendar=calendar)
    exchange.command("order G by=A symbol=S0 side=buy qty=100 price=20.00 tif=gtc")
    exchange.restart(down_s=42 * DAY_S)
    assert largest_record(exchange) <= BATCH_WORK_MAX + INSTANT_MAX
    assert len({day.date for day in exchange.recorded(events.DayStarted)}) == 43
    assert exchange.command("status G")[0].order.status == "new"
    assert not exchange.restart().diverged_symbols


def test_members_are_served_while_the_exchange_catches_up(journaled):
    exchange = journaled(symbols=SYMBOLS)
    member = exchange.member("FIRM")
    exchange.sequencer.clock.leap(42 * DAY_S * SECOND)
    member.expect_nothing_more()
    assert exchange.sequencer.is_behind
    exchange.catch_up()
    assert exchange.sequencer.now_ns == exchange.now_ns + 42 * DAY_S * SECOND
    assert largest_record(exchange) <= BATCH_WORK_MAX + INSTANT_MAX


def test_a_long_wait_returns_a_bounded_list(journaled):
    exchange = journaled(symbols=SYMBOLS)
    caused = exchange.components.drill_runner.perform(Wait(366 * DAY_S * SECOND))
    assert LEAP_EVENTS_MAX <= len(caused) <= LEAP_EVENTS_MAX + BATCH_WORK_MAX + INSTANT_MAX
    assert exchange.sequencer.is_behind


def test_overdue_timers_wait_for_the_flush_of_the_batch_before(tmp_path, cleanup):
    journal = cleanup.enter_context(closing(Journal(tmp_path)))
    now = [START_NS]
    settings = Settings.model_validate({"symbols": SYMBOLS})
    parts, _ = assemble(settings, journal, Clock(lambda: now[0]), None, Mock(), True)
    parts.start()
    sequencer, count = parts.sequencer, journal.count
    now[0] += 42 * DAY_S * SECOND
    for flushed in (0, 1, 2):
        for _ in range(5):
            sequencer.begin()
            sequencer.commit()
        assert journal.count == count + flushed + 1
        sequencer.release_through(journal.count)
