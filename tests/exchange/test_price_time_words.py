"""The words of a price-time symbol's events, which leave out the floor."""

import pickle
import re
from pathlib import Path

import pytest

from aemi import Events, NewOrder, Venue, events, play
from exchange.model.narration import narrate
from exchange.model.settings import SymbolSettings

SCENARIOS = Path(__file__).parents[2] / "config" / "scenarios" / "price_time"
# Rules 126A (routing), 132 (ex-dates) and 135 (busts) hold under every rule set.
FLOOR_WORDS = re.compile(
    r"(?i:auto-ex|parity|pair-off|crowd)|specialist|APQ|Rule (?!126A-|132-|135-)"
)


def words_of(some_events):
    return [row["words"] for row in some_events.rows()]


def test_no_scenario_speaks_of_the_floor():
    paths = sorted(SCENARIOS.glob("*.scenario"))
    assert len(paths) > 20
    for path in paths:
        played = play(path.read_text()).events
        symbols = {each.symbol for each in played.of(events.Listed) if each.rules != "price_time"}
        for row in played.rows():
            if row["event"] != "refused" and row["symbol"] not in symbols:
                assert not FLOOR_WORDS.search(row["words"]), path.name


@pytest.mark.parametrize(
    ("keys", "terms"),
    [
        ("specialist=none", "in lots of 100, with no specialist"),
        ("specialist=none tick=0.05", "in lots of 100, in ticks of 0.05, with no specialist"),
        (
            "rules=price_time specialist=auto",
            "under the price_time rules, in lots of 1, with the market maker AEMI.SPECIALIST",
        ),
    ],
)
def test_a_listing_gives_its_rules_and_tick(keys, terms):
    [listed] = Venue().submit(f"symbol XYZ {keys}").of(events.Listed)
    assert narrate(listed) == f"XYZ is listed, {terms}"


@pytest.fixture
def venue():
    venue = Venue()
    venue.submit("symbol XYZ rules=price_time specialist=none")
    venue.submit("order B by=C side=buy qty=100 price=24.00")
    return venue


def test_an_order_tells_its_terms(venue):
    told = venue.submit(
        "order A by=C side=buy qty=500 peg=primary offset=-0.01 price=25 display=100 "
        "post_only=true tif=gtd expires=15:30:00\n"
        "replace A offset=-0.02 expires=2026-03-20\n"
        "order M by=C side=buy qty=500 price=20 min_qty=300"
    )
    assert words_of(told.of(events.Accepted, events.Replaced)) == [
        "C's order A is accepted: buy 500 as a primary peg, offset -0.01, limit 25.00, gtd, "
        "expiring 2026-03-11 15:30:00, post-only, displaying 100",
        "C's order A is now buy 500 as a primary peg, offset -0.02, limit 25.00, displaying 100, "
        "expiring 2026-03-20, post-only, and takes a new time stamp",
        "C's order M is accepted: buy 500@20.00, day, minimum 300",
    ]
    assert told.rows()[0]["terms_offset"] == -0.01


def test_a_list_keeps_its_words_however_it_is_cut_or_joined(venue):
    traded = venue.submit(NewOrder("S", by="D", side="sell", qty=100))
    extended, added = Events(), Events()
    extended.extend(traded)
    added += traded
    copies = [traded[1:], traded.of(events.Filled), Events() + traded, extended, added]
    for each in [traded, *copies, pickle.loads(pickle.dumps(traded))]:
        assert "buys 100@24.00 by price and time priority\n" in f"{each}\n"
        assert not FLOOR_WORDS.search(f"{each} {each!r} {words_of(each)}")


def test_events_keep_the_words_of_the_rules_that_they_had(venue):
    before = venue.submit("order S by=D side=sell qty=100")
    venue.submit(SymbolSettings("XYZ", specialist="none"))
    after = venue.submit("order T by=D side=sell qty=100 price=30")
    assert "APQ" not in str(before)
    assert "APQ" in str(after)
