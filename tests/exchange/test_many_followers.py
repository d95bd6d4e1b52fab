"""Orders that must move for others cost one command, or one newcomer, only so much.

These are tick-sensitive orders under a sweep of many prices, and the "G" orders of 2004.
"""

import pytest

from exchange.engine import Engine
from exchange.model import events
from exchange.model.prices import format_price
from invariants import Invariants
from random_flow import play
from work_count import growth

LAST = 5_000
FOLLOWERS = {
    "short sales": "by=F side=short qty=100 price=0.0001",
    "odd lots": "by=F side=sell_plus qty=99 price=0.0001",
    "percentage orders": "by=FB side=sell_plus qty=1000000 price=0.0001 type=percentage",
}


def market(count, follower, side, through):
    """Followers of the tick, and one order that trades at `count` prices on the other `side`."""
    other, step = ("sell", -1) if side == "buy" else ("buy", 1)
    yield "member FB role=broker"
    yield f"symbol XYZ last={format_price(LAST)} specialist=none tolerances=false"
    for number in range(count):
        price = format_price(LAST + step * (number + 1))
        yield f"order R{number} by=A side={side} qty=100 price={price}"
        yield f"order F{number} {FOLLOWERS[follower]}"
        if through == "stops":
            yield f"order T{number} by=A side={other} qty=100 stop={price}"
    yield f"order GO by=B side={other} qty={100 if through == 'stops' else 100 * count}"


def sweep(count, **terms):
    engine = Engine()
    *lines, last = market(count, **terms)
    for line in lines:
        engine.submit(line)
    return lambda: engine.submit(last)


CASES = [
    (follower, side, through)
    for follower in FOLLOWERS
    for side in ("buy", "sell")
    for through in ("sweep", "stops")
]


@pytest.mark.parametrize(("follower", "side", "through"), CASES)
def test_many_prices_and_many_followers_cost_their_sum(follower, side, through):
    assert growth(sweep, 100, follower=follower, side=side, through=through) < 15


@pytest.mark.parametrize(("follower", "side", "through"), CASES)
def test_beyond_the_limit_none_trades_on_the_wrong_tick_and_all_end_in_place(
    follower, side, through
):
    engine = Engine()
    invariants = Invariants(engine)
    for line in market(60, follower, side, through):
        for command, caused in play(engine, line):
            invariants.check(command, caused)
    post = engine.posts["XYZ"]
    # A tick above the last sale after a fall, and at it after a rise (Rule 131-AEMI).
    wanted = post.last + (1 if side == "buy" else 0)
    limits = {order.limit for order in post.live_orders() if order.name.startswith("F")}
    assert limits <= {wanted}
    assert limits or side == "sell", "only a rise fills them"


def test_short_sales_keep_their_order_through_a_long_sweep():
    engine = Engine()
    for line in market(60, "short sales", "buy", "sweep"):
        engine.submit(line)
    caused = engine.submit("order BACK by=B side=buy qty=6000")
    fills = [event for event in caused if type(event) is events.Filled and event.step == "time"]
    assert [(fill.order.name, fill.price) for fill in fills] == [
        (f"F{n}", LAST - 59) for n in range(60)
    ]


def with_g_orders(count):
    engine = Engine()
    engine.submit("member SP role=specialist")
    engine.submit("symbol XYZ kind=etf rules=autoex2004 specialist=SP")
    for number in range(count):
        engine.submit(f"order G{number} by=A side=sell qty=100 price=26.00 type=g")
    return engine


@pytest.mark.parametrize("count", [3, 300])
def test_g_orders_yield_to_every_newcomer_in_their_own_order(count):
    engine = with_g_orders(count)
    for name, kind in [("P1", "regular"), ("LATE", "g"), ("P2", "regular")]:
        engine.submit(f"order {name} by=B side=sell qty=100 price=26.00 type={kind}")
    wanted = ["P1", "P2", *(f"G{number}" for number in range(count)), "LATE"]
    assert [order.name for order in engine.posts["XYZ"].asks.orders()] == wanted


def newcomers(count):
    engine = with_g_orders(count)
    engine.submit("order FIRST by=B side=sell qty=100 price=26.00")
    return lambda: [
        engine.submit(f"order P{n} by=B side=sell qty=100 price=26.00") for n in range(50)
    ]


def test_only_the_first_newcomer_pays_for_many_g_orders():
    assert growth(newcomers, 100) < 1.5
