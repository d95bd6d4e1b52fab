"""The price-time engine agrees with a slow, obvious book after every command of random flows.

`AEMI_SEEDS=1-5000 pytest tests/exchange/test_slow_price_time_book.py` makes a long run.
"""

import os
from collections import Counter, defaultdict

import price_time_flow
import random_flow
from exchange.model import events
from exchange.model.commands import Replace
from price_time_flow import PriceTimeFlow
from price_time_sessions import lines_of, new_engine, noted
from random_flow import SYMBOL, play
from seeds import seeds
from slow_price_time_book import SlowBook

LEFT_OUT = (
    random_flow.delay,
    random_flow.indication,
    random_flow.unusual,
    random_flow.bust,
    random_flow.correct,
    random_flow.ex_date,
    random_flow.look,
    price_time_flow.floor_command,
)
PLAIN_MOVES = {move: how for move, how in PriceTimeFlow.moves.items() if move not in LEFT_OUT}
# What the quick seeds must bring into play, as the slow book names it.
FEATURES = {
    *("post_only", "post_only after an auction", "slice refreshed", "min_qty", "min_qty met"),
    *("gtd expired", "day expired", "fok killed", "fok filled", "stop elected", "half a tick"),
    *(
        f"{peg} peg {did}"
        for peg in ("primary", "market", "midpoint")
        for did in ("moved", "traded")
    ),
    *("immediate remainder", "market remainder", "cancel", "cancel_all", "requoted"),
    *("replace kept its place", "replace lost its place", "replace waited", "cancel while away"),
    *("cancel_newest", "cancel_oldest", "cancel_both"),
    *("routed", "peg routed", "released", "late fill", "stopped by protection"),
    *("opening", "reopening", "close", "left by an auction", "close expired"),
}


class PlainFlow(PriceTimeFlow):
    """Only what the slow book knows."""

    moves = PLAIN_MOVES

    def __init__(self, engine, seed):
        super().__init__(engine, seed)
        self.lot = 1

    def options(self):
        return {}

    def side(self):
        return self.pick("buy", "buy", "buy", "buy", "sell", "sell", "short", "short_exempt")

    def line(self):
        return super().line().replace("pair_off", "resume").replace(" solo=True", "")


class Comparison:
    """Plays each command to both, and compares what they then say."""

    def __init__(self, engine):
        self.engine = engine
        self.slow = SlowBook(engine.ledger.day)
        # The slow book's twin of each order, and what the engine's events say of it, by id.
        self.twins, self.states, self.fills = {}, {}, defaultdict(dict)
        self.isos = []
        self.quote = (0, 0, 0, 0)

    def play(self, line):
        for command, caused in play(self.engine, line):
            is_accepted = self.slow.apply(command, self.engine.now_ns)
            refusals = [event.text for event in caused if type(event) is events.Refused]
            assert is_accepted == (not refusals), refusals
            self.hear(caused)
            if self.engine.posts:
                self.compare(caused)
        assert not self.slow.overdue(self.engine.now_ns)

    def hear(self, caused):
        for event in caused:
            if type(event) is events.Accepted:
                self.twins[event.order.id] = self.slow.orders[len(self.twins)]
                self.twins[event.order.id].id = event.order.id
            if isinstance(event, events.OrderEvent):
                self.states[event.order.id] = event.order
            if type(event) is events.Filled:
                fills = self.fills[event.order.id]
                fills[event.price] = fills.get(event.price, 0) + event.qty
            elif type(event) is events.IsoSent:
                self.isos.append((self.twins[event.order_id], event.market, event.qty, event.price))
            elif type(event) is events.Published:
                self.quote = event.bid, event.bid_size, event.ask, event.ask_size

    def compare(self, caused):
        slow, post = self.slow, self.engine.posts[SYMBOL]
        assert len(self.twins) == len(slow.orders)
        assert [(e.price, e.qty) for e in caused if type(e) is events.Printed] == slow.prints
        assert self.isos == [(i.order, i.quote.market, i.qty, i.quote.price) for i in slow.isos]
        touched = {event.order.id for event in caused if isinstance(event, events.OrderEvent)}
        for number in (touched & self.twins.keys()) | {twin.id for twin in slow.live}:
            state, twin = self.states[number], self.twins[number]
            assert (state.status, state.qty) == (status(twin), twin.qty), twin
            assert self.fills[number] == twin.fills, twin
        for is_buy in (True, False):
            assert [
                (order.id, None if order.is_market() else order.filed, order.shown(), order.resting)
                for order in queue(post, is_buy)
            ] == [(twin.id, twin.limit, twin.shown, twin.booked) for twin in slow.queue(is_buy)]
        assert post.state.auto_ex == slow.is_continuous
        if slow.is_continuous:
            assert self.quote == slow.best_shown(True) + slow.best_shown(False)


def queue(post, is_buy):
    """The engine's displayed and hidden orders, merged by price alone."""
    orders = post.side(is_buy).orders() + post.hidden(is_buy).orders()
    return sorted(orders, key=lambda order: -order.filed if is_buy else order.filed)


def status(twin):
    if not twin.is_live:
        return "filled" if twin.filled == twin.qty else "cancelled"
    if twin.waiting:
        return "pending_replace" if type(twin.waiting) is Replace else "pending_cancel"
    return "partial" if twin.filled else "new"


def session(seed):
    engine = new_engine(seed)
    return engine, lines_of(engine, seed, PlainFlow)


def test_the_engine_agrees_with_the_slow_book():
    seen = Counter()
    for seed in seeds("1-24"):
        engine, session_lines = session(seed)
        comparison = Comparison(engine)
        with noted(session_lines, f"AEMI_SEEDS={seed}") as lines:
            for line in lines:
                comparison.play(line)
        seen += comparison.slow.seen
    assert "AEMI_SEEDS" in os.environ or not FEATURES - seen.keys()
