"""In the continuous market a request costs in proportion to what it touches.

Each case builds a market of some size, and returns the work to be counted in it.
"""

from itertools import count

import pytest

from exchange.engine import Engine
from exchange.model.commands import NewOrder
from exchange.model.events import Filled, Refused
from exchange.model.times import SECOND
from work_count import growth

LAST, CENT = 250_000, 100
FAR_BELOW, FAR_ABOVE = 200_000, 300_000
ALL = 999_999_900
LINEAR, CONSTANT = [], []


def linear(prepare):
    LINEAR.append(prepare)
    return prepare


def constant(prepare):
    CONSTANT.append(prepare)
    return prepare


class Market:
    def __init__(self, keys="specialist=none"):
        self.engine, self._names = Engine(), count()
        self.do("member FB role=broker", "member SP role=specialist", "market NYSE respond=manual")
        self.do(f"symbol XYZ last=25.00 tolerances=false {keys}")

    def do(self, *commands):
        for command in commands:
            events = self.engine.submit(command)
            assert Refused not in map(type, events), events
        return events

    def order(self, side, qty, price=0, by="A", **terms):
        return self.do(NewOrder(f"O{next(self._names)}", by, side, qty, price, **terms))

    def wait(self, seconds):
        self.engine.advance(self.engine.now_ns + seconds * SECOND)

    def fills(self, least, *order, **terms):
        """The work of an order that brings about at least so many fills."""

        def work():
            assert list(map(type, self.order(*order, **terms))).count(Filled) >= least

        return work

    def trades(self):
        """The work of a few trades that turn the tick, and change both sides of the quote."""

        def work():
            for price in (LAST, LAST + CENT) * 3:
                self.order("sell", 100, price, "B")
                self.fills(2, "buy", 100, price, "C")()

        return work

    def traders(self, size):
        for number in range(size):
            self.do(f"member T{number} role=trader")
            yield f"T{number}"


@linear
def sweep_of_crowd_orders_of_unlike_sizes(size):
    market = Market()
    for number in range(size):
        market.order("buy", 100 * (number + 1), LAST, "FB")
    return market.fills(size, "sell", ALL, LAST)


@linear
def sweep_of_unlike_reserve_orders(size):
    market = Market()
    for number in range(size):
        market.order("buy", 700 * (number + 1), LAST, "FB", display=100 * (1 + number % 3))
    return market.fills(2 * size, "sell", ALL, LAST)


@linear
def cascade_of_stops(size):
    market = Market()
    for number in range(1, size + 1):
        market.order("buy", 100, stop=LAST + CENT * number)
        market.order("sell", 100, LAST + CENT * (number + 1), "B")
    market.order("sell", 100, LAST + CENT, "B")
    return market.fills(2 * size, "buy", 100, LAST + CENT, "C")


@linear
def sweep_that_elects_a_stop_at_each_price(size):
    market = Market()
    for number in range(1, size + 1):
        market.order("buy", 100, FAR_BELOW, stop=LAST + CENT * number)
        market.order("sell", 100, LAST + CENT * number, "B")
    return market.fills(size, "buy", 100 * size, by="C")


@linear
def sweep_of_short_sales(size):
    market = Market()
    for number in range(size):
        market.order("short", 100, LAST + CENT * number)
    return market.fills(size, "buy", 100 * size, by="B")


@linear
def mass_cancel_of_auction_crosses(size):
    market = Market("specialist=none kind=etf")
    for number in range(size):
        market.do(f"cross X{number} by=A kind=auction improve=buy qty=100 price=25.00")
    return lambda: market.do("cancel_all by=A")


@linear
def return_of_old_shares_to_a_deep_level(size):
    market = Market()
    market.do(f"away_quote NYSE ask={100 * size}@25.00")
    for _ in range(2 * size):
        market.order("buy", 100, LAST)
    market.do("away_quote NYSE ask=100@26.00")
    return lambda: market.wait(2)


def trades_beside(size, side, price, qty=100, **terms):
    market = Market()
    market.order("buy", 100, LAST - CENT, "D")
    market.order("sell", 100, LAST + 5 * CENT, "D")
    for _ in range(size):
        market.order(side, qty, price, **terms)
    return market.trades()


PERCENTAGE = {"side": "buy", "price": FAR_BELOW, "by": "FB", "type": "percentage"}
CONVERTING = PERCENTAGE | {"convert_spread": 10 * CENT, "convert_qty": 100}
WAITING = {
    "odd lots": {"side": "buy", "price": FAR_BELOW, "qty": 10},
    "short sales": {"side": "short", "price": FAR_ABOVE},
    "buy minus orders": {"side": "buy_minus", "price": FAR_BELOW},
    "stops": {"side": "buy", "price": 0, "stop": FAR_ABOVE},
    "short market stops": {"side": "short", "price": 0, "stop": FAR_BELOW},
    "percentage orders": PERCENTAGE,
    "converting orders": CONVERTING,
    "orders that await a ratio": CONVERTING | {"price": FAR_ABOVE, "convert_ratio": 90_000},
    "orders that await a spread": CONVERTING | {"price": FAR_ABOVE, "convert_spread": 1},
}


@constant
def trades_beside_short_on_close_orders(size):
    market = Market()
    market.engine = Engine(calendar="exchange")
    market.do("symbol XYZ last=25.00 specialist=none")
    for _ in range(size):
        market.order("short", 100, tif="close")
    return market.trades()


@constant
def trade_that_elects_a_few_of_many_odd_lots(size):
    market = Market()
    for _ in range(size):
        market.order("buy", 50, FAR_ABOVE)
    return market.trades()


@constant
def orders_beside_idle_odd_lots(size):
    market = Market()
    for _ in range(size):
        market.order("buy", 50)
    market.wait(31)
    return lambda: market.order("buy", 100, FAR_BELOW)


def small_trade_at_a_deep_level(size, kind="listed", is_late=False, by="FB", **terms):
    market = Market(f"specialist=SP kind={kind}")
    market.order("buy", 100, LAST, "FB")
    market.wait(3 if is_late else 0)
    for _ in range(size):
        market.order("buy", 500, LAST, by, **terms)
    market.order("buy", 100, LAST, "SP")
    return market.fills(2, "sell", 400, LAST, "B")


DEEP = {
    "crowd orders": {},
    "crowd orders out of parity": {"is_late": True},
    "reserve orders": {"display": 100},
    "the specialist's orders": {"by": "SP"},
    "public broker-dealers": {"kind": "etf", "by": "A", "capacity": "broker_dealer"},
    "crowd broker-dealers": {"kind": "etf", "capacity": "broker_dealer"},
}


@constant
def small_trade_with_many_traders(size):
    market = Market("specialist=SP kind=etf")
    for trader in market.traders(size):
        market.do(f"quote by={trader} bid=500@25.00 ask=500@25.10")
    return market.fills(2, "sell", 400, LAST, "B")


@constant
def trade_that_could_not_be_with_oneself(size):
    market = Market()
    market.do("member B self_trade=cancel_oldest")
    for _ in range(size):
        market.order("buy", 100, LAST)
        market.order("buy", 100, FAR_BELOW, "B")
    return market.fills(2, "sell", 100, LAST, "B")


@constant
def order_cancelled_for_meeting_its_own(size):
    market = Market()
    for _ in range(size):
        market.order("buy", 100, LAST)
    market.do("member A self_trade=cancel_newest")

    def work():
        assert market.order("sell", 100, LAST)[-1].reason == "self_trade"

    return work


@constant
def specialists_order_among_stops_and_levels(size):
    market = Market("specialist=SP")
    for number in range(size):
        market.order("sell", 100, LAST + CENT * number)
        market.order("buy", 100, stop=FAR_ABOVE)
    return market.fills(2, "buy", 100, LAST, "SP")


@constant
def specialists_order_after_a_customer_routes(size):
    market = Market("specialist=SP")
    for _ in range(size):
        market.order("buy", 100, LAST)
    # A deep level is sorted into lanes once, when the first order that is not public joins it.
    market.order("buy", 100, LAST, "SP")
    market.do("away_quote NYSE ask=100@25.00")
    return lambda: market.order("buy", 100, LAST, "SP")


@constant
def order_beside_pegs_and_ppi_orders(size):
    market = Market("specialist=none kind=etf")
    market.do("indicative_value price=24.90")
    for trader in market.traders(size):
        market.do(f"peg by={trader} to=value qty=100 spread=20")
        market.order("sell", 100, LAST, trader, type="ppi")
    return lambda: market.order("buy", 100, FAR_BELOW)


@constant
def order_beside_auction_crosses(size):
    market = Market("specialist=none kind=etf")
    for number in range(size):
        market.do(f"cross X{number} by=A kind=auction improve=buy qty=100 price=25.00")
    return lambda: market.order("buy", 100, FAR_BELOW)


@constant
def quote_of_a_trader_who_has_had_orders(size):
    market = Market("specialist=none kind=etf")
    market.do("member T role=trader")
    for _ in range(size):
        market.order("buy", 100, FAR_BELOW, "T")
    market.do("cancel_all by=T")
    return lambda: market.do("quote by=T bid=100@24.00 ask=100@26.00")


@constant
def new_settings_for_a_symbol(size):
    market = Market()
    for _ in range(size):
        market.order("buy", 100, FAR_BELOW)
    return lambda: market.do("symbol XYZ specialist=none recheck=5")


@constant
def order_and_answer_among_many_symbols(size):
    market = Market()
    market.do(*[f"symbol S{number} specialist=none" for number in range(size)])
    market.do("away_quote NYSE ask=100@25.00 symbol=XYZ")
    market.order("buy", 100, LAST, symbol="XYZ")

    def work():
        assert market.engine.submit(NewOrder("N", "A", "buy", 100, symbol="NO"))[0].code
        market.do("away_report NYSE filled=100")

    return work


@pytest.mark.parametrize("prepare", LINEAR)
def test_ten_times_the_orders_taken_are_about_ten_times_the_work(prepare):
    """The allowance is for a logarithm."""
    assert growth(prepare, 100) < 14


@pytest.mark.parametrize("prepare", CONSTANT)
def test_ten_times_the_orders_left_alone_are_no_more_work(prepare):
    assert growth(prepare, 100) < 1.3


@pytest.mark.parametrize("orders", WAITING)
def test_orders_that_a_trade_does_not_reach_cost_it_nothing(orders):
    assert growth(trades_beside, 100, **WAITING[orders]) < 1.3


@pytest.mark.parametrize("orders", DEEP)
def test_a_small_trade_reads_only_the_orders_that_it_may_fill(orders):
    assert growth(small_trade_at_a_deep_level, 100, **DEEP[orders]) < 1.3
