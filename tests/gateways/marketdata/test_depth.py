"""itchfeed rebuilds the displayed book, and counts the tape's volume. `MemoryFeed` checks both."""

from datetime import date, time, timedelta
from random import Random

import pytest

from command_line import AAPL_FILE
from exchange.day import schedule
from exchange.day.calendar import day_at
from exchange.model.commands import Delist, Fault
from exchange.model.events import Faulted
from exchange.model.times import MINUTE, SECOND, new_york_ns
from exchange.scenarios.lobster import as_commands, nasdaq_like_settings, read_rows
from itch_reader import ItchReader
from memory_feed import MemoryFeed
from random_flow import RandomFlow, spell

HOUR = 60 * MINUTE


class Flow2004(RandomFlow):
    def settings(self):
        *others, symbol = super().settings()
        return [*others, spell(symbol, rules="autoex2004", institutional_size=500)]

    def line(self):
        if self.maybe(0.8, True):
            return super().line()
        held = [(order.name, order.member.name) for order in self.post.handed.values()]
        name, owner = self.pick(*held, self.live_order("all_or_none"))
        line = self.pick(
            self.order(type=self.pick("all_or_none", "institutional", "g"), qty=self.lots()),
            spell(f"execute {name}", owner=owner),
            spell(f"book {name}", owner=owner),
            self.pick("pause", "work", "resume", "pair_off"),
        )
        return spell(line, symbol=self.symbol)


def run_days(seed, specialist, calendar, first_day, days, burst=45):
    feed = MemoryFeed(calendar, new_york_ns(first_day, time(8)))
    random = Random(seed)
    flows = [
        RandomFlow(feed.engine, seed, "listed", specialist, "LST"),
        RandomFlow(feed.engine, seed, "utp", specialist, "UTP"),
        RandomFlow(feed.engine, seed, "etf", specialist, "ETF", "16:15"),
        Flow2004(feed.engine, seed, random.choice(["listed", "utp", "etf"]), specialist, "OLD"),
    ]
    for flow in flows:
        feed.play(*flow.settings())
    for day in (first_day + timedelta(number) for number in days):
        for clock in ("09:05", "09:29:58", "11:00", "13:00", "15:35", "15:59:55", "23:59"):
            feed.wait_until(new_york_ns(day, time.fromisoformat(clock)))
            for _ in range(burst):
                feed.play(random.choice(flows).line())
            if clock == "11:00":
                feed.play(Fault(random.choice(flows).symbol, "a test"))
            if random.random() < 0.3:
                feed.restart()
            feed.play("wait 3", *(f"pair_off symbol={flow.symbol}" for flow in flows))
            check_snapshot(feed)
    feed.wait_until(feed.now_ns + HOUR)
    caused = [event for *_, events in feed.since_snapshot()[1] for event in events]
    assert all("a test" in event.cause for event in caused if type(event) is Faulted)
    return feed


def check_snapshot(feed):
    following, messages = feed.snapshot("depth")
    late = ItchReader()
    for message in messages:
        late.read(message)
    assert following == len(feed.depth) + 1
    assert (late.orders, late.states) == (feed.reader.orders, feed.reader.states)


@pytest.mark.parametrize(("seed", "specialist"), [(0, "auto"), (1, "none"), (2, "SP")])
def test_seeded_days_around_a_clock_change(seed, specialist):
    feed = run_days(seed, specialist, "exchange", date(2026, 3, 6), [0, 3])
    assert feed.reader.system_events == "OSQMEC" + "OSEC" * 2 + "OSQMEC" + "OS"
    assert feed.reader.kinds.keys() >= set("SRHAECDUPQ")
    bells = [m.timestamp for m in feed.depth if getattr(m, "event_code", b"") in (b"Q", b"M")]
    assert bells == [9 * HOUR + 30 * MINUTE, 16 * HOUR] * 2


def test_a_market_that_is_always_open_through_a_day_of_25_hours():
    feed = run_days(3, "auto", "always_open", date(2026, 10, 31), [0, 1], burst=30)
    assert feed.reader.system_events == "OSQMEC" * 2 + "OSQ"
    ends = [m.timestamp for m in feed.depth if getattr(m, "event_code", b"") == b"C"]
    assert ends == [24 * HOUR - 1, 25 * HOUR - 1]


def test_the_aapl_flow(shared):
    feed = MemoryFeed(checks=False)
    feed.play(nasdaq_like_settings("AAPL"))
    with (shared / AAPL_FILE).open() as file:
        commands = [command for _, command in as_commands(read_rows(file), "AAPL") if command]
    for start in range(0, len(commands), 500):
        for command in commands[start : start + 500]:
            feed.sequencer.submit(command)
        feed.sequencer.commit()
        feed.check()
    assert len(feed.reader.orders) > 100 and feed.reader.kinds["E"] > 1_000


@pytest.fixture
def feed():
    feed = MemoryFeed()
    feed.play("member SPECIALIST role=specialist", "member BROKER role=broker")
    feed.play("symbol XYZ last=25.00 specialist=SPECIALIST tolerances=false")
    return feed


def said(feed, *lines):
    """Each message's type, and its reference, shares, price and match number, as it has them."""
    start = len(feed.depth)
    feed.play(*lines)
    wanted = ("order_reference_number", "shares", "price", "match_number")
    return [
        (m.message_type.decode(), *(v for name, v in vars(m).items() if name.endswith(wanted)))
        for m in feed.depth[start:]
    ]


def test_an_order_from_its_add_to_its_delete(feed):
    assert said(feed, "order A by=C1 side=buy qty=550 price=24.99") == [("A", 1, 500, 249_900)]
    assert said(feed, "replace A qty=400") == [("X", 1, 100)]
    assert said(feed, "replace A price=25.00") == [("U", 1, 2, 400, 250_000)]
    assert said(feed, "order B by=C2 side=sell qty=100 price=24.00") == [("E", 2, 100, 1)]
    assert said(feed, "cancel A") == [("D", 2)]


def test_nothing_shows_a_reserve_a_ppi_order_a_stop_or_a_member(feed):
    feed.play("quote by=SPECIALIST bid=100@24.90 ask=100@25.05")
    reserve = "order R by=BROKER side=sell qty=7700 display=200 price=25.05"
    assert said(feed, reserve) == [("A", 3, 200, 250_500)]
    assert said(feed, "order S by=CUSTOMER side=buy qty=300 stop=26.00 price=26.00") == []
    assert said(feed, "order P by=SPECIALIST side=sell qty=100 price=25.04 type=ppi") == []
    assert said(feed, "replace R qty=6600") == []
    assert said(feed, "order B by=CUSTOMER side=buy qty=800 price=25.05") == [
        ("P", 0, 100, 250_400, 1),
        ("E", 2, 100, 2),
        ("E", 3, 200, 3),
        ("P", 0, 400, 250_500, 4),
        ("A", 4, 200, 250_500),
    ]
    sent = b"".join([*feed.packets["depth"], *feed.packets["tape"], *feed.snapshot("depth")[1]])
    assert not [name for name in (b"SPEC", b"BROK", b"CUST") if name in sent]


def test_a_corrected_trade_is_broken_and_printed_under_a_new_number(feed):
    for name in "AB":
        feed.play(f"order {name} by=C1 side=sell qty=200 price=25.00")
    feed.play("order C by=C2 side=buy qty=400 price=25.00")
    assert said(feed, "correct 1 qty=300") == [("B", 1), ("B", 2), ("P", 0, 300, 250_000, 3)]
    feed.restart()
    assert said(feed, "correct 1 price=25.01") == [("B", 3), ("P", 0, 300, 250_100, 4)]
    assert said(feed, "bust 1") == [("B", 4)]
    assert feed.reader.volume["XYZ"] == 0


def test_trading_actions(feed):
    feed.play("unusual", "resume", "halt", "halt regulatory=true", Delist("XYZ"))
    actions = [(m.trading_state, m.reason) for m in feed.depth if m.message_type == b"H"]
    assert actions == [(b"T", b"    "), (b"H", b"    "), (b"H", b"T1  ")]


def test_a_delisted_symbol_is_halted(feed):
    feed.play(Delist("XYZ"))
    assert (feed.reader.states, feed.snapshot("tape")[1]) == ({"XYZ": "H"}, [])
    feed.play("symbol XYZ last=25.00")
    assert feed.reader.states == {"XYZ": "T"}


def test_a_symbol_that_faults_as_the_day_turns(feed, monkeypatch):
    def fail_once(post):
        monkeypatch.undo()
        raise RuntimeError("a test")

    feed.play("order A by=C1 side=buy qty=100 price=24.99")
    feed.play("order B by=C1 side=buy qty=200 price=24.98 tif=gtc")
    monkeypatch.setattr(schedule, "set_timers", fail_once)
    feed.wait_until(feed.now_ns + 24 * HOUR)
    assert (feed.reader.system_events, feed.reader.states) == ("OSQMECOSQ", {"XYZ": "H"})
    feed.play("cancel A", "cancel B")
    assert not feed.reader.orders


def test_a_change_of_calendar_ends_the_day(feed):
    feed.play("order B by=C1 side=buy qty=200 price=24.98 tif=gtc")
    feed.wait_until(feed.now_ns + SECOND)
    feed.play(day_at("exchange", feed.now_ns), day_at("always_open", feed.now_ns))
    assert feed.reader.system_events == "OSQMEC" * 2 + "OSQ"
