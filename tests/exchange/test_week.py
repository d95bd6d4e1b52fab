"""Days on end of random flow: the exchange opens, closes and rolls with nobody touching it."""

from collections import Counter
from datetime import date, time, timedelta
from itertools import groupby, takewhile
from random import Random

import pytest

from exchange.engine import Engine
from exchange.model import events
from exchange.model.times import MINUTE, SECOND, in_new_york, new_york_ns
from invariants import Invariants
from random_flow import RandomFlow, play

SYMBOLS = {
    "LST": ("listed", None),
    "UTP": ("utp", None),
    "ETF": ("etf", None),
    "LATE": ("etf", "16:15"),
}
# From the first day, each day's closing hour. 0 is a weekend or a holiday.
STRETCHES = {
    "clock change": (date(2026, 3, 6), [16, 0, 0, 16]),
    "expiration and Good Friday": (date(2025, 4, 16), [16, 16, 0, 0, 0, 16]),
    "expiration, Thanksgiving and a half day": (date(2026, 11, 20), [16, 0, 0, 16, 16, 16, 0, 13]),
}
BREACHES = ("spread", "momentum", "gap_trade")
BURST = 80


class Market:
    """Checks every command. A failure shows the lines that led to it."""

    def __init__(self, seed, specialist, calendar, first_day):
        self.engine = Engine(calendar=calendar, start_ns=new_york_ns(first_day, time()))
        self.invariants = Invariants(self.engine)
        self.random = Random(seed)
        self.specialist = specialist
        self.lines, self.heard, self.breached_ns = [], [], {}
        self.flows = [
            RandomFlow(self.engine, f"{seed} {first_day}", kind, specialist, symbol, close)
            for symbol, (kind, close) in SYMBOLS.items()
        ]
        for flow in self.flows:
            for line in flow.settings():
                self.play(line)

    def play(self, line):
        self.lines.append(line)
        try:
            for command, caused in play(self.engine, line):
                self.invariants.check(command, caused)
                self.heard += caused
                self._check_delays(caused)
        except Exception as error:
            error.add_note("\n".join(self.lines))
            raise

    def wait_until(self, time_ns):
        self.play(f"wait {max(0, time_ns - self.engine.now_ns) / SECOND:.3f}")

    def trade(self, time_ns, length=BURST):
        """A burst of commands from that time, which takes no longer than four minutes."""
        self.wait_until(time_ns)
        for _ in range(length):
            line = self.random.choice(self.flows).line()
            is_late = self.engine.now_ns > time_ns + 3 * MINUTE and line.startswith("wait")
            if not is_late:
                self.play(line)

    def end_stoppages(self):
        """Halts, delays and unusual conditions are the operator's to end."""
        self.play("wait 3")  # for any pair-off that is under way to lapse
        for symbol, post in self.engine.posts.items():
            if not post.state.auto_ex and (post.reason != "none" or self.specialist == "SP"):
                self.play(f"indication symbol={symbol} low=0.01 high=100")
                self.play(f"pair_off symbol={symbol}")

    def _check_delays(self, caused):
        now_ns = self.engine.now_ns
        for since_ns in self.breached_ns.values():
            assert self.specialist == "SP" or now_ns - since_ns <= 10 * SECOND, "stuck in a breach"
        for event in caused:
            if type(event) is events.StateChanged:
                since_ns = self.breached_ns.pop(event.symbol, now_ns)
                if event.reason in BREACHES:
                    self.breached_ns[event.symbol] = since_ns
        for post in self.engine.posts.values():
            for exposure in post.exposures.values():
                assert now_ns - exposure.since_ns <= 3 * MINUTE, "an exposure is not allocated"

    def open_orders(self):
        """Each one's time in force."""
        symbols = self.invariants.symbols.values()
        return {number: seen.orders[number].tif for seen in symbols for number in seen.live}

    def phases(self):
        return {post.state.phase for post in self.engine.posts.values()}


def trade_a_day(market, day, hour):
    opens_ns, closes_ns = new_york_ns(day, time(9, 30)), new_york_ns(day, time(hour))
    for minutes in (-40, -10):
        market.trade(opens_ns + minutes * MINUTE)
    assert market.phases() <= {"preopen", "halted"}
    market.trade(opens_ns - SECOND)
    market.wait_until(opens_ns + 5 * SECOND)
    market.end_stoppages()
    for minutes in (-120, -22, -19, -11):
        market.trade(closes_ns + minutes * MINUTE)
        market.end_stoppages()
    for time_ns in (closes_ns - 3 * SECOND, closes_ns + 15 * MINUTE - 3 * SECOND):
        market.trade(time_ns)
        market.wait_until(time_ns + 5 * MINUTE)
        market.end_stoppages()
    market.wait_until(closes_ns + 30 * MINUTE)


def run_days(seed, specialist, first_day, hours):
    market = Market(seed, specialist, "exchange", first_day)
    seen = Counter()
    for number, hour in enumerate(hours):
        day = first_day + timedelta(number)
        carried = market.open_orders()
        market.heard.clear()
        market.wait_until(new_york_ns(day, time(8)))
        assert market.open_orders() == carried, "a GTC order was not carried over"
        if hour:
            trade_a_day(market, day, hour)
        else:
            market.trade(new_york_ns(day, time(10)))
            market.wait_until(new_york_ns(day, time(17)))
        assert market.phases() == {"closed"}
        assert set(market.open_orders().values()) <= {"gtc"}, "a day order did not expire"
        for symbol, (_, close) in SYMBOLS.items():
            check_hours(market, symbol, hour and time(hour, 15 if close else 0))
        seen.update(event.condition for event in market.heard if type(event) is events.Printed)
        seen["carried"] += len(carried)
    return seen


def check_hours(market, symbol, close):
    heard = [event for event in market.heard if event.symbol == symbol]
    states = [event for event in heard if type(event) is events.StateChanged]
    opened = [in_new_york(state.time_ns).time() for state in states if state.phase == "open"]
    # A halt that is lifted after the close is announced as closed once more.
    entered = [next(run) for _, run in groupby(states, key=lambda state: state.phase)]
    closed = [in_new_york(state.time_ns).time() for state in entered if state.phase == "closed"]
    if not close:
        assert not opened and not any(type(event) is events.Printed for event in heard)
        return
    unopened = takewhile(lambda state: state.phase != "open", states)
    is_held_up = market.specialist == "SP" or any(state.reason != "none" for state in unopened)
    assert time(9, 30) <= opened[0] <= (time(9, 35) if is_held_up else time(9, 30, 5)), symbol
    assert closed == [close] or (market.specialist == "SP" and closed[0] >= close), (symbol, closed)


@pytest.mark.parametrize("stretch", STRETCHES)
def test_the_built_in_specialist_runs_the_days(stretch):
    seen = run_days(0, "auto", *STRETCHES[stretch])
    assert all(seen[what] for what in ("opening", "regular", "closing", "carried")), seen


@pytest.mark.parametrize("specialist", ["none", "SP"])
def test_the_days_pass_without_it(specialist):
    assert run_days(0, specialist, *STRETCHES["clock change"])["closing"]


def test_a_market_that_is_always_open_rolls_its_day():
    saturday = date(2026, 10, 31)
    market = Market(0, "auto", "always_open", saturday)
    for day in (saturday + timedelta(1), saturday + timedelta(2)):
        midnight_ns = new_york_ns(day, time())
        market.trade(midnight_ns - 10 * MINUTE, 300)
        market.end_stoppages()
        market.wait_until(midnight_ns - SECOND)
        before = market.open_orders()
        market.wait_until(midnight_ns)
        assert market.engine.ledger.day.date == day.isoformat()
        assert market.phases() == {"open"}
        assert "day" in before.values()
        kept = before.keys() & market.open_orders().keys()
        assert kept == {number for number, tif in before.items() if tif == "gtc"}
