"""The demo's order flow, in virtual time."""

from collections import Counter
from random import Random

import pytest

from aemi import events
from exchange.engine import START_NS, Engine
from exchange.model.command_syntax import parse_line
from exchange.model.prices import PENNIES
from exchange.model.times import SECOND
from exchange.simulation.members import ORDERS_MAX
from exchange.simulation.order_flow import STEP_NS, OrderFlow
from exchange.simulation.price_walk import PriceWalk
from gateways.settings import load_settings

MARKETS = ["NYSE", "ARCA", "INET"]


def market(*symbols, **options):
    engine, settings = Engine(**options), load_settings(None)
    declarations = [stub.declared for stub in settings.markets]
    for declaration in declarations + (list(map(parse_line, symbols)) or settings.symbols):
        engine.submit(declaration)
    return engine


def run(engine, flow, seconds, step_ns=STEP_NS):
    for _ in range(seconds * SECOND // step_ns):
        yield from engine.advance(engine.now_ns + step_ns)
        for command in flow.due(engine.now_ns):
            yield from engine.submit(command)


def sight(event):
    match event:
        case events.Filled():
            return event.step
        case events.StateChanged():
            return "resumption" if event.auto_ex else "breach"
        case events.Accepted():
            return event.role
    return event.__struct_config__.tag


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_first_two_minutes_show_what_makes_this_market_different(seed):
    engine = market()
    seen = Counter(map(sight, run(engine, OrderFlow(seed, engine.posts, MARKETS, True), 120)))
    wanted = "parity customer_parity reserve away elected breach resumption broker trader"
    assert [sight for sight in wanted.split() if not seen[sight]] == []
    assert seen["refused"] <= 2
    assert seen["breach"] <= 12


def test_a_seed_gives_the_same_events_again_and_another_does_not():
    def events_of(seed):
        engine = market()
        return list(run(engine, OrderFlow(seed, engine.posts, MARKETS, True), 5))

    assert events_of(7) == events_of(7) != events_of(8)


def test_for_an_hour_the_book_is_bounded_and_the_price_is_sane():
    engine = market("symbol CURB last=4.20")
    flow, post = OrderFlow(1, engine.posts, MARKETS, True), engine.posts["CURB"]
    for _ in range(12):
        prints = [e.price for e in run(engine, flow, 300, 2 * SECOND) if type(e) is events.Printed]
        assert len(prints) > 100
        assert 36_000 < min(prints) <= max(prints) < 48_000
        assert len(post.live_orders()) < 1.5 * ORDERS_MAX


@pytest.mark.parametrize("price", [3, 8_500, 42_000, 5_853_300])
def test_a_price_stays_in_its_range_for_a_week_and_follows_a_split(price):
    walk = PriceWalk(Random(1), price, PENNIES)
    for _ in range(7 * 1_440):
        walk.step(60, walk.price)
        assert abs(walk.price - price) <= price / 10 + PENNIES.size_at(price)
    walk.step(1, 100 * price)
    assert walk.price > 90 * price


@pytest.mark.parametrize(
    "terms",
    [
        "last=0.0003",
        "last=1.00 specialist=none",
        "last=200000 round_lot=7",
        "rules=autoex2004 kind=etf",
    ],
)
def test_any_symbol_trades_through_an_opening(terms):
    engine = market(f"symbol XYZ {terms}", calendar="exchange", start_ns=START_NS - 1_830 * SECOND)
    seen = Counter(map(sight, run(engine, OrderFlow(1, engine.posts, MARKETS, True), 200, SECOND)))
    assert seen["printed"] > 10


def test_markets_alone_only_quote_and_never_cross():
    engine = market("symbol XYZ")
    flow, post = OrderFlow(1, engine.posts, MARKETS, False), engine.posts["XYZ"]
    bids = set()
    for _ in range(120):
        assert "printed" not in map(sight, run(engine, flow, 1))
        bids.add(post.away_bids.best_price())
        assert 0 < post.away_bids.best_price() < post.away_asks.best_price()
    assert len(bids) > 3


def test_what_a_leap_of_the_clock_passes_over_never_happens():
    engine = market()
    flow = OrderFlow(1, engine.posts, MARKETS, True)
    list(run(engine, flow, 1))
    seen = Counter(map(sight, run(engine, flow, 86_400, 86_400 * SECOND)))
    assert 0 < seen["off_floor"] < 100


def flow_in_one_symbol(terms, seconds, markets=MARKETS, **options):
    engine = market(f"symbol XYZ {terms}", **options)
    return list(run(engine, OrderFlow(1, engine.posts, markets, True), seconds))


def test_with_no_floor_the_members_send_each_order_type_and_none_is_refused():
    played = flow_in_one_symbol("rules=price_time", 150)
    accepted = [event for event in played if type(event) is events.Accepted]
    terms = [event.terms for event in accepted if event.terms]
    assert {each.peg for each in terms} == {None, "primary", "market", "midpoint"}
    for name in ("post_only", "min_qty", "expires_ns", "offset"):
        assert any(getattr(each, name) for each in terms), name
    assert any(event.display for event in accepted)
    assert not any(event.crowd for event in accepted)
    seen = Counter(map(sight, played))
    assert seen["hidden"] and seen["away"] and not seen["refused"] and not seen["breach"]


@pytest.mark.parametrize("markets", [MARKETS, []])
@pytest.mark.parametrize(
    "terms",
    [
        "rules=price_time tick=0.0001 kind=etf",
        "rules=price_time tick=5",
        "rules=price_time tick=0.03 last=1.02 specialist=none",
        "rules=price_time last=0.0003",
        "rules=price_time round_lot=7 display_min=500 tolerances=true",
        "rules=aemi tick=0.25 kind=etf",
    ],
)
def test_any_tick_trades_through_an_opening(terms, markets):
    start_ns = START_NS - 1_820 * SECOND
    seen = Counter(
        map(sight, flow_in_one_symbol(terms, 80, markets, calendar="exchange", start_ns=start_ns))
    )
    assert seen["printed"] > 20
    assert seen["refused"] <= 2 and not seen["faulted"]
