"""Both channels of an engine in virtual time, read as they are sent by itchfeed and by sbe."""

import io
from collections import Counter
from functools import cache, partial

import sbe

from aemi.clients.book import DepthBooks
from exchange.day.calendar import day_at
from exchange.engine import START_NS, Engine
from exchange.model.command_syntax import parse_line
from exchange.model.events import DayStarted, Printed
from exchange.trading.book_view import book_seen_by
from gateways.journal.recovery import restore_faulted_symbols
from gateways.marketdata.publisher import Publisher
from gateways.sequencer import Sequencer
from gateways.system.clock import Clock
from gateways.wire import itch
from gateways.wire.sbe import schema
from itch_reader import ItchReader
from mold_receiver import messages_in
from stored import decoded

STATES = {"preopen": "Q", "open": "T", "halted": "H", "closed": "H"}


@cache
def tape_schema():
    return sbe.Schema.parse(io.BytesIO(schema().encode()))


class MemoryFeed:
    """It is its own journal and network. Unless `checks` is off, it checks after every command."""

    def __init__(self, calendar="always_open", start_ns=START_NS, checks=True):
        self.now_ns, self.checks = start_ns, checks
        self.count, self.marks, self.records = 0, {}, []
        self.packets = {"tape": [], "depth": []}
        self.tape, self.depth = [], []
        self.reader, self.books = ItchReader(), DepthBooks()
        self.tape_volume, self.tape_value, self._prints = Counter(), Counter(), {}
        self._latest, self._old_days_trades = {}, set()
        self.engine = Engine(calendar=calendar, start_ns=start_ns)
        self.engine.contains_faults = True
        self.sequencer = Sequencer(self.engine, self, Clock(lambda: self.now_ns), False)
        self.sequencer.on_fault = partial(restore_faulted_symbols, self.sequencer, self)
        self.restart()
        self.play(day_at(calendar, start_ns))

    def restart(self):
        """The publishers know only what a new process would: the engine, and the marks."""
        self.publishers = [
            Publisher(self.sequencer, name, self, (name, 0)) for name in self.packets
        ]
        self.sequencer.outlets[:] = self.publishers

    def play(self, *lines):
        """Commands, or their lines."""
        for line in lines:
            if isinstance(line, str) and line.startswith("wait "):
                self.wait_until(self.now_ns + round(float(line.split()[1]) * 1e9))
            else:
                self.sequencer.begin()
                self.sequencer.submit(parse_line(line) if isinstance(line, str) else line)
                self._commit()

    def wait_until(self, time_ns):
        """Each moment at which something is due is a batch of its own."""
        while self.now_ns < time_ns:
            self.now_ns = max(self.now_ns, min(time_ns, self.engine.next_due_ns()))
            self.sequencer.begin()
            self._commit()

    def snapshot(self, channel):
        """The number that follows it, and its messages."""
        taken = []
        self.publishers[channel == "depth"].take_snapshot(taken.append)
        *messages, end = messages_in(taken[0])
        assert end == b""
        return int.from_bytes(taken[0][10:18], "big"), messages

    def displayed(self):
        orders = {}
        for post in self.engine.posts.values():
            for order in post.bids.orders() + post.asks.orders():
                assert order.type != "ppi" and not order.stop
                if not order.is_market():
                    most = min(order.resting, order.display or order.resting)
                    # An iceberg shows only what is left of its slice.
                    shares = most if post.has_floor else min(most, order.shown())
                    side = "B" if order.is_buy else "S"
                    orders[order.display_id] = post.symbol, side, order.filed, shares
        return orders

    def check(self):
        reader = self.reader
        assert not self.sequencer.outlet_faults
        assert reader.orders == self.displayed()
        assert (reader.volume, reader.value) == (self.tape_volume, self.tape_value)
        for symbol, post in self.engine.posts.items():
            assert reader.states[symbol] == (STATES[post.state.phase] if post.listed else "H")
            assert self._latest[symbol, "Status"]["phase"] == post.state.phase
            quote, apq = self._latest.get((symbol, "Quote"), Counter()), post.apq
            sides = [quote[key] for key in ("bidPrice", "bidSize", "askPrice", "askSize")]
            assert sides == [apq.bid, apq.bid_size, apq.ask, apq.ask_size]
            levels = reader.levels(symbol)
            assert self.books.book(symbol, 1_000_000) == levels
            # What `show_book` answers: up to 50 levels, with market orders at the price 0.
            shown = book_seen_by(post, "")
            for ours, theirs in zip(levels, (shown.bid, shown.ask)):
                limits = [(price, size) for size, price in theirs if price]
                assert limits == (ours if len(theirs) < 50 else ours[: len(limits)])

    def _commit(self):
        self.sequencer.commit()
        if self.checks:
            self.check()

    def append(self, data, marks):
        record = decoded(data)
        self.count += 1
        self.records.append(record)
        self.marks |= {mark.stream: mark for mark in record.marks}
        for *_, caused in record.entries:
            if caused and type(caused[0]) is DayStarted:
                self.tape_volume, self.tape_value = Counter(), Counter()
                # On the depth channel, a trade that the change of day sets off is the old day's.
                self._old_days_trades |= {e.trade_id for e in caused if type(e) is Printed}

    def read_sent(self, stream, number):
        marks = (mark for record in self.records for mark in record.marks)
        return (mark for mark in marks if mark.stream == stream and mark.next_out > number)

    def since_snapshot(self):
        return None, (entry for record in self.records for entry in record.entries)

    def sendto(self, packet, address):
        channel = address[0]
        self.packets[channel].append(packet)
        assert int.from_bytes(packet[10:18], "big") == len(getattr(self, channel)) + 1
        for data in messages_in(packet):
            if channel == "depth":
                self.depth.append(self.reader.read(data))
                self.books.apply(itch.decode(data))
            else:
                decoded = tape_schema().decode(data)
                self._read_tape({"message": decoded.message_name, **decoded.value})

    def _read_tape(self, message):
        self.tape.append(message)
        symbol, kind = message["symbol"], message["message"]
        self._latest[symbol, kind] = message
        if message.get("tradeId") in self._old_days_trades:
            return
        if kind == "Correction" or (kind == "Trade" and message["size"]):
            assert (message["tradeId"] in self._prints) == (kind == "Correction")
            size, price = self._prints.get(message["tradeId"], (0, 0))
            self._prints[message["tradeId"]] = message["size"], message["price"]
            self.tape_volume[symbol] += message["size"] - size
            self.tape_value[symbol] += message["size"] * message["price"] - size * price
