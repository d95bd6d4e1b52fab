"""FIX market data is worked out once a batch, shared by subscriptions, and not journaled."""

from collections import defaultdict
from random import Random

import pytest

from exchange.model import events
from exchange.model.prices import parse_price
from exchange.trading.book_view import book_seen_by
from fix_member import FIX44, pairs
from gateways.fix.output_buffer import UNSENT_SIZE_MAX
from gateways.journal.history import History
from random_flow import RandomFlow

# By MDReqID: MarketDepth, MDUpdateType and the entry types.
SHAPES = {"A": (0, 1, "012"), "B": (3, 1, "01"), "C": (1, 1, "012"), "D": (2, 0, "12")}


def subscribe(member, name, depth=0, update_type=1, kinds="012", action=1):
    types = " ".join(f"269={kind}" for kind in kinds)
    terms = f"263={action} 264={depth} 265={update_type} 267={len(kinds)} {types}"
    member.send(f"35=V 262={name} {terms} 146=1 55=XYZ")


class Reader:
    """Keeps each subscription's book and trades, as the FIX specification has a client do."""

    def __init__(self, member):
        self.member = member
        self.books, self.trades, self.count = defaultdict(dict), defaultdict(list), 0

    def read(self):
        while self.member.wire.arrived:
            fields = pairs(self.member.receive_bytes().decode(), "\x01")
            message = dict(fields)
            self.count += 1
            if message[35] == "W":
                self.books[message[262]].clear()
            for entry in entries_in(fields, 269 if message[35] == "W" else 279):
                self._apply(message[262], entry)

    def _apply(self, name, entry):
        book, key = self.books[name], (entry[269], parse_price(entry[270]))
        if entry[269] == "2":
            self.trades[name].append((key[1], int(entry[271])))
        elif entry.get(279) == "2":
            del book[key]
        else:
            assert (key in book) == (entry.get(279) == "1"), entry
            book[key] = int(entry[271]), 276 not in entry


def entries_in(fields, first_tag):
    entries = []
    for tag, value in fields:
        entries += [{}] * (tag == first_tag)
        if entries:
            entries[-1][tag] = value
    return entries


def shown(post, depth, kinds):
    """As docs/fix.md has it: the book's levels, or the quote alone while that is not their top."""
    apq, book = post.apq, book_seen_by(post, "")
    sides = ("0", apq.bid, apq.bid_size), ("1", apq.ask, apq.ask_size)
    top = {(kind, price): (size, apq.condition == "R") for kind, price, size in sides if size}
    levels = {
        (kind, price): (size, True)
        for kind, sizes in (("0", book.bid), ("1", book.ask))
        for size, price in sizes[: depth or 50]
    }
    is_book = depth != 1 and post.state.auto_ex and top.items() <= levels.items()
    return {key: value for key, value in (levels if is_book else top).items() if key[0] in kinds}


@pytest.mark.parametrize("seed", range(6))
def test_subscribers_follow_a_random_session(journaled, seed):
    exchange, random = journaled(), Random(seed)
    flow = RandomFlow(exchange.engine, seed, random.choice(["listed", "etf"]), "auto")
    exchange.command(*flow.settings())
    # More prices than a subscription shows, so that some changes cannot show.
    exchange.command(*(flow.order(side="sell", price=flow.price(40 + n)) for n in range(60)))
    reader = Reader(exchange.member("READER", FIX44))
    for name, shape in SHAPES.items():
        subscribe(reader.member, name, *shape)
    reader.read()
    reader.trades.clear()
    earlier = len(exchange.recorded(events.Printed))

    for _ in range(120):
        lines = [flow.line() for _ in range(random.choice([1, 1, 2, 6]))]
        exchange.now_ns += random.choice([0, 10**8, 10**9])
        exchange.command(*[line for line in lines if not line.startswith("wait")])
        reader.read()
        for name, (depth, _, kinds) in SHAPES.items():
            assert reader.books[name] == shown(flow.post, depth, kinds)
    printed = [(sale.price, sale.qty) for sale in exchange.recorded(events.Printed)[earlier:]]
    assert printed and reader.trades == {"A": printed, "C": printed, "D": printed}
    assert not exchange.sequencer.outlet_faults


def test_a_batch_of_orders_makes_one_message_that_is_not_journaled(journaled):
    exchange = journaled()
    member = exchange.member("READER")
    subscribe(member, "A")
    member.expect("35=W 34=2 268=0")
    exchange.command(*(f"order B{n} by=A side=buy qty=100 price=24.0{n % 4}" for n in range(200)))
    member.expect("35=X 34=3 268=4 271=5000")
    member.enter("S", "sell", 100, "26.00")
    member.expect("35=X 34=5 268=1")
    assert b"\x01262=" not in journaled_for(exchange, member)

    exchange.restart()
    member.log_on()
    member.send("35=2 7=2 16=0")
    member.expect("35=4 34=2 123=Y 36=4")
    member.expect("35=8 34=4 43=Y 11=S")
    member.expect("35=4 34=5 123=Y 36=7")


def test_a_change_beyond_the_depth_sends_nothing(journaled):
    exchange = journaled()
    exchange.command(*(f"order B{n} by=A side=buy qty=100 price=24.{99 - n}" for n in range(51)))
    member = exchange.member("READER")
    subscribe(member, "A")
    member.expect("35=W 268=50")
    exchange.command("replace B50 qty=200")
    member.expect_silence()
    exchange.command("cancel B0")
    member.expect("35=X 268=2 270=24.49 271=200")


def test_a_session_has_eight_subscriptions_to_a_symbol(journaled):
    member = journaled().member("READER")
    for number in range(8):
        subscribe(member, number)
        member.expect("35=W")
    subscribe(member, "MORE")
    assert "8 subscriptions to XYZ" in member.expect("35=Y 262=MORE 281=2")[58]
    subscribe(member, "SNAPSHOT", action=0)
    member.expect("35=W 262=SNAPSHOT")
    subscribe(member, 0, action=2)
    subscribe(member, "MORE")
    member.expect("35=W 262=MORE")


def stall(member):
    member.wire.is_stalled = True
    member.wire.unsent += bytes(UNSENT_SIZE_MAX)


def recover(member):
    del member.wire.unsent[:UNSENT_SIZE_MAX]
    member.wire.recover()
    member.exchange.wait(0.2)


def journaled_for(exchange, member):
    marks = [mark for record in History(exchange.folder).records() for mark in record.marks]
    return b"".join(mark.data for mark in marks if mark.stream == f"fix:{member.name}")


def test_a_slow_reader_loses_no_update_and_costs_the_journal_nothing(journaled):
    exchange = journaled()
    reader = Reader(exchange.member("READER"))
    subscribe(reader.member, "A")
    stall(reader.member)
    for number in range(20):
        exchange.command(f"order B{number} by=A side=buy qty=100 price=24.{number:02d}")
    recover(reader.member)
    reader.read()
    assert reader.count == 21
    assert reader.books["A"] == shown(exchange.engine.posts["XYZ"], 0, "01")
    assert b"\x01262=" not in journaled_for(exchange, reader.member)


def test_a_reader_that_falls_too_far_behind_loses_its_subscriptions_and_keeps_its_reports(
    journaled,
):
    exchange = journaled()
    # With so many connections, each has the least share of the room.
    idle = [exchange.member(f"IDLE{number}") for number in range(63)]
    member = exchange.member("READER")
    member.enter("S", "sell", 100, "26.00")
    exchange.command(*(f"order B{n} by=A side=buy qty=100 price=24.{99 - n}" for n in range(50)))
    for number in range(7):
        subscribe(member, number, update_type=0)
    member.send("35=e 324=STATUS 55=XYZ 263=1")
    member.receive_all()
    stall(member)
    # Each makes seven refreshes of 51 entries, of over 1,000 bytes each.
    for number in range(600):
        exchange.command(f"order N{number} by=A side=buy qty=100 price=24.99")
    exchange.wait(0.1)
    exchange.command("order X by=A side=buy qty=100 price=26.00")
    recover(member)

    arrived = member.wire.arrived
    assert arrived.count(b"\x0135=W\x01") == 7 * 600
    del arrived[: arrived.rindex(b"8=FIX", 0, arrived.index(b"\x0135=Y\x01"))]
    for number in range(7):
        assert "too slowly" in member.expect(f"35=Y 262={number} 281=2")[58]
    member.expect("35=j 372=e 379=STATUS")
    member.expect_fill("S", 100, "26.00")
    member.expect_nothing_more()
    idle[0].expect_nothing_more()
