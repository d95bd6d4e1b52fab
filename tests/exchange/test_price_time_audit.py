"""The audit reports each breach of the price-time rules, and passes its honest twin.

A fault is planted by playing a scenario with other terms than those that its record then shows.
"""

import tracemalloc
from datetime import date, time

import pytest

from audited import (
    fault,
    random_entries,
    restated,
    scenario_entries,
    violations,
    violations_from_any_start,
)
from exchange.audit.auditor import Audit
from exchange.engine import Engine
from exchange.model import events
from exchange.model.events import PriceTimeTerms
from exchange.model.frozen_struct import replace
from exchange.model.times import SECOND, new_york_ns
from random_flow import play

SYMBOL = "symbol XYZ last=10.00 rules=price_time specialist=none"


def record(*lines, settings=""):
    text = "\n".join([f"{SYMBOL} {settings}", "market NYSE respond=manual", *lines])
    entries = list(scenario_entries(text))
    assert not [e for _, _, caused in entries for e in caused if type(e) is events.Refused]
    assert violations(entries) == []
    return entries


def buy(name, qty=100, terms="price=10.00"):
    return f"order {name} by=C1 side=buy qty={qty} {terms}"


def sell(name, qty=100, terms="price=10.00"):
    return f"order {name} by=C2 side=sell qty={qty} {terms}"


def changed(entries, kind, where=lambda event: True, /, **fields):
    return [
        (ns, command, [replace(e, **fields) if type(e) is kind and where(e) else e for e in caused])
        for ns, command, caused in entries
    ]


def without(entries, is_dropped):
    return [
        (ns, command, [e for e in caused if not is_dropped(e)]) for ns, command, caused in entries
    ]


def accepted_as(entries, name, **fields):
    return changed(entries, events.Accepted, lambda event: event.order.name == name, **fields)


def with_terms(entries, name, **terms):
    return accepted_as(entries, name, terms=PriceTimeTerms(**terms))


def found(entries, kind):
    return [each.text for each in violations(entries) if each.kind == kind]


def swapped(entries, first, second):
    """Exchange the commands that entered two orders."""
    names = [getattr(command, "name", "") for _, command, _ in entries]
    one, other = names.index(first), names.index(second)
    entries = list(entries)
    entries[one], entries[other] = entries[other], entries[one]
    return entries


TRADES = {
    "continuous": lambda qty: [sell("S", qty)],
    "auction": lambda qty: ["halt", sell("S", qty), "resume"],
    "close": lambda qty: [sell("S", qty, "price=10.00 tif=close"), "at 16:00:01"],
}
each_trade = pytest.mark.parametrize("trade", TRADES.values(), ids=TRADES)
SPREAD = "away_quote NYSE bid=100@9.98 ask=100@10.02"


@each_trade
@pytest.mark.parametrize("settings", ["", "kind=etf", "round_lot=50"])
def test_a_later_order_goes_first(trade, settings):
    entries = record(
        buy("A"), buy("B", terms="price=10 capacity=broker_dealer"), *trade(150), settings=settings
    )
    [violation] = violations(swapped(entries, "A", "B"))[-1:]
    assert violation.sentence() == (
        "Trade 1 took shares of C1's order A at 10.00, and passed over C1's order B, which came "
        "earlier (the price-time rules)"
    )


@each_trade
def test_hidden_size_goes_before_displayed(trade):
    entries = record(SPREAD, buy("A", terms="peg=market offset=-0.02"), buy("B"), *trade(100))
    assert found(with_terms(entries, "A", peg="midpoint"), "time_priority") == [
        "Trade 1 took hidden size of C1's order A at 10.00, and passed over C1's order B, which is "
        "displayed"
    ]


@each_trade
def test_hidden_orders_trade_out_of_turn(trade):
    entries = record(
        SPREAD, buy("A", terms="peg=midpoint"), buy("B", terms="peg=midpoint"), *trade(100)
    )
    assert len(found(swapped(entries, "A", "B"), "time_priority")) == 1


@each_trade
def test_a_reserve_goes_before_a_later_order(trade):
    entries = record(buy("A", 300), buy("B"), *trade(200))
    entries = changed(
        accepted_as(entries, "A", display=100), events.Filed, lambda e: e.resting == 300, shown=100
    )
    assert found(entries, "time_priority") == [
        "Trade 1 took a refreshed slice of C1's order A at 10.00, and passed over C1's order B, "
        "which was ahead of that slice"
    ]


def test_a_refreshed_slice_keeps_its_place():
    entries = record(buy("A", 300), buy("B"), sell("S"), sell("T"))
    entries = changed(
        accepted_as(entries, "A", display=100),
        events.Filed,
        lambda e: e.order_id == 1 and e.resting == 300,
        shown=100,
    )
    entries = changed(entries, events.Filed, lambda e: e.resting == 200, shown=0)
    _, _, caused = entries[-2]
    [used_up] = [event for event in caused if type(event) is events.Filed]
    caused.insert(-1, replace(used_up, shown=100, was_shown=0))
    [text] = found(entries, "time_priority")
    assert text.startswith("Trade 2 took shares of C1's order A at 10.00, and passed over")


ICEBERG = "price=10.00 display=100"


def test_slices_are_refreshed_out_of_turn():
    entries = record(buy("A", 900, ICEBERG), buy("B", 900, ICEBERG), sell("S", 300))
    _, _, caused = entries[-1]
    assert [(e.order_id, e.shown) for e in caused[-2:]] == [(2, 100), (1, 100)]
    caused[-2:] = caused[-1], caused[-2]
    assert found(entries, "time_priority") == [
        "C1's order A is refreshed ahead of C1's order B, whose slice was used up first"
    ]


@pytest.mark.parametrize(
    ("change", "kept_place"),
    [("qty=400", True), ("display=200", True), ("price=9.99", True), ("qty=200", False)],
)
def test_a_replace_has_the_wrong_place(change, kept_place):
    entries = record(buy("A", 300, ICEBERG), f"replace A {change}")
    assert (
        len(found(changed(entries, events.Replaced, kept_place=kept_place), "time_priority")) == 1
    )


@each_trade
def test_a_better_hidden_price_is_passed_over(trade):
    entries = record(buy("A"), buy("B", terms="price=9.00"), *trade(100))
    entries = changed(entries, events.Filed, lambda e: e.order_id == 2, price=100_050, shown=0)
    assert len(found(entries, "price_priority")) == 1


def test_a_resting_order_trades_at_another_price():
    entries = record(buy("A"), sell("S", terms="price=9.99"))
    entries = changed(changed(entries, events.Filled, price=99_900), events.Printed, price=99_900)
    assert found(entries, "price_priority") == ["C1's order A rests at 10.00, and trades at 9.99"]


@pytest.mark.parametrize(
    ("where", "fields", "text"),
    [
        (lambda e: e.resting == 500, {"shown": 200}, "shows 200 shares, and may show only 100"),
        (lambda e: e.resting == 500, {"shown": 50}, "joins the book showing 50 shares"),
        (lambda e: e.resting == 350 and e.shown, {"shown": 100}, "has 50 left of its slice"),
        (lambda e: e.resting == 350, {"shown": 0}, "shows 0 of its 350 shares"),
    ],
)
def test_an_iceberg_shows_the_wrong_size(where, fields, text):
    entries = record(buy("A", 500, ICEBERG), sell("S", 150))
    assert text in "".join(found(changed(entries, events.Filed, where, **fields), "display"))


def test_a_partly_traded_slice_is_topped_up():
    entries = record(buy("A", 500, ICEBERG), sell("S", 40))
    _, _, caused = entries[-1]
    [filed] = [event for event in caused if type(event) is events.Filed]
    caused.insert(-1, replace(filed, shown=100, was_shown=60, display_id=9))
    assert "no trade has used up its slice" in found(entries, "display")[0]


def test_a_midpoint_peg_is_displayed():
    entries = changed(record(SPREAD, buy("A", terms="peg=midpoint")), events.Filed, shown=100)
    assert found(entries, "display") == ["C1's order A is a midpoint peg, and is displayed"]


@pytest.mark.parametrize("condition", ["R", "U"])
@pytest.mark.parametrize("hidden", ["peg=midpoint", ICEBERG])
def test_the_quote_counts_hidden_size(hidden, condition):
    entries = record(SPREAD, buy("A", 500, hidden), buy("B"))
    shown = 100 if "peg" in hidden else 200
    fields = {"bid_size": 600, "condition": condition}
    entries = changed(entries, events.Published, lambda e: e.bid_size == shown, **fields)
    assert found(entries, "display") == [
        f"The published bid is 600@10.00, and the book displays {shown}@10.00"
    ]


def test_the_quote_is_not_published():
    entries = without(record(buy("A")), lambda event: type(event) is events.Published)
    assert found(entries, "display") == [
        "The published bid is none, and the book displays 100@10.00"
    ]


@pytest.mark.parametrize(
    ("before", "text"),
    [
        ([sell("S")], "takes 100 shares in trade 1"),
        (["away_quote NYSE ask=100@10.00"], "is routed to NYSE"),
        ([sell("S"), "halt"], "rests at 10.00, reaching an order on the book"),
        (
            [SPREAD, sell("S", terms="peg=midpoint"), "halt"],
            "rests at 10.00, reaching an order on the book",
        ),
        (["away_quote NYSE ask=100@9.99", "halt"], "rests at 10.00, reaching NYSE's offer"),
    ],
)
def test_a_post_only_order_is_not_cancelled(before, text):
    entries = with_terms(record(*before, buy("A")), "A", post_only=True)
    assert found(entries, "post_only") == [f"C1's order A is post-only, and {text}"]


def test_a_post_only_order_is_cancelled_for_nothing():
    entries = record("away_quote NYSE ask=100@10.00", buy("A", terms="price=10 post_only=true"))
    entries = changed(entries, events.AwayQuoted, ask=100_100)
    assert len(found(entries, "post_only")) == 1


@pytest.mark.parametrize(
    ("before", "terms", "traded"),
    [
        ([sell("S", 200)], "price=10.00", 200),
        ([sell("S", 200)], "price=10.00 tif=ioc", 200),
        ([], "price=10.00", 0),
        (["away_quote NYSE ask=500@10.00"], "price=10.00", 0),
    ],
)
def test_an_order_goes_on_without_its_minimum(before, terms, traded):
    entries = with_terms(record(*before, buy("A", 500, terms)), "A", min_qty=300)
    assert found(entries, "min_qty") == [
        f"C1's order A needs 300 shares on arrival, trades {traded} here, and is not "
        "cancelled whole"
    ]


def test_a_stop_has_its_minimum_when_it_is_elected():
    entries = record(
        sell("S", 200, "price=10.01"), buy("A", 500, "price=10.01 stop=10.01"), buy("B", terms="")
    )
    assert found(with_terms(entries[:-1], "A", min_qty=300), "min_qty") == []
    assert len(found(with_terms(entries, "A", min_qty=300), "min_qty")) == 1


def test_a_fill_or_kill_order_fills_in_part():
    entries = record(sell("S"), buy("A", 200, "price=10.00 tif=ioc"))
    assert len(found(accepted_as(entries, "A", tif="fok"), "min_qty")) == 1


@pytest.mark.parametrize(
    ("later", "text"),
    [
        (["wait 2", sell("S")], "trades after"),
        (["wait 2", sell("S", terms="price=11")], "is still open after"),
        (["halt", sell("S"), "wait 1", "resume"], "trades in an auction at"),
    ],
)
def test_an_order_outlives_its_expiry(later, text):
    entries = record(buy("A", terms="price=10 tif=gtc"), *later)
    entries = with_terms(entries, "A", expires_ns=entries[0][0] + SECOND)
    assert found(entries, "expiry") == [f"C1's order A {text} its expiry of 2026-03-11 10:00:01"]


def test_an_order_outlives_the_close_of_its_date():
    entries = record(buy("A", terms="price=10 tif=gtd expires=2026-03-12"), "at 16:00:01")
    entries = with_terms(entries, "A", expires_ns=entries[0][0] + 14 * 3600 * SECOND)
    assert found(entries, "expiry") == ["C1's order A is still open after its expiry of 2026-03-11"]


def test_an_order_expires_early():
    entries = record(buy("A", terms="price=10 tif=gtd expires=10:00:01"), "wait 1")
    entries = with_terms(entries, "A", expires_ns=entries[0][0] + 2 * SECOND)
    assert "is cancelled as expired before" in found(entries, "expiry")[0]


@pytest.mark.parametrize(
    ("terms", "right"),
    [
        ({"peg": "market"}, "10.02"),
        ({"peg": "midpoint"}, "10.00"),
        ({"peg": "primary", "offset": -100}, "9.97"),
    ],
)
def test_a_peg_enters_at_the_wrong_price(terms, right):
    entries = with_terms(record(SPREAD, buy("A", terms="peg=primary")), "A", **terms)
    assert found(entries, "peg") == [
        f"C1's order A, a {terms['peg']} peg, is at 9.98, and should be at {right}"
    ]


@pytest.mark.parametrize(
    ("lines", "right"),
    [
        (["away_quote NYSE bid=100@9.99"], "9.99"),
        ([buy("B")], "10.00"),
        (["away_status NYSE failed=true"], "9.00"),
    ],
)
def test_a_peg_does_not_move(lines, right):
    entries = record(SPREAD, buy("LOW", terms="price=9"), buy("A", terms="peg=primary"), *lines)
    is_of_the_move = (events.Pegged, events.Published)
    entries[-1:] = without(
        entries[-1:], lambda e: type(e) in is_of_the_move or getattr(e, "order_id", 0) == 2
    )
    assert found(entries, "peg") == [
        f"C1's order A, a primary peg, is at 9.98, and should be at {right}"
    ]


def test_a_peg_that_moves_keeps_its_time():
    pegs = [buy("A", terms="peg=primary"), buy("B", terms="peg=primary")]
    entries = record(SPREAD, *pegs, "away_quote NYSE bid=100@10.00", sell("S"))
    _, _, caused = entries[-2]
    one, other = [place for place, event in enumerate(caused) if type(event) is events.Pegged]
    caused[one], caused[other] = caused[other], caused[one]
    assert len(found(entries, "time_priority")) == 1


@pytest.mark.parametrize("rules", ["price_time", "aemi"])
def test_a_price_is_off_the_tick(rules):
    text = f"symbol XYZ last=10 rules={rules} specialist=none\n"
    entries = list(scenario_entries(f"{text}{buy('A', terms='price=10.01')}\n{sell('S')}"))
    assert [each.text for each in violations(changed(entries, events.Listed, tick=500))] == [
        "C1's order A is displayed at 10.01, off the tick of 0.05",
        "Trade 1 prints at 10.01, off the tick of 0.05",
    ]


def test_hidden_orders_are_left_to_lock():
    pegs = [buy("A", terms="peg=midpoint"), sell("S", terms="peg=midpoint offset=0.01")]
    entries = changed(record(SPREAD, *pegs), events.Filed, price=100_000)
    assert found(entries, "locked_quote") == [
        "A bid at 10.00 and an offer at 10.00 both rest, and do not trade"
    ]


def test_the_shared_checks_apply():
    sweep = [buy("A"), buy("B", terms="price=9.50"), sell("S", 200, "price=9.50")]
    assert found(changed(record(*sweep), events.Listed, tolerances=True), "tolerance")
    short = record(buy("A", terms="price=9.99"), "order S by=C2 side=short qty=100")
    assert found(changed(short, events.Listed, tick_test=True), "tick_test")
    manual = record(
        "away_quote NYSE ask=100@9.99 automated=false", buy("A"), "cancel A", sell("S"), buy("B")
    )
    protected = changed(manual, events.AwayQuoted, automated=True)
    assert [each.kind for each in violations(protected)] == ["locked_quote", "trade_through"]
    assert found(changed(record(*sweep), events.Printed, qty=1), "tape")


@pytest.mark.parametrize("style", ["price_time", "price_time_days"])
@pytest.mark.parametrize("seed", range(10, 22))
def test_a_random_session_is_clean(seed, style):
    assert violations_from_any_start(random_entries(seed, style, None, None)) == []


@pytest.mark.parametrize("style", ["always_open", "day"])
def test_a_floor_with_its_own_tick_is_clean(style):
    assert violations_from_any_start(random_entries(3, style, "listed", "auto", "0.05")) == []


def test_an_on_close_order_keeps_its_time_through_a_fault():
    engine = Engine(calendar="exchange")
    lines = [f"{SYMBOL} state=open", "order A by=C2 side=sell_plus qty=100 tif=close"]
    lines += [sell("B", terms="price=10.00 tif=close"), buy("C")]
    entries = [restated(engine)]
    entries += [(engine.now_ns, *each) for line in lines for each in play(engine, line)]
    fault(engine, entries)
    later = ["resume", "wait 22000"]
    entries += [(engine.now_ns, *each) for line in later for each in play(engine, line)]
    filled = [e.order.name for *_, caused in entries for e in caused if type(e) is events.Filled]
    assert sorted(filled) == ["A", "C"]
    assert violations(entries) == []


def test_a_fault_on_a_saturday_expires_no_order_of_that_date():
    engine = Engine(calendar="exchange")
    lines = [f"{SYMBOL} state=open", buy("A", terms="price=9 tif=gtd expires=2026-03-14")]
    lines += ["wait 86400"] * 3
    entries = [restated(engine)]
    entries += [(engine.now_ns, *each) for line in lines for each in play(engine, line)]
    fault(engine, entries)
    entries += [(engine.now_ns, *each) for each in play(engine, "wait 86400")]
    [ended] = [e for *_, caused in entries for e in caused if type(e) is events.Cancelled]
    assert ended.time_ns == new_york_ns(date(2026, 3, 15), time())
    assert violations(entries) == []


def test_a_symbol_may_change_its_rules():
    engine = Engine()
    trading = ["quote by=SP bid=100@9.99 ask=100@10.01", "order {} by=C side=buy qty=50"]
    lines = ["member SP role=specialist"]
    for name, rules in enumerate(["aemi", "price_time", "aemi tick=0.005", "price_time"]):
        lines += [f"symbol XYZ last=10 specialist=SP round_lot=50 rules={rules}", "resume"]
        lines += [trading[0], trading[1].format(name), "unusual"]
    entries = [(engine.now_ns, *each) for line in lines for each in play(engine, line)]
    assert sum(type(e) is events.Printed for *_, caused in entries for e in caused) == 4
    assert violations(entries) == []


def test_memory_follows_the_open_orders():
    engine, audit = Engine(), Audit()
    audit.check(engine.submit(SYMBOL) + engine.submit(buy("B")))
    terms = "peg=primary tif=gtd expires=15:00:00 post_only=true display=10"
    commands = [
        engine.submit(line)
        for n in range(1_000)
        for line in (buy(f"A{n}", terms=f"{terms} offset=-{n / 200:.2f}"), f"cancel A{n}")
    ]
    tracemalloc.start()
    try:
        assert not any(audit.check(caused) for caused in commands)
        assert tracemalloc.get_traced_memory()[0] < 10_000
    finally:
        tracemalloc.stop()
