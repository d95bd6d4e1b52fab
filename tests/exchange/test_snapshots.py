"""An engine that is saved and loaded, or a symbol restored from its events, loses nothing."""

from random import Random

import pytest

from aemi import NewOrder
from exchange.engine import Engine
from exchange.model import events
from exchange.model.command_syntax import parse_line
from exchange.model.frozen_struct import replace
from exchange.snapshots.from_events import RecordedSymbol
from exchange.snapshots.loading import load
from exchange.snapshots.saving import save
from exchange.state.recent_names import RECENT_NAMES_MAX
from random_flow import SYMBOL, RandomFlow, play
from stored import through_bytes

MARKETS = [
    (kind, specialist, rules)
    for kind in ("listed", "utp", "etf")
    for specialist in ("auto", "SP")
    for rules in ("aemi", "autoex2004")
]


def saved(engine):
    return through_bytes(save(engine))


def lines(engine, seed, kind, specialist, rules, length=300):
    for line in RandomFlow(engine, seed, kind, specialist).lines(length):
        yield f"{line} rules={rules}" if line.startswith("symbol") else line


@pytest.mark.parametrize(("kind", "specialist", "rules"), MARKETS)
@pytest.mark.parametrize("seed", range(3))
def test_a_loaded_venue_goes_on_as_the_saved_one_does(seed, kind, specialist, rules):
    engine, twin, random = Engine(), Engine(), Random(seed)
    for line in lines(engine, seed, kind, specialist, rules):
        assert list(play(twin, line)) == list(play(engine, line)), line
        if random.random() < 0.1:
            twin = load(saved(twin))


def open_orders(post):
    """But for what a restoration calls off. It carries out a queued cancel, and drops a replace."""
    return {
        order.id: (terms(order), order.routed, order.stop, order.display, order.crowd, order.tif)
        for order in post.live_orders()
        if order.type not in ("ppi", "cross", "dealer") and not order.is_immediate()
        if order.routed or order.status() != "pending_cancel"
    }


def terms(order):
    state = order.state()
    return state if order.routed else replace(state, status="new")


@pytest.mark.parametrize(("kind", "specialist", "rules"), MARKETS)
@pytest.mark.parametrize("seed", range(3))
def test_a_restored_symbol_has_its_orders_and_trades_on(seed, kind, specialist, rules):
    engine, random = Engine(), Random(seed)
    recorded = RecordedSymbol(SYMBOL, None)
    restorations = 0
    for line in lines(engine, seed, kind, specialist, rules):
        for command, caused in play(engine, line):
            recorded.apply(command, caused)
        chance = random.random() if engine.posts else 1
        if chance < 0.03:
            before = engine.posts[SYMBOL]
            orders, position, last = open_orders(before), before.position, before.last
            command = recorded.restore_command(engine.ledger.counts())
            caused = engine.apply(command, engine.now_ns)
            recorded.apply(command, caused)
            after = engine.posts[SYMBOL]
            assert (after.state.phase, after.reason) == ("halted", "fault")
            assert not [event for event in caused if isinstance(event, events.Filled)]
            assert (open_orders(after), after.position, after.last) == (orders, position, last)
            restorations += 1
            resume = parse_line("resume")
            recorded.apply(resume, engine.apply(resume, engine.now_ns))
        elif chance < 0.05:
            recorded = RecordedSymbol(SYMBOL, saved(engine))
    assert restorations


def test_a_restored_book_that_is_locked_trades_when_auto_ex_returns():
    engine, recorded = Engine(), RecordedSymbol(SYMBOL, None)
    orders = [f"order {side} by=A side={side} qty=100 price=25.00" for side in ("buy", "sell")]
    for line in ("symbol XYZ specialist=none", "halt", *orders):
        for command, caused in play(engine, line):
            recorded.apply(command, caused)
    engine.submit(recorded.restore_command(engine.ledger.counts()))
    caused = engine.submit("pair_off price=24.99")
    assert [(e.qty, e.price) for e in caused if type(e) is events.Printed] == [(100, 250_000)]


def test_an_old_order_is_forgotten_but_its_name_stays_used():
    engine = Engine()
    engine.submit("symbol XYZ specialist=none")
    for name in ["resting", *(f"R{number}" for number in range(500))]:
        engine.submit(f"order {name} by=A side=buy qty=100 price=24.00")
    for name in ["plain", *(f"N{number}" for number in range(RECENT_NAMES_MAX + 2_000))]:
        engine.submit(NewOrder(name, "A", "buy", 100, 200_000, tif="ioc"))
    # The run of live orders has been passed over, and has left the queue no longer.
    assert len(engine.ledger.members["A"].names) <= RECENT_NAMES_MAX

    for each in (engine, load(saved(engine))):
        for name in ("plain", "N7", "N1007", "R7"):
            assert each.submit(f"order {name} by=A side=buy qty=100")[0].code == "duplicate"
        assert each.submit("cancel N1007 by=A")[0].code == "too_late"
        assert type(each.submit("order N0007 by=A side=buy qty=100")[0]) is events.Accepted
        assert events.Cancelled in map(type, each.submit("cancel resting by=A"))


def test_a_position_that_recorded_splits_took_beyond_64_bits_can_be_restored():
    engine, recorded = Engine(), RecordedSymbol(SYMBOL, None)
    for line in ("symbol XYZ", "wait 1", "order S by=A side=sell qty=100"):
        for command, caused in play(engine, line):
            recorded.apply(command, caused)
    split = events.Reticked(engine.now_ns, SYMBOL, 1, True, (9_999, 1))
    recorded.apply(parse_line("ex_date split=9999:1"), [split] * 5)
    restoration = recorded.restore_command(engine.ledger.counts())
    assert through_bytes(restoration, type(restoration)).position == 2**53 - 1
