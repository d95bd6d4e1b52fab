"""Every order type meets every interruption, and then a second, on both sides of the market.

Each case is a short seeded day. The order enters before the interruption or during it, among random
orders. The invariants hold after every command, the audit is clean, and next morning the order is
over unless it is good till cancelled.
"""

from contextlib import contextmanager
from datetime import date, time
from itertools import count
from random import Random

import pytest

from audited import restated, violations
from exchange.engine import Engine
from exchange.model import events
from exchange.model.prices import PENNIES, format_price
from exchange.model.times import SECOND, new_york_ns
from exchange.snapshots.loading import load
from exchange.snapshots.saving import save
from invariants import Invariants
from random_flow import play
from stored import through_bytes

LAST = 200_000
# Each type's command. A number in braces is the price so many ticks towards the other side. The
# market starts five ticks either side of the last sale.
ORDER_TYPES = {
    "limit": "order O by=C1 side={side} qty=800 price={0}",
    "marketable limit": "order O by=C1 side={side} qty=2500 price={12}",
    "market": "order O by=C1 side={side} qty=1500",
    "gtc": "order O by=C1 side={side} qty=800 price={1} tif=gtc",
    "ioc": "order O by=C1 side={side} qty=2500 price={12} tif=ioc",
    "fok": "order O by=C1 side={side} qty=300 price={5} tif=fok",
    "iso": "order O by=C1 side={side} qty=2500 price={12} type=iso",
    "its": "order O by=C1 side={side} qty=2500 price={12} type=its",
    "hit or take": "order O by=C1 side={side} qty=1250 price={12} type=hit_take",
    "crowd": "order O by=B1 side={side} qty=800 price={0}",
    "reserve": "order O by=B1 side={side} qty=3000 price={2} display=200",
    "stop": "order O by=C1 side={side} qty=800 stop={6}",
    "stop limit": "order O by=C1 side={side} qty=800 stop={6} price={8}",
    "tick-sensitive": "order O by=C1 side={tick_side} qty=800",
    "odd lot": "order O by=C1 side={side} qty=60",
    "mixed lot": "order O by=C1 side={side} qty=1250 price={6}",
    "percentage": "order O by=B1 side={side} qty=3000 price={12} type=percentage "
    "convert_spread=0.20 convert_qty=200 destabilizing=true specialist_parity=true",
    "ppi": "order O by=SP side={side} qty=2000 price={0} type=ppi",
    "opening": "order O by=C1 side={side} qty=800 tif=open",
    "market on close": "order O by=C1 side={side} qty=800 tif=close",
    "limit on close": "order O by=B1 side={side} qty=850 price={4} tif=close",
    "cash close": "order O by=C1 side={side} qty=800 tif=cash_close",
    "specialist's own": "order O by=SP side={side} qty=800 price={1}",
    "quote": "quote by=T1 {quoted}=900@{6} {contra_quoted}=900@{15}",
    "cross": "cross O by=C1 qty=1500 price={5} post=true",
    "auction cross": "cross O by=C1 qty=800 price={0} kind=auction improve={side} post=true",
    "auction trade": "auction O by=B1 side={side} qty=2500 price={5}",
}
ETF_ONLY = {"cash close", "quote", "cross", "auction cross"}
INTERRUPTIONS = {}


class Day:
    """One symbol's day. After a restart, the restarted engine must give the same events."""

    def __init__(self, seed, kind, is_buy):
        self.random = Random(seed)
        self.is_buy = is_buy
        self.engine = Engine(calendar="exchange", start_ns=at(time(15, 30)))
        self.restarted = None
        self.invariants = Invariants(self.engine)
        self.entries = [restated(self.engine)]
        self.lines = []
        self.names = count(1)
        roles = {"SP": "specialist", "B1": "broker", "B2": "broker", "T1": "trader"}
        for member, role in roles.items():
            self.send(f"member {member} role={role}")
        self.send("market NYSE respond=manual")
        close = "close=16:15 tick_test=true" if kind == "etf" else ""
        self.send(f"symbol XYZ kind={kind} last=20.00 specialist=SP {close}")
        self.post = self.engine.posts["XYZ"]

    def send(self, line, *ticks):
        """Returns the events. `ticks` are more prices for the line, after the first sixteen."""
        sign = 1 if self.is_buy else -1
        prices = [format_price(PENNIES.add(LAST, sign * n)) for n in [*range(16), *ticks]]
        words = [("buy", "buy_minus", "bid"), ("sell", "short", "ask")][::sign]
        (side, tick_side, quoted), (contra, _, contra_quoted) = words
        line = line.format(
            *prices,
            side=side,
            tick_side=tick_side,
            quoted=quoted,
            contra=contra,
            contra_quoted=contra_quoted,
        )
        self.lines.append(line)
        played = []
        for command, caused in play(self.engine, line):
            self.invariants.check(command, caused)
            self.entries.append((self.engine.now_ns, command, caused))
            played.append((command, caused))
        assert self.restarted is None or list(play(self.restarted, line)) == played
        return [event for _, caused in played for event in caused]

    def open(self):
        self.send("quote by=SP {quoted}=500@{16} {contra_quoted}=500@{5},500@{9}", -5)
        self.send("emergency by=SP at_or_below=100 qty=300 ticks=15")
        self.send("order FAR by=B2 side={contra} qty=900 price={7} display=300")
        self.send("pair_off")

    def trade(self):
        """A few random orders, mostly against the order under test."""
        for _ in range(self.random.randint(1, 3)):
            side = self.random.choice(["{contra}", "{contra}", "{side}"])
            by, qty = self.random.choice(["C2", "B2"]), self.random.choice([70, 200, 450, 1000])
            order = f"order R{next(self.names)} by={by} side={side} qty={qty} price={{16}}"
            self.send(order, self.random.randint(-6, 8))

    def wait_until(self, time_ns):
        self.send(f"wait {max(0, time_ns - self.engine.now_ns) / SECOND}")

    def pair_off(self):
        self.send("indication low=15.00 high=25.00")
        self.send(
            self.random.choice(["pair_off", "pair_off price={16}"]), self.random.randint(-8, 8)
        )
        self.send("pair_off")


def at(clock, day=11):
    return new_york_ns(date(2026, 3, day), clock)


def interruption(function):
    INTERRUPTIONS[function.__name__] = contextmanager(function)
    return function


@interruption
def routing(day):
    day.send("away_quote NYSE {contra_quoted}=600@{16}", -1)
    day.send("away_quote NYSE {contra_quoted}=600@{16}", day.random.choice([-1, 4]))
    yield
    day.send(f"order R{next(day.names)} by=C2 side={{side}} qty=200 price={{5}}")
    day.send(day.random.choice(["wait 0.1", "wait 2", "unusual"]))
    for iso in list(day.post.isos.values()):
        filled = day.random.choice([0, iso.qty, iso.qty // 2 + 30 if iso.qty > 60 else 0])
        day.send(f"away_report NYSE iso={iso.id} filled={filled}")
    day.pair_off()


@interruption
def a_breach(day):
    day.send(f"order R{next(day.names)} by=C2 side={{contra}} qty=9000")
    assert not day.post.state.auto_ex
    yield
    day.send("away_quote NYSE {contra_quoted}=200@{16}", -2)
    day.pair_off()


@interruption
def a_halt(day):
    day.send(f"halt regulatory={day.random.choice([True, False])}")
    yield
    day.pair_off()


@interruption
def a_pair_off(day):
    day.send("gap side={side} qty=2000 price={16}", 40)
    day.send(f"order R{next(day.names)} by=C2 side={{contra}} qty=700")
    day.send("pair_off_start")
    yield
    day.send(day.random.choice(["cancel O", "replace O price={3}", "cancel_all by=SP", "status O"]))
    day.send(day.random.choice(["leave by=B2", "wait 1", "wait 4"]))
    day.pair_off()


@interruption
def the_close(day):
    day.send(f"order R{next(day.names)} by=C2 side={{contra}} qty=1200 tif=close")
    day.wait_until(day.post.ledger.day.closes_ns - SECOND // 2)
    yield
    day.send("wait 1")
    day.pair_off()
    day.wait_until(day.post.closes_ns())
    day.pair_off()


@interruption
def a_replace(day):
    yield
    changes = ["qty=300", "qty=5000", "price={9}", "price={16}", "display=100", "stop={10}"]
    for change in day.random.sample(changes, 2):
        day.send(f"replace O {change}", -3)


@interruption
def a_restart(day):
    day.restarted = load(through_bytes(save(day.engine)))
    yield
    day.restarted = load(through_bytes(save(day.engine)))


def play_day(order_type, first, seed):
    """Returns whether the order was accepted."""
    is_buy, is_during, is_etf = seed & 1, seed & 2, seed & 4 or order_type in ETF_ONLY
    day = Day(f"{order_type} {first} {seed}", "etf" if is_etf else "listed", is_buy)
    second = day.random.choice([name for name in INTERRUPTIONS if name != first])
    line = ORDER_TYPES[order_type]
    try:
        if order_type != "opening":
            day.open()
        answer = [] if is_during else day.send(line)
        with INTERRUPTIONS[first](day):
            answer = answer or day.send(line)
            day.trade()
            if second in ("routing", "a_replace", "a_restart"):
                with INTERRUPTIONS[second](day):
                    day.trade()
        with INTERRUPTIONS[second](day):
            day.trade()
        with INTERRUPTIONS["the_close"](day):
            day.send("wait 0.1")
        day.wait_until(at(time(9), day=12))
        assert violations(day.entries) == []
        assert [order for order in day.post.live_orders() if order.tif != "gtc"] == []
        assert not day.post.sweeps and not day.post.queue.changes
    except Exception as error:
        error.add_note("\n".join(day.lines))
        raise
    return not any(isinstance(event, events.Refused) for event in answer)


@pytest.mark.parametrize("first", INTERRUPTIONS)
@pytest.mark.parametrize("order_type", ORDER_TYPES)
def test_an_order_type_meets_an_interruption(order_type, first):
    accepted = [play_day(order_type, first, seed) for seed in range(8)]
    assert sum(accepted) >= 4
