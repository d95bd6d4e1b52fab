"""Auto-Ex 2004: the rotation, random days, and the rulebook's comparison."""

from collections import Counter
from pathlib import Path
from random import Random

import pytest

import exchange
from exchange.engine import Engine
from exchange.model.events import Filled, Handed, Printed
from exchange.model.times import SECOND
from exchange.scenarios.script import parse_script
from flow_of_2004 import FlowOf2004
from random_flow import play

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


def check_held_orders(post, held_since):
    """The built-in specialist works orders while the market is open and nothing else is due."""
    now_ns = post.ledger.now_ns
    can_work = post.state.phase == "open" and post.state.due == "none"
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
