"""`aemi audit`, `aemi explain` and `aemi export` on a price-time symbol."""

import csv
import json

import pytest

from exchange.engine import Engine
from exchange.reports.order_story import LINES_KEPT, explain_orders
from journals import journal_of, run

SESSION = """
symbol XYZ last=10.00 rules=price_time specialist=none
market NYSE respond=manual
away_quote NYSE bid=100@9.98 ask=100@10.02
order MID by=C1 side=buy qty=100 peg=midpoint price=10.00
order ICE by=C1 side=buy qty=500 price=10.00 display=100
order A by=C1 side=buy qty=100 price=10.00 tif=gtd expires=10:00:05
order B by=C1 side=buy qty=100 price=10.00
order S by=C2 side=sell qty=100 price=10.00
order T by=C2 side=sell qty=50 price=10.00
order PO by=C2 side=sell qty=100 price=10.00 post_only=true
order MIN by=C2 side=sell qty=5000 price=10.00 min_qty=4000
order PEG by=C2 side=sell qty=100 peg=primary offset=0.01
away_quote NYSE bid=100@9.98 ask=100@10.04
wait 6
order U by=C2 side=sell qty=550 price=10.00
"""


@pytest.fixture
def data(tmp_path):
    return journal_of(tmp_path / "aemi-data", SESSION)


def story(data, name):
    lines = run("explain", data, "--order", name).stdout.splitlines()
    return [line.split("  ")[-1] for line in lines[2:-2]]


def test_the_audit_lists_the_checks_that_apply(data):
    said = run("audit", data).stdout
    assert "ok  Each peg is at its right price" in said
    assert "specialist" not in said
    assert "parity" not in said
    assert said.endswith("Clean\n")


def test_a_trade_says_why_each_order_got_nothing(data):
    assert run("explain", data, "--trade", 2).stdout.splitlines()[1:] == [
        "  Bought",
        "    C1's order A buys 50@10.00 by price and time priority; 50 left",
        "  Sold",
        "    C2's order T sells 50@10.00 as the aggressing order",
        "  Stood at that price or better, and got nothing",
        "    C1's order MID, with 100 to buy: it is hidden, and displayed size took every share",
        "    C1's order ICE, with 400 to buy: its refreshed slice had put it at the back, and "
        "earlier orders took every share",
        "    C1's order B, with 100 to buy: earlier orders took every share",
    ]


def test_a_trade_says_how_each_order_got_shares(data):
    assert run("explain", data, "--trade", 3).stdout.splitlines()[2:6] == [
        "    C1's order B buys 100@10.00 by price and time priority",
        "    C1's order ICE buys 100@10.00 by price and time priority; 300 left",
        "    C1's order ICE buys 300@10.00 from an iceberg's refreshed slices, behind the size "
        "that was displayed",
        "    C1's order MID buys 50@10.00 as a hidden order, after all displayed size at its "
        "price; 50 left",
    ]


def test_an_order_tells_what_its_terms_did(data):
    assert story(data, "ICE")[1:4] == [
        "It stands on the book for 500 at 10.00, showing 100",
        "C1's order ICE buys 100@10.00 by price and time priority, in trade 1",
        "It shows a new slice of 100 at the back, with 400 left in all",
    ]
    assert [line for line in story(data, "MID") if "stands" in line] == [
        "It stands on the book for 100 at 10.00, hidden"
    ]
    assert story(data, "PEG")[1::2] == [
        "C2's order PEG is pegged at 10.03",
        "C2's order PEG is pegged at 10.05",
    ]
    assert "because it is post-only" in story(data, "PO")[-1]
    assert "because its minimum quantity could not trade" in story(data, "MIN")[-1]
    assert story(data, "A")[-1].endswith("50 unfilled, because its time in force has run out")


def test_a_busy_pegs_story_is_bounded():
    engine = Engine()
    lines = ["symbol XYZ rules=price_time specialist=none", "market NYSE"]
    lines += ["away_quote NYSE bid=100@9.00", "order P by=C side=buy qty=100 peg=primary"]
    lines += [f"away_quote NYSE bid=100@{10 + n % 2}" for n in range(1_000)] + ["cancel P"]
    [told] = explain_orders((event for line in lines for event in engine.submit(line)), [1])
    happened = told.parts[0].lines
    assert len(happened) == 2 * LINES_KEPT + 1
    assert happened[LINES_KEPT] == (
        "... 1,804 more (places on the book 902, moves of its peg 902); "
        "`aemi export events` has them all"
    )
    assert "is cancelled" in happened[-1]


def test_orders_are_exported_with_their_terms(data):
    rows = list(csv.reader(run("export", data, "orders").stdout.splitlines()))
    assert rows[0][-7:] == [
        *("last_changed", "post_only", "min_qty", "expires", "peg", "offset", "pegged_price")
    ]
    terms = {row[5]: row[-6:] for row in rows}
    assert terms["B"] == ["", "", "", "", "", ""]
    assert terms["A"] == ["", "", "2026-03-11 10:00:05", "", "", ""]
    assert terms["MIN"] == ["", "4000", "", "", "", ""]
    assert terms["PEG"] == ["", "", "", "primary", "0.01", "10.05"]
    objects = map(
        json.loads, run("export", data, "orders", "--format", "jsonl").stdout.splitlines()
    )
    assert [each["order"] for each in objects if each["post_only"] is True] == ["PO"]


def test_a_members_events_are_exported_in_the_rule_sets_words(data):
    rows = list(csv.DictReader(run("export", data, "events", "--member", "C2").stdout.splitlines()))
    assert [row["price"] for row in rows if row["event"] == "pegged"] == ["10.03", "10.05"]
    assert not [row for row in rows if "Rule" in row["words"]]
