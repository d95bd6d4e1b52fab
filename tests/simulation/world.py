"""One seed's market: a rough spell of trading and accidents, then a calm, then the checks.

Half the seeds are extreme: they draw the largest sizes and prices, and stay down for days.
"""

from collections import Counter
from contextlib import suppress
from datetime import datetime
from random import Random
from unittest import mock

from exchange import core
from exchange.model import commands
from exchange.model.command_syntax import parse_line
from exchange.model.prices import format_price
from exchange.model.times import new_york_ns
from extreme_flow import DAY_S, EXTREME_PRICES, ExtremeFlow, ExtremePriceTimeFlow
from gateways.journal import durable_files, files, segments
from gateways.settings import Settings
from price_time_flow import TICKS, PriceTimeFlow
from random_flow import BROKERS, OFF_FLOOR, STUBS, TRADERS, RandomFlow

from . import witness
from .disk import Disk
from .peers import Market, Member, Watcher
from .process import Process
from .timeline import Timeline

ROUGH_S = 25
CALM_S = 15
# An ordinary hour, and just before a new day, the opening and the close.
STARTS = [
    ("always_open", "2026-03-11 10:00:00"),
    ("always_open", "2026-03-11 10:00:00"),
    ("always_open", "2026-03-11 23:59:45"),
    ("exchange", "2026-03-11 09:29:55"),
    ("exchange", "2026-03-11 15:59:40"),
]
VERSIONS = ["FIX.4.2", "FIX.4.4", "FIXT.1.1"]
PRICE_TIME_SYMBOL = "NEW"


class World:
    def __init__(self, seed, folder):
        self.random = random = Random(seed)
        self.is_extreme = seed % 2 == 0
        self.idle_days = 0
        calendar, start = random.choice(STARTS)
        moment = datetime.fromisoformat(start)
        self.timeline = Timeline(new_york_ns(moment.date(), moment.time()))
        self.settings = self._draw_settings(calendar, "preopen" if moment.hour == 9 else "open")
        self.disk = Disk(folder, random)
        self.witness = witness.Witness()
        self.endings = Counter()
        self.pending_segments = set()
        self.market = Market("NYSE", self.timeline, random)
        self.members = [
            Member(name, random.choice(VERSIONS), name == "C2", self.timeline, random)
            for name in [*OFF_FLOOR, *BROKERS[:2], "GUEST"]
        ]
        symbols = [symbol.name for symbol in self.settings.symbols]
        self.watcher = Watcher("WATCH", random.choice(VERSIONS), symbols, self.timeline, random)
        self.traders, self.members = self.members, [*self.members, self.watcher]
        self._flows = [self._new_flow(seed, symbol) for symbol in self.settings.symbols]
        self._has_bug = random.random() < 0.3
        self._is_rough = True
        self._process = None

    def run(self):
        with (
            mock.patch.object(files, "os", self.disk),
            mock.patch.object(durable_files, "os", self.disk),
            mock.patch.dict(core._RULES, {commands.AskBook: self._show_book_with_a_bug}),
        ):
            try:
                self._play()
            finally:
                if self._process.is_alive:
                    self._process.end("finished")
                self.disk.release()
        self._check()
        return self

    def ended(self, how):
        self.endings[how] += 1
        self._has_bug = self._has_bug and self.random.random() < 0.7
        self.timeline.later(self.random.choice([0.01, 0.01, 0.3, 1.2, 4]), self._start)

    def switching(self):
        """A change of segment is brief, so accidents are aimed at it, most at an unflushed one."""
        if not self._is_rough:
            return
        random, process, accidents = self.random, self._process, self._accidents()
        has_unflushed = self.witness.promised < len(self.witness.written)
        if has_unflushed and "power_cut" in accidents and random.random() < 0.5:
            self.timeline.later(0, lambda: process.run(self._end_now, "power_cut"))
        elif random.random() < 0.15:
            self.disk.plan(random.choice(accidents), random.randint(0, 5), False)

    def note_pending_segment(self):
        """What a start finds of a change that a crash interrupted."""
        folder = self.disk.folder
        for path in folder.glob(f"*{segments.PENDING_SUFFIX}"):
            with suppress(segments.TornTail):
                if not any(segments.read_payloads(path)):
                    self.pending_segments.add("unused segment")
                    continue
                last = segments.segment_numbers(folder)[-1]
                is_read = any(found[0] > last for found in segments.read_records(folder, last, 0))
                self.pending_segments.add("linked segment" if is_read else "segment after a hole")

    def _draw_settings(self, calendar, state):
        pick = self.random.choice
        roles = {"specialist": ["SP"], "broker": BROKERS, "trader": TRADERS, "off_floor": OFF_FLOOR}
        journal = {
            "sync": pick(["always"] * 4 + ["interval"]),
            "segment_mb": pick([0.004, 0.02, 0.1]),
            "retention_mb": pick([0, 0, 0, 0.05]),
        }
        members = [
            {"name": name, "role": role, "cancel_on_disconnect": name == "B2"}
            for role, names in roles.items()
            for name in names
        ]
        members.append({"name": "WATCH", "drop_copy": ["*"]})
        symbols = [
            {
                "name": name,
                "last": pick(["25.00", *EXTREME_PRICES]) if self.is_extreme else "25.00",
                "kind": pick(["listed", "utp", "etf"]),
                "specialist": pick(["auto", "SP"]),
                "rules": pick(["aemi"] * 7 + ["autoex2004"]),
                "state": state,
                "odd_lot_wait": 2,
                "recheck": 1,
                "allocation_time": 4,
            }
            for name in ("XYZ", "ABC")
        ]
        symbols.append(
            {
                "name": PRICE_TIME_SYMBOL,
                "rules": "price_time",
                "last": pick(["24.00", "0.9999", "199998.00"]) if self.is_extreme else "24.00",
                "tick": pick(["0.01"] * 3 + TICKS),
                "specialist": pick(["auto", "none", "SP"]),
                "state": state,
            }
        )
        markets = [
            {"name": "NYSE", "connect": "127.0.0.1:1"},
            {"name": "ARCA", "respond": pick(STUBS), "latency": 0.3},
            {"name": "PHLX", "respond": "silent"},
        ]
        keys = {"journal": journal, "members": members, "symbols": symbols, "markets": markets}
        return Settings.model_validate({"calendar": calendar, **keys})

    def _new_flow(self, seed, symbol):
        terms = None, seed, symbol.kind, symbol.specialist, symbol.name
        if symbol.name != PRICE_TIME_SYMBOL:
            return (ExtremeFlow if self.is_extreme else RandomFlow)(*terms)
        flow_type = ExtremePriceTimeFlow if self.is_extreme else PriceTimeFlow
        return flow_type(*terms, tick=format_price(symbol.tick))

    def _show_book_with_a_bug(self, post, command):
        """It spoils the book on its way to the error."""
        if self._has_bug and command.by == "B3":
            for order in post.bids.orders():
                post.set_resting(order, 0)
            raise ZeroDivisionError
        _SHOW_BOOK(post, command)

    def _play(self):
        self._start()
        self._every(0.04, self._trade)
        self._every(0.1, self._speak_on_the_floor)
        self._every(0.4, self._quote_away)
        self._every(1.5, self._disconnect)
        self._every(2.5, self._have_an_accident)
        self._connect_members()
        self.timeline.run(ROUGH_S)
        self._is_rough = False
        self.disk.plan(None, 0, False)
        self.timeline.run(CALM_S)
        self._ask_for_everything()

    def _ask_for_everything(self):
        """With the day's timers still running, so it is asked until nothing else comes between."""
        for _ in range(10):
            count = sum(len(member.in_turn) for member in self.members)
            for member in self.members:
                assert member.is_logged_on, f"{member.name} cannot log on"
                member.send("2", "7=1 16=0")
            self.timeline.run(CALM_S)
            if count == sum(len(member.in_turn) for member in self.members):
                return
        raise AssertionError("the exchange never falls quiet")

    def _check(self):
        history = self.witness.history()
        self.witness.check_files(self.disk.folder)
        for member in self.members:
            witness.check_member(member, history, not self.settings.journal.retention_mb)
        witness.check_nothing_twice(history, self.members, self.market)
        witness.check_feeds(history, self.witness.feeds)
        witness.check_no_fault_but_those_planted(history)
        witness.check_audit(history)

    def _start(self):
        if self._is_rough and self.is_extreme and self._process and self.random.random() < 0.15:
            days = self.random.choice([1, 7, 42])
            self.idle_days += days
            self.timeline.skip(days * DAY_S)
        if self._is_rough and self.random.random() < 0.1:
            self.disk.plan(self.random.choice(self._accidents()), self.random.randint(0, 3), False)
        process = self._process = Process(self)
        process.run(process.start)
        process.run(process.connect, self.market)

    def _every(self, mean_s, act):
        def again():
            if self._is_rough:
                if self._process.is_serving:
                    act()
                self.timeline.later(self.random.expovariate(1 / mean_s), again)

        again()

    def _connect_members(self):
        for member in self.members:
            is_ready = member.connection is None and self.random.random() < 0.5
            if is_ready and self._process.is_serving:
                self._process.run(self._process.connect, member)
        self.timeline.later(0.1, self._connect_members)

    def _flow(self):
        flow = self.random.choice(self._flows)
        flow.engine = self._process.sequencer.engine
        return flow

    def _trade(self):
        flow = self._flow()
        offset = flow.offset() if flow.symbol == PRICE_TIME_SYMBOL else None
        self.random.choice(self.traders).trade(flow.symbol, flow.price(), flow.qty(), offset)

    def _speak_on_the_floor(self):
        line = self._flow().line()
        if self._has_bug and self.random.random() < 0.03:
            line = f"show_book by=B3 symbol={self._flow().symbol}"
        if not line.startswith("wait"):
            self._process.run(self._process.command, parse_line(line))

    def _quote_away(self):
        flow = self._flow()
        middle = flow.ticks()
        self.market.quote(flow.symbol, flow.price(middle - 2), flow.price(middle + 2), flow.qty())

    def _disconnect(self):
        connection = self.random.choice([*self.members, self.market]).connection
        if connection is not None:
            connection.cut()

    def _accidents(self):
        """With `sync = "interval"`, nothing is promised through a power cut."""
        power_cuts = ["power_cut"] * 3 * (self.settings.journal.sync == "always")
        return ["kill", "kill", "full", "failing", *power_cuts]

    def _end_now(self, accident):
        self.disk.freeze(accident == "power_cut")
        self._process.end(accident)

    def _have_an_accident(self):
        random, process = self.random, self._process
        accident = random.choice([*self._accidents(), "terminate"])
        if accident == "terminate":
            process.run(process.terminate)
        elif accident in ("kill", "power_cut") and random.random() < 0.3:
            self._end_now(accident)
        else:
            self.disk.plan(accident, random.randint(0, 5), random.random() < 0.5)


_SHOW_BOOK = core._RULES[commands.AskBook]
