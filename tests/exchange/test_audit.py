"""The audit raises no false alarm, and forgets what is over."""

import tracemalloc
from pathlib import Path

import pytest

from audited import (
    KINDS,
    SPECIALISTS,
    STYLES,
    fault,
    random_entries,
    restated,
    scenario_entries,
    violations,
    violations_from_any_start,
)
from exchange.audit.auditor import Audit
from exchange.engine import Engine
from exchange.model.events import Cancelled, TooLate
from random_flow import play

SCENARIOS = sorted((Path(__file__).parents[2] / "config" / "scenarios").rglob("*.scenario"))


def test_every_scenario_is_clean():
    found = {path.name: violations(scenario_entries(path.read_text())) for path in SCENARIOS}
    assert len(found) > 200
    assert {name: each for name, each in found.items() if each} == {}


@pytest.mark.parametrize("specialist", SPECIALISTS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("seed", [2, 4])
def test_a_random_session_is_clean_wherever_its_record_begins(seed, style, kind, specialist):
    assert violations_from_any_start(random_entries(seed, style, kind, specialist)) == []


@pytest.mark.parametrize(
    "case",
    [
        pytest.param((216, "always_open", "listed", "none"), id="restored orders keep their place"),
        pytest.param((254, "always_open", "utp", "none"), id="elected shares are protected"),
    ],
)
def test_a_rare_session_is_clean(case):
    assert violations_from_any_start(random_entries(*case)) == []


def test_an_order_that_a_bust_left_over_stays_over_after_a_fault():
    engine = Engine()
    lines = ["member SP role=specialist", "symbol XYZ specialist=SP", "quote by=SP bid=100@25.00"]
    lines += ["order S by=C side=sell qty=100", "bust 1"]
    entries = [(engine.now_ns, *played) for line in lines for played in play(engine, line)]
    fault(engine, entries)
    for line in ("resume", "quote by=SP bid=100@25.00"):
        entries += [(engine.now_ns, *played) for played in play(engine, line)]
    assert (engine.posts["XYZ"].apq.bid, engine.posts["XYZ"].apq.bid_size) == (250_000, 100)
    assert violations(entries) == []


def test_a_fault_in_a_pause_leaves_no_order_waiting_for_its_change():
    engine = Engine()
    lines = ["member SP role=specialist", "symbol XYZ kind=etf rules=autoex2004 specialist=SP"]
    lines += [f"order {name} by=C side=buy qty=100 price=24.00" for name in "AB"]
    lines += ["pause", "cancel A", "replace B qty=200"]
    entries = [(engine.now_ns, *played) for line in lines for played in play(engine, line)]
    fault(engine, entries)
    _, _, last_events = entries[-1]
    answers = [(type(e), e.order.name) for e in last_events if hasattr(e, "order")]
    assert answers == [(Cancelled, "A"), (TooLate, "B")]
    assert violations(entries) == []


def test_memory_follows_the_open_orders():
    engine, audit = Engine(), Audit()
    audit.check(restated(engine)[2] + engine.submit("symbol XYZ specialist=none"))
    commands = [
        engine.submit(line)
        for n in range(1_000)
        for line in (f"order A{n} by=C side=buy qty=100 price={n + 1}", f"cancel A{n}")
    ]
    tracemalloc.start()
    try:
        assert not any(audit.check(caused) for caused in commands)
        assert tracemalloc.get_traced_memory()[0] < 10_000
    finally:
        tracemalloc.stop()
