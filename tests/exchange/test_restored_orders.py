"""A restoration brings back no order that was cancelled, and moves no peg out of turn."""

import pytest

from exchange.engine import Engine
from exchange.model import events
from exchange.snapshots.from_events import RecordedSymbol
from price_time_sessions import START_NS
from random_flow import SYMBOL, RandomFlow, play
from seeds import seeds


class Recorded:
    def __init__(self, engine, *lines):
        self.engine, self.recorded = engine, RecordedSymbol(SYMBOL, None)
        self.play(*lines)

    def play(self, *lines):
        played = [each for line in lines for each in play(self.engine, line)]
        for command, caused in played:
            self.recorded.apply(command, caused)
        return [event for _, caused in played for event in caused]

    def restore(self):
        command = self.recorded.restore_command(self.engine.ledger.counts())
        self.recorded.apply(command, self.engine.apply(command, self.engine.now_ns))

    def bids(self):
        return [(order.name, order.filed) for order in self.engine.posts[SYMBOL].bids.orders()]


@pytest.mark.parametrize("rules", ["aemi", "price_time"])
@pytest.mark.parametrize(
    "lines",
    [
        ["order B by=C1 side=buy qty=500"],
        ["quote by=SP bid=500@25.00", "quote by=SP"],
        ["quote by=SP bid=100@25.00", "quote by=SP ask=100@25.10"],
    ],
)
def test_what_was_cancelled_while_shares_were_away_stays_cancelled(rules, lines):
    market = Recorded(
        Engine(),
        "member SP role=specialist",
        "market NYSE respond=silent",
        f"symbol XYZ rules={rules} specialist=SP tolerances=false",
        "away_quote NYSE ask=100@25.00",
        *lines,
    )
    market.restore()
    assert not market.bids()
    assert events.Cancelled in map(type, market.play("wait 2"))
    assert not market.bids()


@pytest.mark.parametrize("seed", seeds("1-6"))
def test_no_order_that_still_works_is_taken_for_cancelled(seed):
    market = Recorded(Engine())
    for line in RandomFlow(market.engine, seed, ["listed", "etf"][seed % 2], "SP").lines(300):
        market.play(line)
        for saved in market.recorded.restore_command(market.engine.ledger.counts()).orders:
            if saved.ending == "halted" and saved.routed:
                orders = {order.id: order for order in market.engine.posts[SYMBOL].live_orders()}
                assert orders[saved.id].ending is not None, line


def test_a_peg_keeps_its_price_and_place_through_restorations():
    market = Recorded(
        Engine(),
        "market NYSE",
        "symbol XYZ rules=price_time specialist=none",
        "away_quote NYSE bid=100@24.98",
        "order BEST by=C1 side=buy qty=100 price=24.99",
        "order PEG by=C2 side=buy qty=100 peg=primary",
        "order LIMIT by=C3 side=buy qty=100 price=24.98",
    )
    for _ in range(2):
        market.restore()
        assert market.bids() == [("BEST", 249_900), ("PEG", 249_900), ("LIMIT", 249_800)]


def test_no_peg_moves_in_a_restoration_after_the_close():
    market = Recorded(
        Engine(calendar="exchange", start_ns=START_NS),
        "market NYSE",
        "symbol XYZ rules=price_time specialist=none",
        "away_quote NYSE bid=100@24.98",
        "order PEG by=C2 side=buy qty=100 peg=primary tif=gtc",
        f"wait {8 * 3600}",
        "away_quote NYSE bid=100@24.90",
    )
    market.restore()
    market.play("wait 1")
    assert market.bids() == [("PEG", 249_800)]
