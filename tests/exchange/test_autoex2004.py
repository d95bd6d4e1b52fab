"""Auto-Ex 2004: the rotation, the built-in specialist, the close, and random days."""

from collections import Counter
from fractions import Fraction
from pathlib import Path
from random import Random

import pytest

import exchange
from exchange.day.pair_off_preview import preview_pair_off
from exchange.engine import Engine
from exchange.model.events import (
    Cancelled,
    Filled,
    Handed,
    Printed,
    Published,
    Refused,
    StateChanged,
)
from exchange.model.prices import format_price
from exchange.model.times import SECOND
from exchange.scenarios.script import parse_script
from exchange.snapshots.loading import load
from exchange.snapshots.saving import save
from flow_of_2004 import FlowOf2004
from random_flow import play
from stored import through_bytes

ROOT = Path(__file__).parents[2]


def dealt(traders, sizes, date="2026-03-11"):
    """The crowd's fills, as member and shares."""
    lines = [f"date {date}", "at 10:00:00", "symbol XYZ kind=etf rules=autoex2004"]
    lines += ["member SP role=specialist", *(f"member T{n} role=trader" for n in range(traders))]
    for n, size in enumerate(sizes):
        lines.append("quote by=SP bid=5000@24.99 ask=5000@25.01")
        lines.append(f"order O{n} by=C side={('buy', 'sell')[n % 2]} qty={size}")
    fills = [e for e in exchange.play("\n".join(lines)).events if isinstance(e, Filled)]
    return [(fill.order.member, fill.qty) for fill in fills if fill.order.member != "C"]


@pytest.mark.parametrize(
    ("traders", "percent"),
    [(0, 100), (1, 60), (2, 40), (4, 40), (5, 30), (7, 30), (8, 25), (15, 25), (16, 20)],
)
def test_a_day_meets_the_target_ratios(traders, percent):
    sizes = Random(traders).choices(range(100, 2_100, 100), k=60)
    shares = Counter()
    for member, qty in dealt(traders, sizes):
        shares[member] += qty
    assert shares.total() == sum(sizes)
    assert shares["SP"] == pytest.approx(sum(sizes) * percent / 100, abs=200)
    for n in range(traders):
        target = sum(sizes) * (100 - percent) / 100 / traders
        assert shares[f"T{n}"] == pytest.approx(target, abs=200)


def test_the_date_seeds_the_rotation():
    same, again, other = (dealt(5, [100] * 20, f"2026-03-{day}") for day in (11, 11, 12))
    assert same == again != other


def market(*lines):
    engine = Engine(calendar="exchange")
    opened = [f"{line} state=open" if line.startswith("symbol") else line for line in lines]
    submit(engine, "member SP role=specialist", "market NYSE", *opened)
    return engine


def submit(engine, *lines):
    events = [event for line in lines for _, caused in play(engine, line) for event in caused]
    assert not [event for event in events if isinstance(event, Refused)]
    return events


def restarted(engine):
    return load(through_bytes(save(engine)))


def specialists_ratio(traders):
    """The schedule of Commentary .05 to the rule that Rule 128A replaced."""
    schedule = [(16, 20), (8, 25), (5, 30), (2, 40), (1, 60), (0, 100)]
    return Fraction(next(percent for least, percent in schedule if traders >= least), 100)


@pytest.mark.parametrize("count", [1, 2, 5, 9, 18])
@pytest.mark.parametrize("seed", range(3))
def test_the_ratios_are_met_however_traders_sign_on_and_off(seed, count):
    random, names = Random(seed), [f"T{n}" for n in range(count)]
    engine = market(
        "symbol XYZ kind=etf rules=autoex2004 specialist=SP",
        *(f"member {name} role=trader" for name in names),
    )
    signed_on, owed = set(names), Counter()
    for n in range(200):
        for name in random.sample(names, random.choice([1, 1, count, random.randint(0, count)])):
            submit(engine, f"{'leave' if name in signed_on else 'enter'} by={name}")
            signed_on ^= {name}
        lots = random.choice([1, 1, 1, 1, 2, 3, 7, 5_000_001])
        lines = (
            "quote by=SP bid=999999900@24.99 ask=999999900@25.01",
            f"order O{n} by=C side={random.choice(['buy', 'sell'])} qty={lots * 100}",
        )
        twin = restarted(engine) if n % 40 == 39 else None
        events = submit(engine, *lines)
        assert twin is None or submit(twin, *lines) == events
        ratio = specialists_ratio(len(signed_on))
        owed["SP"] += lots * ratio
        owed.update({name: lots * (1 - ratio) / len(signed_on) for name in signed_on})
        for fill in (e for e in events if isinstance(e, Filled) and e.order.member != "C"):
            assert fill.order.member in signed_on | {"SP"}
            owed[fill.order.member] -= fill.qty // 100
        assert all(abs(lots) <= 2 for lots in owed.values()), owed


def test_a_snapshot_keeps_manual_quotes_and_the_order_of_a_pause():
    engine = market(
        "member T role=trader",
        "symbol XYZ kind=etf rules=autoex2004 specialist=SP",
        "quote by=SP bid=1000@24.90 ask=1000@25.10",
        "away_quote NYSE bid=500@24.95 automated=false",
        "pause",
        "order S1 by=C side=sell qty=100",
        "quote by=T bid=100@24.91 ask=100@26.00",
        "order S2 by=C side=sell qty=100",
    )
    engine = restarted(engine)
    causes = [event.cause for event in submit(engine, "resume") if isinstance(event, Handed)]
    assert causes == ["trade_through", "crowd_bid_or_offer"]
    submit(engine, "cancel_all by=SP")
    assert (engine.posts["XYZ"].apq.bid, engine.posts["XYZ"].apq.ask) == (0, 0)


@pytest.mark.parametrize("kind", ["listed", "utp", "etf"])
@pytest.mark.parametrize("side", ["buy", "sell"])
@pytest.mark.parametrize("terms", ["", "type=all_or_none", "price={far}", "price={near}"])
def test_vast_orders_leave_the_built_in_specialist_trading(kind, side, terms):
    engine = market(f"symbol XYZ kind={kind} last=25.00 rules=autoex2004 specialist=auto", "wait 1")
    post, sign = engine.posts["XYZ"], 1 if side == "buy" else -1
    terms = terms.format(far=25 + 5 * sign, near=25 + sign)
    for n in range(3):
        events = submit(engine, f"order V{n} by=C side={side} qty=50000000 {terms}", "wait 3")
        reasons = [event.reason for event in events if isinstance(event, Cancelled)]
        assert reasons == ([] if "price" in terms else ["unfilled_market"])
        assert not post.handed and abs(post.position) <= post.settings.position_max
    assert "all_or_none" in terms or sign * (post.last - 250_000) >= 10_000
    for n, each in enumerate(["buy", "sell", "sell", "buy"]):
        events = submit(engine, f"order O{n} by=D side={each} qty=300", "wait 3")
        assert sum(e.qty for e in events if isinstance(e, Filled) and e.order.member == "D") == 300


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_auto_ex_stops_at_the_built_in_specialists_limit(side):
    keys = "position_max=7000 crowd_quantity=100000"
    engine = market(f"symbol XYZ kind=etf rules=autoex2004 specialist=auto {keys}", "wait 1")
    orders = [f"order O{n} by=C side={side} qty=3000" for n in range(4)]
    submit(engine, "pause", *orders, "resume", "wait 5")
    post = engine.posts["XYZ"]
    assert abs(post.position) == 7_000 and not post.handed
    assert (post.apq.bid_size, post.apq.ask_size) == ((5_000, 0) if side == "buy" else (0, 5_000))


@pytest.mark.parametrize("kind", ["listed", "utp"])
@pytest.mark.parametrize("seed", range(40))
def test_the_close_is_as_previewed_and_on_the_right_side(seed, kind):
    random = Random(seed)
    engine = market(
        f"symbol XYZ kind={kind} last=25.00 rules=autoex2004 specialist=SP",
        "quote by=SP bid=1000@24.97 ask=1000@25.03",
    )
    limits = []
    for n in range(8):
        side, qty = random.choice(["buy", "sell"]), random.randint(1, 5) * 100
        price = random.choice([0, 250_000 + random.choice([-9, -3, 3, 9]) * 100])
        terms = f"price={format_price(price)}" if price else ""
        terms += " tif=close" if n < 5 else ""
        submit(engine, *["wait 21570"] * (n == 5), f"order O{n} by=C side={side} qty={qty} {terms}")
        limits.append((qty if side == "buy" else -qty, price))

    def excess(at):
        return sum(qty for qty, price in limits if not price or qty * (price - at) > 0)

    submit(engine, "wait 30")
    foretold = preview_pair_off(engine.posts["XYZ"])
    prints = [event for event in submit(engine, "pair_off") if isinstance(event, Printed)]
    assert {each.price for each in prints} <= {foretold.price}
    assert sum(each.qty for each in prints) == foretold.paired + abs(foretold.excess)
    if excess(250_300) > 0 or excess(249_700) < 0:
        assert foretold.price == (250_300 if excess(250_300) > 0 else 249_700)
    elif not excess(250_000):
        assert foretold.price == 250_000


def test_nothing_flickers_in_the_last_minute():
    engine = market(
        "symbol XYZ kind=etf rules=autoex2004 specialist=SP",
        "quote by=SP bid=1000@24.97 ask=1000@25.03",
        "order M by=C side=buy qty=100 tif=close",
        "wait 21550",
        "unusual",
    )
    events = submit(engine, "resume", "wait 49.5")
    assert [event.condition for event in events if isinstance(event, Published)] == ["R"]
    assert [event.auto_ex for event in events if isinstance(event, StateChanged)] == [False]


def check_held_orders(post, held_since):
    """The built-in specialist works orders while the market is open and nothing else is due."""
    now_ns = post.ledger.now_ns
    can_work = post.state.phase == "open" and post.state.due in ("none", "imbalance")
    can_work = can_work and not post.queue.is_paused
    held = [o for o in post.handed.values() if can_work and o.round_lot_shares()]
    since = {order.name: held_since.get(order.name, now_ns) for order in held}
    assert all(now_ns - time_ns < 10 * SECOND for time_ns in since.values()), since
    return since


@pytest.mark.parametrize("specialist", ["auto", "none", "SP"])
@pytest.mark.parametrize("kind", ["listed", "utp", "etf"])
@pytest.mark.parametrize("seed", [0, 1, 9, 22, 37])
def test_a_random_day(seed, kind, specialist):
    engine = Engine(
        calendar="exchange", start_ns=parse_script("at 09:20:00\nsymbol X", None).start_ns
    )
    flow = FlowOf2004(engine, seed, kind, specialist)
    bought, prints, held_since = 0, 0, {}
    for line in flow.day():
        print(line)
        for steps, (_, events) in enumerate(play(engine, line)):
            assert steps < 5_000, "it does not come to rest"
            prints += sum(isinstance(event, Printed) for event in events)
            for fill in (event for event in events if isinstance(event, Filled)):
                order, sign = fill.order, 1 if fill.order.side.startswith("buy") else -1
                assert fill.qty > 0 and order.filled <= order.qty
                assert not order.price or sign * (order.price - fill.price) >= 0
                bought += 0 if fill.market else sign * fill.qty
        if engine.posts:
            owed = flow.post.exposures.values()
            assert bought + sum(e.qty if e.is_buy else -e.qty for e in owed) == 0
            if specialist == "auto":
                held_since = check_held_orders(flow.post, held_since)
    assert prints
    assert flow.post.state.phase == "closed" and not flow.post.handed


def outcome(events, name):
    parts = []
    for event in events:
        if isinstance(event, Filled) and event.order.name == name:
            where = f" at {event.market}" if event.market else ""
            parts.append(f"{event.qty}@{event.price / 10_000:.2f}{where}")
        elif isinstance(event, Handed) and event.order.name == name:
            parts.append(f"held for `{event.cause}`")
    return ", ".join(parts)


@pytest.mark.parametrize("name", ["B1", "S2"])
def test_the_rulebooks_comparison(name):
    text = (ROOT / "config/scenarios/autoex2004/comparison.scenario").read_text()
    old, new = (outcome(exchange.play(text, rules=r).events, name) for r in ("autoex2004", "aemi"))
    assert f"| `{name}` | {old} | {new} |" in (ROOT / "docs/rulebook/auto-ex-2004.md").read_text()
