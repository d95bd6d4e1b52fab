"""What no scenario can say of the price-time market: its words, its settings and its limits."""

import pytest

from aemi import NewOrder, Venue, events, play
from exchange.model.prices import CENT, DOLLAR, PRICE_MAX, Ticks
from exchange.trading.follow_up import PEG_MOVES_MAX

BUY = "order A by=C1 side=buy qty=300"


def venue_with(*lines):
    venue = Venue()
    for line in lines:
        assert events.Refused not in map(type, venue.submit(line)), line
    return venue


def refusal_of(venue, command):
    [refused] = venue.submit(command)
    return refused.text


@pytest.mark.parametrize("rules", ["aemi", "autoex2004"])
@pytest.mark.parametrize(
    "terms",
    [
        "post_only=true",
        "display=100",
        "min_qty=100",
        "tif=gtd expires=15:30:00",
        "type=good_till_time",
        "peg=primary",
        "peg=midpoint tif=ioc",
        "offset=0.01",
    ],
)
def test_another_rule_sets_refusal_names_this_one(rules, terms):
    venue = venue_with(f"symbol XYZ rules={rules}")
    assert "price_time" in refusal_of(venue, f"{BUY} price=25 {terms}")


@pytest.mark.parametrize("rules", ["aemi", "autoex2004"])
@pytest.mark.parametrize("terms", ["display=100", "expires=15:30:00", "offset=0.01"])
def test_so_does_its_refusal_of_a_replace(rules, terms):
    venue = venue_with(f"symbol XYZ rules={rules} specialist=none", f"{BUY} price=25")
    assert "price_time" in refusal_of(venue, f"replace A {terms}")


@pytest.mark.parametrize(
    "line",
    [
        "order A by=FB side=buy qty=100 price=25 crowd=true",
        "order A by=FB side=buy qty=100 price=25 type=percentage",
        "order A by=FB side=buy qty=100 price=25 type=ppi",
        "order A by=FB side=buy qty=100 price=25 type=g",
        "order A by=FB side=buy qty=100 price=25 type=not_held",
        "cross A by=FB qty=100 price=25 kind=floor",
        "auction A by=FB side=buy qty=100 price=25",
        "enter by=FB",
        "pause",
        "convert R qty=100",
        "halt by=FB",
    ],
)
def test_the_refusal_of_what_needs_a_floor_names_the_rule_set(line):
    resting = "order R by=FB side=buy qty=100 price=24"
    venue = venue_with("member FB role=broker", "symbol XYZ rules=price_time", resting)
    assert "price_time" in refusal_of(venue, line)


@pytest.mark.parametrize(
    "terms, words",
    [
        ("post_only=true", "needs a limit"),
        ("price=25 post_only=true tif=ioc", "cannot be IOC"),
        ("price=25 min_qty=301", "from 1 to the order's size, 300"),
        ("price=25 tif=gtd expires=09:59:59", "is in the past"),
        ("price=25 tif=gtd", "needs `expires`"),
        ("peg=primary", "no price to follow"),
        ("peg=market offset=-25.01", "outside the range"),
        ("peg=market offset=999999999999", "within 200000.00"),
    ],
)
def test_a_refusal_gives_the_cause(terms, words):
    offer = "order S by=C2 side=sell qty=1 price=25.01"
    venue = venue_with("symbol XYZ rules=price_time specialist=none", offer)
    assert words in refusal_of(venue, f"{BUY} {terms}")


@pytest.mark.parametrize(
    "line, text",
    [
        (f"{BUY} stop=24", "The stop is too marketable: put it above the last sale, 25.00"),
        ("resume", "XYZ takes no resume while continuous trading is on"),
        (f"{BUY} price=25.005", "Price 25.005 is not a multiple of the $0.01 tick (Rule 127-AEMI)"),
    ],
)
def test_a_refusal_cites_only_the_rules_that_apply(line, text):
    assert refusal_of(venue_with("symbol XYZ rules=price_time"), line) == text


@pytest.mark.parametrize(
    "terms", [{"peg": "bid"}, {"tif": "gtd", "expires": "soon"}, {"tif": "gtd", "expires": "25:00"}]
)
def test_a_commands_bad_term_is_refused(terms):
    venue = venue_with("symbol XYZ rules=price_time")
    [refused] = venue.submit(NewOrder("A", "C1", "buy", 100, 250_000, **terms))
    assert refused.code == "invalid"


@pytest.mark.parametrize("keys, lot", [("", 1), ("round_lot=100", 100)])
def test_the_defaults_follow_a_change_of_rules(keys, lot):
    venue = venue_with(f"symbol XYZ {keys}")
    listed = next(
        e for e in venue.submit("symbol XYZ rules=price_time") if type(e) is events.Listed
    )
    assert (listed.round_lot, listed.tolerances, listed.tick_test) == (lot, False, False)
    played = play(f"symbol XYZ {keys}", rules="price_time").events[0]
    assert (played.round_lot, played.tolerances, played.tick_test) == (lot, False, False)


def test_a_member_cannot_learn_the_auctions_price_from_a_refusal():
    iceberg = "order I by=C1 side=buy qty=7300 price=20 display=100"
    lines = (
        "member SP role=specialist",
        "symbol XYZ rules=price_time specialist=SP",
        iceberg,
        "halt",
    )
    venue = venue_with(*lines, "order S by=SP side=sell qty=7300 price=19")
    assert refusal_of(venue, "pair_off by=SP price=1") == refusal_of(venue, "pair_off by=SP")
    assert "now 20.00" in refusal_of(venue, "pair_off price=1")


@pytest.mark.parametrize("side, other, price", [("buy", "sell", 250_000), ("sell", "buy", 250_100)])
def test_a_breach_after_a_midpoint_trade_is_quoted_on_the_tick(side, other, price):
    venue = venue_with(
        "symbol XYZ rules=price_time specialist=none tolerances=true",
        "order B by=C1 side=buy qty=100 price=24",
        "order S by=C1 side=sell qty=100 price=26.01",
        f"order M by=C2 side={other} qty=100 peg=midpoint",
    )
    caused = venue.submit(f"order T by=C3 side={side} qty=300")
    quote = next(e for e in caused if type(e) is events.Published and e.condition == "U")
    assert (quote.bid if side == "buy" else quote.ask) == price


def test_a_market_peg_that_takes_many_prices_does_not_move_every_peg_at_each():
    count = 400
    venue = venue_with("symbol XYZ rules=price_time specialist=none")
    venue.submit("order B by=C1 side=buy qty=1 price=1")
    for n in range(count):
        venue.submit(NewOrder(f"S{n}", "C1", "sell", 1, 25 * DOLLAR + n * CENT))
    venue.submit("order LAST by=C1 side=sell qty=1000 price=41")
    for n in range(count):
        venue.submit(NewOrder(f"M{n}", "C2", "buy", 1, peg="midpoint"))
    caused = venue.submit(f"order P by=C3 side=buy qty={count} peg=market")
    moves = [event for event in caused if type(event) is events.Pegged]
    prints = [event.price for event in caused if type(event) is events.Printed]
    assert prints == [25 * DOLLAR + n * CENT for n in range(count)]
    assert len(moves) < PEG_MOVES_MAX + 4 * count
    assert [(move.order.name, move.price) for move in moves[-count:]] == [
        (f"M{n}", 21 * DOLLAR) for n in range(count)
    ]


@pytest.mark.parametrize("increment", [1, 50, 100, 300, 500, 5 * DOLLAR])
def test_ticks_step_through_the_valid_prices(increment):
    ticks = Ticks(increment)
    top = DOLLAR + 4 * increment
    valid = [price for price in range(9_990, top) if price < DOLLAR or price % increment == 0]
    for price in range(valid[1], valid[-2], 1 + increment // 70):
        below, above = [p for p in valid if p < price], [p for p in valid if p > price]
        assert (ticks.add(price, -1), ticks.add(price, 1)) == (below[-1], above[0])
        assert ticks.round_down(price) == (price if price in valid else below[-1])
        assert ticks.round_up(price) == (price if price in valid else above[0])
    assert ticks.add(1, -1) == 1
    assert ticks.add(PRICE_MAX, 1) == PRICE_MAX - PRICE_MAX % increment
