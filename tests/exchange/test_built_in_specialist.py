"""The built-in specialist's price moves with size, its position has a limit, and it goes on."""

from itertools import product

import pytest

from exchange.engine import START_NS, Engine
from exchange.model import events
from exchange.model.prices import parse_price
from exchange.model.times import MINUTE, SECOND

POSITION_MAX = 2_000_000
SIZES = [20_000, 200_000, 1_000_000, 50_000_000, 999_999_900]


def market(rules, last="20.00"):
    engine = Engine(calendar="exchange")
    engine.submit(f"symbol XYZ kind=etf rules={rules} last={last} state=open")
    return engine


def play(engine, line, seconds):
    return engine.submit(line) + engine.advance(engine.now_ns + seconds * SECOND)


def fills_of(name, caused):
    return [each for each in caused if type(each) is events.Filled and each.order.name == name]


@pytest.mark.parametrize("side", ["buy", "sell"])
@pytest.mark.parametrize("rules", ["aemi", "autoex2004"])
def test_a_larger_order_gets_a_worse_price_within_ten_percent(rules, side):
    moves = []
    for qty in SIZES[:4]:
        caused = play(market(rules), f"order O by=C side={side} qty={qty}", 90)
        moves.append(abs(fills_of("O", caused)[-1].price - parse_price("20.00")))
    assert moves == sorted(set(moves))
    assert parse_price("1.00") < moves[-1] < parse_price("2.00")


@pytest.mark.parametrize("last", ["0.0001", "0.99", "20.00", "199999.00"])
@pytest.mark.parametrize("rules", ["aemi", "autoex2004"])
def test_no_order_takes_it_beyond_its_limit_or_leaves_the_symbol_stuck(rules, last):
    for qty, side, limit in product(SIZES, ["buy", "sell"], ["", "price={}"]):
        engine = market(rules, last)
        post = engine.posts["XYZ"]
        price = limit.format("200000.00" if side == "buy" else "0.0001")
        for number in range(2):
            play(engine, f"order O{number} by=C side={side} qty={qty} {price}", 90)
            assert abs(post.position) <= POSITION_MAX
            assert post.state.auto_ex and not post.handed, (qty, side, price)


@pytest.mark.parametrize("side", ["buy", "sell"])
def test_market_shares_that_find_nobody_at_an_opening_are_cancelled_with_the_reason(side):
    engine = Engine(calendar="exchange", start_ns=START_NS - 60 * MINUTE)
    engine.submit("symbol XYZ last=20.00")
    caused = play(engine, f"order O by=C side={side} qty=50000000", 31 * 60)
    (cancelled,) = [each for each in caused if type(each) is events.Cancelled]
    assert (cancelled.reason, cancelled.order.filled) == ("unfilled_market", POSITION_MAX * 9 // 10)
    assert engine.posts["XYZ"].last == parse_price("21.80" if side == "buy" else "18.20")
    assert engine.posts["XYZ"].state.auto_ex
