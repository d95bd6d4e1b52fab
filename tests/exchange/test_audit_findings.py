"""The checks of revision 1 report events that break their rules, and pass their honest twins.

Wrong events come from a scenario that differs from what its record says: the record has a command
left out, or a term changed after the fact.
"""

import sys

import pytest

from audited import as_revision_0, scenario_entries, violations
from exchange.audit.auditor import Audit
from exchange.engine import Engine
from exchange.model import events
from exchange.model.command_syntax import parse_line
from exchange.model.frozen_struct import replace
from exchange.model.times import SECOND

STOCK = """
member SP role=specialist
symbol XYZ last=10.00 specialist=SP
member FB role=broker
member FC role=broker
market NYSE respond=manual
"""


def symbol(settings):
    return STOCK.replace("last=10.00", f"last=10.00 {settings}")


ETF, LOOSE = symbol("kind=etf"), symbol("tolerances=false")


def order(name, side, qty, price="", by="C1", more=""):
    limit = f"price={price}" if price else ""
    return f"order {name} by={by} side={side} qty={qty} {limit} {more}\n"


def bid(name, qty, by="C1", more=""):
    return order(name, "buy", qty, "10.00", by, more)


def sell(qty):
    return order("S", "sell", qty, "10.00", "C9")


def trade_at(price):
    return order(f"A{price}", "buy", 100, price) + order(f"B{price}", "sell", 100, price, "C2")


def without(*lines):
    commands = [parse_line(line) for line in lines]
    return lambda entries: [entry for entry in entries if entry[1] not in commands]


def each_event(change):
    return lambda entries: [
        (time_ns, command, [change(event) for event in caused])
        for time_ns, command, caused in entries
    ]


def each(kind, name=None, /, **fields):
    """Change every event of a kind, or those of one order."""

    def change(event):
        is_meant = type(event) is kind and (name is None or event.order.name == name)
        return replace(event, **fields) if is_meant else event

    return each_event(change)


def listed(**fields):
    return each(events.Listed, **fields)


def every_report(name, **fields):
    def change(event):
        is_meant = isinstance(event, events.OrderEvent) and event.order.name == name
        return replace(event, order=replace(event.order, **fields)) if is_meant else event

    return each_event(change)


AWAY = "away_quote NYSE ask=200@9.99\n"
GONE = "away_quote NYSE\n"
OFFERS = order("O1", "sell", 100, "10.00", "C2") + order("O2", "sell", 100, "10.16", "C2")
# 100 shares trade here at 10.00, and 100 go to NYSE. When they come back, only 10.16 is offered.
RETURNING = (
    order("O1", "sell", 100, "10.00", "C2")
    + "away_quote NYSE ask=100@10.01\n"
    + order("B", "buy", 200, "10.20")
)
SHORT = order("X", "short_exempt", 100, "9.99", "C3")
AT_999 = order("L", "buy", 100, "9.99")
IMBALANCE = "unusual\n" + order("M", "sell", 400, by="C2")

# For each: a clean scenario, what is done to its record, and the words that must follow.
FORGED = {
    "locked_quote": [
        (STOCK + AWAY + GONE + bid("B", 100), without(GONE), "B is firm at 10.00, and crosses"),
        (
            STOCK + AWAY + GONE + order("B", "buy", 100, "9.99"),
            without(GONE),
            "locks NYSE's offer of 200@9.99 (Rule 128C-AEMI)",
        ),
        (STOCK + bid("B", 100) + AWAY + GONE + "unusual\nresume", without(GONE), "B is firm"),
        (STOCK + bid("B", 100) + AWAY + GONE + "halt\nresume", without(GONE), "B is firm"),
        (STOCK + bid("B", 100) + AWAY + GONE + bid("D", 100), without(GONE), "D is firm"),
        (
            STOCK
            + "quote by=SP bid=100@10.00 ask=100@10.10\nemergency by=SP qty=100 ticks=1\n"
            + AWAY
            + GONE
            + sell(100),
            without(GONE),
            "SP's bid is firm at 9.99, and locks",
        ),
        (
            STOCK + AWAY + bid("B", 300),
            each(events.AwayQuoted, ask_size=300),
            "crosses NYSE's offer of 300@9.99",
        ),
        (
            STOCK + bid("B", 100) + order("O", "sell", 100, "10.01"),
            each(events.Published, ask=100_000),
            "locks the firm offer",
        ),
    ],
    "tolerance": [
        (
            LOOSE + OFFERS + order("B", "buy", 200, "10.20"),
            listed(tolerances=True),
            "trades at 10.16, more than its spread tolerance of 0.15 from its first execution",
        ),
        (
            LOOSE + "away_quote NYSE ask=100@10.16\n" + sell(100) + order("B", "buy", 200, "10.20"),
            listed(tolerances=True),
            "is routed at 10.16",
        ),
        (
            LOOSE
            + RETURNING
            + order("O2", "sell", 100, "10.16", "C2")
            + "away_report NYSE filled=0",
            listed(tolerances=True),
            "trades at 10.16, more than",
        ),
        (
            LOOSE + OFFERS.replace("10.16", "10.15") + order("B", "buy", 200, "10.20"),
            listed(tolerances=True),
            "Trade 2 breached the spread tolerance, and auto-ex went on",
        ),
        (LOOSE + sell(100) + order("B", "buy", 200), listed(tolerances=True), "nothing more"),
        (
            LOOSE + OFFERS + order("B", "buy", 200, "10.20", more="tif=ioc"),
            listed(tolerances=True),
            "trades at 10.16",
        ),
        (LOOSE + trade_at("11.00"), listed(tolerances=True), "breached the gap trade tolerance"),
        (
            LOOSE + trade_at("10.00") + "wait 29\n" + trade_at("10.15"),
            listed(tolerances=True),
            "Trade 2 breached the momentum tolerance",
        ),
    ],
    "tick_test": [
        (STOCK + AT_999 + SHORT, every_report("X", side="short"), "minus tick from the last sale"),
        (STOCK + AT_999 + SHORT, every_report("X", side="sell_plus"), "marked sell-plus, trades"),
        (STOCK + bid("B", 100) + sell(100), every_report("B", side="buy_minus"), "zero-plus tick"),
        (
            STOCK + trade_at("9.99") + AT_999 + SHORT,
            every_report("X", side="short"),
            "zero-minus tick from the last sale of 9.99 (Rule 7)",
        ),
        (
            STOCK + "away_quote NYSE bid=100@9.99\n" + SHORT,
            every_report("X", side="short"),
            "is routed at 9.99",
        ),
        (
            STOCK
            + "".join(map(trade_at, ("10.01", "9.99", "9.98", "10.02")))
            + "bust 4\n"
            + order("L", "buy", 100, "9.98")
            + order("X", "short_exempt", 100, "9.98"),
            lambda entries: each(events.Reticked, plus_tick=True)(
                every_report("X", side="short")(entries)
            ),
            "zero-minus tick from the last sale of 9.98",
        ),
        (
            STOCK + trade_at("9.98") + "correct 1 price=10.01\n" + AT_999 + SHORT,
            every_report("X", side="short"),
            "last sale of 10.01",
        ),
        (
            STOCK
            + "halt\nex_date dividend=0.50\nresume\n"
            + order("O", "sell", 100, "9.60", "C2")
            + order("B", "buy", 100, "9.60"),
            every_report("B", side="buy_minus"),
            "plus tick from the last sale of 9.50",
        ),
    ],
    "split": [
        (
            STOCK + bid("A", 300) + "cancel A\n" + bid("B", 300, "C2") + sell(100),
            without("cancel A"),
            "100 to C2's order B, which was due at most 0, and 0 to C1's order A",
        ),
        (
            STOCK + bid("A", 300) + "wait 1\n" + bid("B", 300, "FB") + sell(200),
            listed(joining_time_ns=SECOND),
            "100 to FB's order B, which was due at most 0",
        ),
        (
            STOCK + bid("A", 300) + "wait 2\n" + bid("B", 300, "FB") + sell(200),
            listed(joining_time_ns=3 * SECOND),
            "0 to FB's order B, which was due at least 100",
        ),
        (
            STOCK + bid("A", 900) + bid("B", 900, "FB") + bid("D", 900, "FC") + sell(600),
            every_report("D", member="FB"),
            "200 to C1's order A, which was due at least 300",
        ),
        (
            STOCK + bid("B", 900, "FB") + bid("D", 900, "FB", "crowd=false") + sell(800),
            each(events.Accepted, "B", crowd=False),
            "400 to FB's order B, which was due at least 800",
        ),
        (
            STOCK + bid("A", 900) + bid("B", 900, "C2") + sell(200),
            each(events.Accepted, crowd=True),
            "200 to C1's order A, which was due at most 100",
        ),
        (
            STOCK + bid("A", 900, "D", "capacity=broker_dealer") + bid("B", 900) + sell(200),
            listed(kind="etf"),
            "0 to C1's order B, which was due at least 200",
        ),
        (
            STOCK + bid("A", 900, "D", "capacity=broker_dealer") + bid("Q", 900, "SP") + sell(500),
            listed(kind="etf"),
            "0 to SP's order Q, which was due at least 300",
        ),
        (
            ETF + bid("A", 900, "D", "capacity=broker_dealer") + bid("Q", 900, "SP") + sell(500),
            listed(kind="listed"),
            "300 to SP's order Q, which was due at most 0",
        ),
        (
            STOCK
            + bid("R", 900, "FB", "display=100")
            + "wait 3\n"
            + bid("B", 300)
            + "cancel B\n"
            + sell(300),
            without("cancel B"),
            "300 to FB's order R, which was due at most 100",
        ),
    ],
    "self_trade": [
        (
            STOCK + bid("Q", 200, "SP") + "halt\n" + sell(200) + "pair_off price=10.00",
            every_report("S", member="SP"),
            "The specialist is on both sides of trade 1",
        ),
        (
            STOCK
            + order("R", "buy", 100, "9.00", "FB")
            + IMBALANCE
            + "pair_off price=10.00\nconfirm",
            every_report("M", member="FB"),
            "FB is given 200 shares of the exposure of trade 1, in which it sells",
        ),
        (
            STOCK + bid("Q", 400) + IMBALANCE + "pair_off price=10.00",
            every_report("Q", member="SP"),
            "SP's order Q takes part in trade 1, which pairs off an imbalance",
        ),
    ],
    "price_priority": [
        (
            ETF
            + "halt\n"
            + order("D", "buy", 100, "10.05", "D", "capacity=broker_dealer")
            + bid("B", 100)
            + "cancel B\n"
            + sell(100)
            + "pair_off price=10.00",
            without("cancel B"),
            "to D's order D, and left 100@10.00 of C1's order B",
        )
    ],
    "trade_through": [
        (
            symbol("kind=etf rules=autoex2004")
            + "quote by=SP bid=500@10.00 ask=500@10.10\n"
            + "away_quote NYSE bid=200@10.01 automated=false\n"
            + GONE
            + sell(100),
            without(GONE),
            "through NYSE's bid of 200@10.01 (Rule 128A(f))",
        )
    ],
}
CASES = [
    pytest.param(kind, *case, id=f"{kind}-{place}")
    for kind, cases in FORGED.items()
    for place, case in enumerate(cases)
]


def played(scenario):
    entries = list(scenario_entries(scenario))
    assert not [e for *_, caused in entries for e in caused if type(e) is events.Refused]
    return entries


@pytest.mark.parametrize(("kind", "scenario", "forge", "words"), CASES)
def test_wrong_events_are_reported_from_revision_1_on(kind, scenario, forge, words):
    entries = played(scenario)
    assert violations(entries) == []
    found = violations(forge(entries))
    assert {violation.kind for violation in found} == {kind}
    assert any(words in violation.sentence() for violation in found), found
    assert violations(as_revision_0(forge(entries))) == []


@pytest.mark.parametrize(
    "scenario",
    [
        pytest.param(bid("B", 100) + AWAY + order("L", "buy", 100, "9.00"), id="stood before"),
        pytest.param(bid("B", 200) + sell(100) + AWAY + "bust 1", id="a bust adds to what stood"),
        pytest.param(AWAY + bid("B", 200) + bid("D", 100), id="size taken by an ISO"),
        pytest.param(AWAY + bid("B", 200) + "wait 2\nunusual\nresume", id="failed that order"),
        pytest.param(trade_at("10.00") + "wait 30\n" + trade_at("10.15"), id="window has passed"),
        pytest.param(
            RETURNING
            + "replace B price=10.30 qty=300\nwait 31\n"
            + order("O", "sell", 100, "10.16"),
            id="a replace begins a new sweep",
        ),
        pytest.param(
            "halt\n" + bid("B", 100) + order("S", "sell", 100, "10.00") + "pair_off",
            id="one member's orders meet in a pair-off",
        ),
        pytest.param(
            bid("Q", 100, "SP") + "unusual\npair_off_start\n" + sell(100) + "pair_off price=10.00",
            id="the specialist meets the message queue",
        ),
        pytest.param(
            bid("P", 1000, "FB", "type=percentage specialist_parity=true destabilizing=true")
            + "convert P qty=400 price=10.00 passive=true\n"
            + bid("Q", 400, "SP")
            + sell(400),
            id="a percentage order permits parity",
        ),
    ],
)
def test_what_the_rules_allow_is_clean(scenario):
    assert violations(played(STOCK + scenario)) == []


def test_a_new_day_begins_on_a_zero_plus_tick():
    entries = played(
        STOCK + trade_at("9.99") + "wait 86400\n" + AT_999 + SHORT + "pair_off price=9.99"
    )
    assert violations(every_report("X", side="short")(entries)) == []
    found = violations(every_report("L", side="buy_minus")(entries))
    assert [violation.kind for violation in found] == ["tick_test"]


def test_each_symbol_is_checked_by_its_own_revision():
    lines = STOCK + "symbol ABC last=10.00 specialist=none\n"
    for name in ("XYZ", "ABC"):
        lines += order(f"L{name}", "buy", 100, "9.99", more=f"symbol={name}")
        lines += order(f"X{name}", "short_exempt", 100, "9.99", more=f"symbol={name}")
    entries = played(lines)
    for name in ("XXYZ", "XABC"):
        entries = every_report(name, side="short")(entries)
    audit = Audit()
    found = [v for *_, caused in as_revision_0(entries, "XYZ") for v in audit.check(caused)]
    assert [(violation.kind, violation.symbol) for violation in found] == [("tick_test", "ABC")]
    assert list(audit.earlier_until_ns) == ["XYZ"]


def test_a_partial_record_checks_the_split_once_a_quote_has_shown_the_whole_level():
    book = AT_999 + bid("A", 300) + "cancel A\n" + bid("B", 300, "C2")
    entries = played(STOCK + book + sell(100))
    found = violations(without("cancel A")(entries), is_partial=True)
    assert [violation.kind for violation in found] == ["split"]


def test_the_work_for_a_trade_does_not_grow_with_its_level():
    def calls_for_a_trade(depth):
        engine, audit, calls = Engine(), Audit(), []
        lines = STOCK.split("\n") + [bid(f"B{n}", 200, ("C1", "FB")[n % 2]) for n in range(depth)]
        for line in filter(None, lines):
            assert audit.check(engine.submit(line)) == []
        caused = engine.submit(sell(500))
        sys.setprofile(lambda *_: calls.append(1))
        try:
            found = audit.check(caused)
        finally:
            sys.setprofile(None)
        assert found == []
        return len(calls)

    assert calls_for_a_trade(2_000) < 1.2 * calls_for_a_trade(20)
