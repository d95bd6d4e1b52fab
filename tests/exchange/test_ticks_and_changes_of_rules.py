"""Every rule set keeps to a symbol's own tick, and a symbol survives a change of rules or tick.

AEMI_SEEDS chooses other seeds.
"""

from itertools import product
from random import Random

import pytest

from exchange.engine import Engine
from exchange.model import events
from exchange.model.orders import MARKET_BUY
from exchange.model.prices import DOLLAR, format_price, parse_price
from exchange.model.terms import Rules
from exchange.model.times import MINUTE, SECOND
from flow_of_2004 import FlowOf2004
from invariants import Invariants
from price_time_flow import MEMBERS, TICKS, PriceTimeFlow
from price_time_sessions import START_NS, calendar_of, noted
from random_flow import MARKETS, SYMBOL, RandomFlow, play, spell
from seeds import seeds

FLOWS = {"aemi": RandomFlow, "autoex2004": FlowOf2004, "price_time": PriceTimeFlow}
assert set(FLOWS) == set(Rules.__args__)
KINDS = ["listed", "utp", "etf"]
SPECIALISTS = ["auto", "none", "SP"]


def prices_in(event):
    match event:
        case events.Filed() if event.price != MARKET_BUY:
            return [event.price]
        case events.Printed() | events.Filled() | events.IsoSent() | events.Refiled():
            return [event.price]
        case events.OfficialClose() | events.ImbalancePublished() | events.Corrected():
            return [event.price]
        case events.Published():
            return [event.bid, event.ask]
        case events.Indicated():
            return [event.low, event.high]
        case events.Adjusted():
            return [event.order.price, event.stop]
        case events.Reticked() | events.Listed():
            return [event.last]
    return []


def assert_on_tick(caused, tick):
    for event in caused:
        prices = [price for price in prices_in(event) if price >= DOLLAR]
        assert not any(price % parse_price(tick) for price in prices), event


@pytest.mark.parametrize("tick", TICKS)
@pytest.mark.parametrize("rules", ["aemi", "autoex2004"])
@pytest.mark.parametrize("seed", seeds("1-3"))
def test_every_price_is_on_the_tick(seed, rules, tick):
    random = Random(f"{seed} {rules} {tick}")
    engine = Engine(calendar="exchange", start_ns=START_NS)
    flow = FLOWS[rules](engine, seed, random.choice(KINDS), random.choice(SPECIALISTS), tick=tick)
    invariants = Invariants(engine)
    with noted(FlowOf2004.day(flow)) as lines:
        for line in lines:
            for command, caused in play(engine, line):
                if rules == "aemi":
                    invariants.check(command, caused)
                assert_on_tick(caused, tick)
    assert engine.ledger.trade_count


QUOTE = "quote by=SP bid=500@24.90 ask=500@25.20"
BREACH = (
    "quote by=SP bid=500@24.90 ask=100@25.20,100@27.00",
    "order X by=C1 side=buy qty=300 price=28.50",
    "cancel X",
)
# The rules, the lines that lead to a state with no open order, and how that state is known.
STATES = {
    "halted": ("aemi", [QUOTE, "halt"], lambda post: post.state.phase == "halted"),
    "halted with no floor": ("price_time", [QUOTE, "halt"], lambda post: not post.state.auto_ex),
    "unusual": ("aemi", [QUOTE, "unusual"], lambda post: post.is_unusual),
    "breached": ("aemi", BREACH, lambda post: post.reason == "spread"),
    "breached with no floor": (
        "price_time",
        ["quote by=SP bid=500@24.90 ask=100@25.20,100@25.45", "order X by=C1 side=buy qty=200"],
        lambda post: post.reason == "spread",
    ),
    "gapped": (
        "aemi",
        [QUOTE, "gap side=buy qty=20000 price=25.50"],
        lambda post: post.reason == "gapped_quote",
    ),
    "in a pair-off": ("aemi", [*BREACH, "pair_off_start"], lambda post: post.state.is_pairing),
    "in a pair-off with a price and a queued quote": (
        "aemi",
        [QUOTE, "halt", "pair_off_start price=25.01", "quote by=SP bid=100@24.91 ask=100@25.19"],
        lambda post: post.state.is_pairing,
    ),
    "paused": ("autoex2004", [QUOTE, "pause"], lambda post: post.queue.is_paused),
    "paused with a queued quote": (
        "autoex2004",
        [QUOTE, "pause", "quote by=SP bid=200@24.91 ask=200@25.19"],
        lambda post: post.queue.is_paused,
    ),
    "at work": ("autoex2004", [QUOTE, "work"], lambda post: True),
    "with an exposure": (
        "aemi",
        [
            "quote by=T1 bid=500@24.80 ask=500@25.30",
            "halt",
            "order X by=C1 side=buy qty=900",
            "pair_off price=25.01",
        ],
        lambda post: post.exposures,
    ),
    "with an auto-quote and an emergency quote": (
        "aemi",
        [
            "away_quote NYSE bid=100@24.91 ask=100@25.19",
            "peg by=SP to=nbbo qty=100 spread=9",
            "emergency qty=100",
        ],
        lambda post: post.pegs and post.emergency,
    ),
    "with a quote's shares away": (
        "aemi",
        ["away_quote NYSE ask=100@24.89", QUOTE],
        lambda post: post.isos,
    ),
    "after a trade at half a tick": (
        "price_time",
        [
            "quote by=SP bid=500@24.90 ask=500@25.21",
            "order M by=C1 side=buy qty=100 peg=midpoint",
            "order X by=C2 side=sell qty=100",
        ],
        lambda post: post.last == 250_550,
    ),
}


def run(engine, *lines):
    return [event for line in lines for _, caused in play(engine, line) for event in caused]


def assert_it_trades(engine):
    """Once every order is cancelled, and the operator has ended whatever stopped it."""
    post = engine.posts[SYMBOL]
    run(engine, *(f"away_quote {market}" for market in MARKETS))
    run(engine, *(f"kill {member} off=true" for member in MEMBERS), "indication low=0.01 high=90")
    for _ in range(2):
        run(engine, *(f"cancel_all by={member}" for member in MEMBERS), "wait 5")
        run(engine, "resume", "pair_off")
    price = format_price(post.ticks.round_down(post.last))
    caused = run(
        engine,
        f"order LAST1 by=NEW1 side=buy qty=100 price={price}",
        "order LAST2 by=NEW2 side=short_exempt qty=100",
        "execute LAST2 owner=NEW2",
    )
    assert post.state.phase == "open"
    assert "LAST2" in [event.order.name for event in caused if type(event) is events.Filled], caused


@pytest.mark.parametrize("state", STATES)
def test_a_change_of_rules_or_tick_in_any_state(state):
    old_rules, lines, is_in_state = STATES[state]
    for rules, tick in product(FLOWS, ["0.01", *TICKS]):
        engine = Engine()
        symbol = "symbol XYZ kind=etf specialist=SP last=25.05 round_lot=100 tolerances=true"
        run(engine, *PriceTimeFlow(engine, 0).declarations(), spell(symbol, rules=old_rules))
        caused = run(engine, *lines)
        assert is_in_state(engine.posts[SYMBOL])
        caused += run(engine, spell(symbol, rules=rules, tick=tick))
        assert not [event for event in caused if type(event) is events.Refused]
        caused = run(engine, "order B by=C1 side=buy qty=100", "pair_off", "wait 200")
        assert_on_tick([event for event in caused if type(event) is events.Printed], tick)
        assert_it_trades(engine)


@pytest.mark.parametrize("seed", seeds("1-6"))
def test_changes_of_rules_and_tick_in_a_random_session(seed):
    """Under the exchange's calendar, it spans the opening or the close."""
    random = Random(seed)
    start_ns = START_NS + random.choice([28, 415, 418]) * MINUTE
    engine = Engine(calendar=calendar_of(seed), start_ns=start_ns)
    changes = 0

    def session():
        nonlocal changes
        for number in range(12):
            rules, tick = random.choice(list(FLOWS)), random.choice(["0.01", *TICKS])
            terms = random.choice(KINDS), random.choice(SPECIALISTS)
            flow = FLOWS[rules](engine, f"{seed} {number}", *terms, tick=tick)
            flow.name = lambda: f"N{random.getrandbits(40)}"
            *declarations, symbol = flow.settings()
            yield from (f"cancel_all by={member}" for member in MEMBERS if number)
            yield from () if number else declarations
            yield symbol
            changes += engine.posts[SYMBOL].settings.rules == rules
            yield from (flow.line() for _ in range(random.randint(5, 60)))

    with noted(session()) as lines:
        for line in lines:
            run(engine, line)
    assert changes > 1
    if calendar_of(seed) == "exchange":
        run(engine, f"wait {(START_NS + 26 * 60 * MINUTE - engine.now_ns) // SECOND}")
    assert_it_trades(engine)
