"""Each fast way to find or share out orders agrees with a plain walk."""

from random import Random

import pytest

from exchange.book.parity_arithmetic import allocate_reserves, resume_wheel
from exchange.book.price_watch import PriceWatch
from exchange.book.side import BookSide
from exchange.model.orders import Member, Order, stamp_of

MEMBER = Member("A", "off_floor")


def order_of(number, is_buy, price):
    order = Order(number, MEMBER, str(number), "XYZ", "buy" if is_buy else "sell", 100, price, 100)
    order.stamp = number
    return order


def lot_by_lot(sizes, qty, lot, turn):
    """The wheel of Rule 126-AEMI, turned by hand."""
    given, place = [0] * len(sizes), turn
    while qty and given != sizes:
        place = (place + 1) % len(sizes)
        if shares := min(qty, lot, sizes[place] - given[place]):
            given[place] += shares
            qty, turn = qty - shares, place
    return given, turn


def refresh_by_refresh(displays, hidden, qty, lot, turn):
    left = list(hidden)
    while qty and any(left):
        given, turn = lot_by_lot(list(map(min, displays, left)), qty, lot, turn)
        left = [size - got for size, got in zip(left, given)]
        qty -= sum(given)
    return [size - rest for size, rest in zip(hidden, left)], turn


@pytest.mark.parametrize("lot", [1, 3, 10])
def test_the_wheel_gives_what_a_lot_at_a_time_gives(lot):
    random = Random(lot)
    for _ in range(2_000):
        sizes = [random.randint(0, 40) for _ in range(random.randint(1, 6))]
        terms = sizes, random.randint(0, 150), lot, random.randrange(-1, len(sizes))
        assert resume_wheel(*terms) == lot_by_lot(*terms), terms


@pytest.mark.parametrize("lot", [1, 10])
def test_reserves_get_what_one_refresh_at_a_time_gives(lot):
    random = Random(lot)
    for _ in range(2_000):
        count = random.randint(1, 6)
        displays = [random.randint(1, 4) * lot for _ in range(count)]
        hidden = [random.randint(1, 20) * lot for _ in range(count)]
        terms = displays, hidden, random.randint(1, 80) * lot, lot, random.randrange(-1, count)
        assert allocate_reserves(*terms) == refresh_by_refresh(*terms), terms


@pytest.mark.parametrize("like_stops", [False, True])
def test_a_watch_finds_the_orders_that_a_walk_finds(like_stops):
    random, orders = Random(1), {}
    watch = PriceWatch(orders, like_stops)
    for number in range(1, 2_000):
        order, chance = order_of(number, random.random() < 0.5, 1), random.random()
        if orders and chance < 0.6:
            order = random.choice(list(orders.values()))
        order.price = random.randint(1, 30)
        if order.id in orders and chance < 0.15:
            watch.reprice(order, order.price)
        elif orders.pop(order.id, None) is None or chance < 0.25:
            orders[order.id] = order
            watch.add(order, order.price)
        is_buy, price = random.random() < 0.5, random.randint(1, 30)
        side = [each for each in orders.values() if each.is_buy == is_buy]
        sign = -1 if is_buy == like_stops else 1
        reached = [each for each in side if sign * each.price >= sign * price]
        assert list(watch.reached(is_buy, price)) == reached


@pytest.mark.parametrize("is_buy", [True, False])
@pytest.mark.parametrize("prices", [2, 50_000])
def test_a_side_stays_in_price_and_time_order_whatever_order_it_is_filled_in(is_buy, prices):
    random, side = Random(1), BookSide(is_buy)
    orders = [order_of(number, is_buy, random.randint(1, prices)) for number in range(1, 4_000)]
    random.shuffle(orders)
    for order in orders:
        side.resize(order, 100)
    while orders:
        expected = sorted(orders, key=lambda order: (-side.rank(order.price), stamp_of(order)))
        assert side.orders() == list(side.iter_orders()) == expected
        assert side.best is side.level_at(expected[0].price)
        leaving = {*expected[:100], *expected[-100:], *orders[:300]}
        for order in sorted(leaving, key=orders.index):
            side.resize(order, 0)
        orders = [order for order in orders if order not in leaving]
    assert side.best is None
