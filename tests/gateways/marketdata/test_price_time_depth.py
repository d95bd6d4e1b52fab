"""Under price-time rules, a subscriber's book is the displayed book, in its order of priority.

`MemoryFeed` checks after every command that it has the displayed orders and nothing hidden, and
that its volume is the tape's. AEMI_SEEDS chooses other seeds.
"""

from random import Random

import pytest

from exchange.model import events
from exchange.model.commands import Fault
from memory_feed import MemoryFeed
from price_time_sessions import START_NS, calendar_of, lines_of, noted
from random_flow import SYMBOL
from seeds import seeds


class FeedInOrder(MemoryFeed):
    """It also checks the order of each side's queue."""

    def __init__(self, *arguments):
        # The orders that may have come to rest later than their time. ITCH cannot say so, and a
        # subscriber may put them too far back. docs/market-data.md lists the cases.
        self.out_of_turn = set()
        super().__init__(*arguments)

    def append(self, data, marks):
        super().append(data, marks)
        for *_, caused in self.records[-1].entries:
            waiting = []
            for event in caused:
                if type(event) is events.IsoSent:
                    self.out_of_turn.add(event.order_id)
                elif type(event) in (events.Revised, events.Adjusted):
                    self.out_of_turn.add(event.order.id)
                elif type(event) in (events.Pegged, events.Accepted):
                    waiting += [event.order.id] * (event.order.id not in waiting)
                elif type(event) is events.Printed:
                    self.out_of_turn.update(waiting[1:])

    def check(self):
        super().check()
        places = {reference: place for place, reference in enumerate(self.reader.orders)}
        for post in self.engine.posts.values():
            for level in post.bids.levels() + post.asks.levels():
                orders = [o for o in level.orders() if o.id not in self.out_of_turn]
                heard = [places[order.display_id] for order in orders if not order.is_market()]
                assert heard == sorted(heard)


@pytest.mark.parametrize("seed", seeds("1-12"))
def test_a_random_session(seed):
    feed, random = FeedInOrder(calendar_of(seed), START_NS), Random(seed)
    with noted(lines_of(feed.engine, seed)) as lines:
        for line in lines:
            feed.play(line)
            if random.random() < 0.02:
                feed.restart()
            if feed.engine.posts and random.random() < 0.005:
                feed.play(Fault(SYMBOL, "a test"), "resume")
    caused = [event for *_, caused in feed.since_snapshot()[1] for event in caused]
    assert all("a test" in event.cause for event in caused if type(event) is events.Faulted)
    assert feed.reader.kinds["A"]


def test_hidden_size_shows_only_as_it_trades():
    feed = MemoryFeed()
    feed.play("symbol XYZ rules=price_time specialist=none")
    start = len(feed.depth)
    feed.play(
        "order B by=C1 side=buy qty=10 price=25.00",
        "order I by=C1 side=sell qty=7777 price=25.03 display=100",
        "order M by=C2 side=sell qty=555 peg=midpoint",
        "replace I qty=6666",
        "replace M qty=444",
        "order T by=C3 side=buy qty=694 price=25.03",
    )
    said = [
        (m.message_type, getattr(m, "shares", None) or m.executed_shares, getattr(m, "price", None))
        for m in feed.depth[start:]
    ]
    assert said == [
        (b"A", 10, 250_000),
        (b"A", 100, 250_300),
        (b"P", 444, 250_150),
        (b"E", 100, None),
        (b"P", 150, 250_300),
        (b"A", 50, 250_300),
    ]


def test_an_ex_date_shows_the_orders_again_in_their_order_of_time():
    feed = MemoryFeed()
    feed.play(
        "symbol XYZ rules=price_time specialist=none",
        "order A by=C1 side=buy qty=100 price=24.00",
        "order B by=C2 side=buy qty=200 price=24.00",
        "replace A qty=300",
        "halt",
        "ex_date dividend=0.10",
    )
    assert list(feed.reader.orders.values()) == [("XYZ", "B", 239_000, qty) for qty in (200, 300)]
