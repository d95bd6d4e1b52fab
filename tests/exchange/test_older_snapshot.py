"""A snapshot that holds queues, halts and unusual conditions in their earlier form loses none.

An earlier release wrote older_snapshot.msgpack. Never write it again. It has four symbols:

- PAIR: A buys 800@20.00 and B sells 500. During the opening pair-off, A's member sent a mass cancel
  and then C, to buy 100@19.00, and the specialist quoted 18.00 to 22.00.
- PAUSE: D bids 300@20.05. During a pause came E, to sell 100; D2, to cancel D; and F, to sell 100.
- ODD: market conditions are unusual.
- HALT: it is in a regulatory halt.
"""

from pathlib import Path

import pytest
from msgspec import msgpack

from exchange.model import events
from exchange.model.snapshot import SavedEngine
from exchange.model.times import MINUTE
from exchange.model.unpacker import from_row
from exchange.snapshots.loading import load


@pytest.fixture
def engine():
    data = (Path(__file__).parent / "older_snapshot.msgpack").read_bytes()
    return load(msgpack.decode(data, type=SavedEngine, dec_hook=from_row))


def fills_and_cancels(caused):
    return [
        (event.order.name, event.qty if type(event) is events.Filled else event.request)
        for event in caused
        if type(event) in (events.Filled, events.Cancelled)
    ]


def test_a_queued_mass_cancel_and_quote_follow_the_pair_off(engine):
    caused = engine.submit("pair_off symbol=PAIR price=20.00")
    assert fills_and_cancels(caused) == [("A", 500), ("B", 500), ("A", "")]
    apq = engine.posts["PAIR"].apq
    assert (apq.bid, apq.ask) == (190_000, 220_000)


def test_a_pause_ends_in_the_order_of_arrival(engine):
    caused = engine.submit("resume symbol=PAUSE")
    assert fills_and_cancels(caused)[:4] == [("E", 100), ("D", 100), ("D", "D2"), ("F", 100)]
    assert engine.submit("order D2 by=C1 symbol=PAUSE side=buy qty=100")[0].code == "duplicate"


def test_unusual_conditions_outlast_a_halt(engine):
    engine.submit("halt symbol=ODD")
    engine.submit("pair_off symbol=ODD")
    assert engine.posts["ODD"].reason == "unusual"


def test_a_halt_stands_next_morning(engine):
    engine.advance(engine.now_ns + 24 * 60 * MINUTE)
    assert (engine.posts["HALT"].state.phase, engine.posts["HALT"].reason) == (
        "halted",
        "regulatory",
    )
