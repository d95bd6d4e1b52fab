"""Random sessions under price-time rules keep the invariants, and can be saved and restored.

AEMI_SEEDS chooses other seeds.
"""

from random import Random

import pytest

from exchange.model import events
from exchange.model.command_syntax import parse_line
from exchange.model.frozen_struct import replace
from exchange.snapshots.from_events import RecordedSymbol
from exchange.snapshots.loading import load
from exchange.snapshots.saving import save
from gateways.wire.journal_records import Record
from invariants import Invariants
from price_time_sessions import lines_of, new_engine, noted
from random_flow import SYMBOL, play
from seeds import seeds
from stored import decoded, encoded, through_bytes

SEEDS = seeds("1-12")


@pytest.mark.parametrize("seed", SEEDS)
def test_the_invariants_hold_and_a_refused_command_changes_nothing(seed):
    engine, again = new_engine(seed), new_engine(seed)
    invariants = Invariants(engine)
    with noted(lines_of(engine, seed)) as lines:
        for line in lines:
            played = []
            for command, caused in play(engine, line):
                invariants.check(command, caused)
                played.append((command, caused))
            is_refused = [type(e) for _, caused in played for e in caused] == [events.Refused]
            if line.startswith("wait") or not is_refused:
                assert list(play(again, line)) == played
    assert engine.ledger.order_count


@pytest.mark.parametrize("seed", SEEDS)
def test_a_loaded_engine_goes_on_as_the_saved_one_does(seed):
    engine, twin, random = new_engine(seed), new_engine(seed), Random(seed)
    with noted(lines_of(engine, seed)) as lines:
        for line in lines:
            assert list(play(twin, line)) == list(play(engine, line))
            if random.random() < 0.2:
                twin = load(through_bytes(save(twin)))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_journal_gives_back_every_command_and_event(seed):
    engine = new_engine(seed)
    for line in lines_of(engine, seed):
        entries = [(engine.now_ns, command, caused) for command, caused in play(engine, line)]
        assert decoded(encoded(Record(entries, []))).entries == entries, line


def open_orders(post):
    """Each one's terms. A restoration ends a change that is pending, once no shares are away."""
    return {
        order.id: (
            replace(order.state(), status="new"),
            (order.routed, order.stop, order.display, order.tif, order.terms),
            (order.resting, order.resting and order.filed, order.shown(), order.display_id),
        )
        for order in post.live_orders()
    }


def queues(post):
    sides = post.bids, post.hidden_bids, post.asks, post.hidden_asks
    return [[order.id for order in side.orders()] for side in sides]


def expiries(engine):
    """Of the orders that are not on their way out."""
    working = {order.id for order in engine.posts[SYMBOL].live_orders() if order.ending is None}
    timers = engine.ledger.timers.pending()
    return {
        (at, timer) for at, timer in timers if timer.kind == "expiry" and timer.number in working
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_a_restored_symbol_is_as_a_halt_would_leave_it(seed):
    """A restoration halts the symbol, so the twin is halted too."""
    engine, random = new_engine(seed), Random(seed)
    recorded = RecordedSymbol(SYMBOL, None)
    restorations = 0

    def apply(command):
        recorded.apply(command, engine.apply(command, engine.now_ns))

    with noted(lines_of(engine, seed)) as lines:
        for line in lines:
            for command, caused in play(engine, line):
                recorded.apply(command, caused)
            chance = random.random() if engine.posts else 1
            if chance < 0.05:
                twin = load(save(engine))
                twin.apply(parse_line("halt"), twin.now_ns)
                restoration = recorded.restore_command(engine.ledger.counts())
                apply(through_bytes(restoration, type(restoration)))
                halted, restored = twin.posts[SYMBOL], engine.posts[SYMBOL]
                assert open_orders(restored) == open_orders(halted)
                assert queues(restored) == queues(halted)
                assert expiries(engine) == expiries(twin)
                assert (restored.last, restored.position) == (halted.last, halted.position)
                restorations += 1
                apply(parse_line("resume"))
            elif chance < 0.07:
                recorded = RecordedSymbol(SYMBOL, through_bytes(save(engine)))
    assert restorations
