"""The floor's rules and those of 2004 read only the orders that matter, and lose nothing by it."""

from collections import Counter
from hashlib import sha256
from random import Random

import pytest

from exchange import NewOrder, Venue, engine, events
from exchange.autoex2004.held_orders import STALE_MAX
from exchange.autoex2004.rotation import LOT, Rotation
from exchange.book.parity_arithmetic import specialist_share
from exchange.floor.pair_off_price import find_pair_off_price
from exchange.model.prices import CENT
from flow_of_2004 import FlowOf2004
from random_flow import play
from work_count import growth

LAST = 250_000


def market(keys):
    made = Venue()
    made.submit(f"member SPEC role=specialist\nsymbol XYZ last=25.00 {keys}\nwait 1")
    return made


def best_price_of_all(orders, last, low, high):
    """Rule 128B-AEMI's order of merit, tried at every price."""

    def merit(price):
        may, must = {True: 0, False: 0}, {True: 0, False: 0}
        for order in orders:
            if order.reaches(price):
                may[order.is_buy] += order.resting
                is_bound = order.limit != price and not order.specialist
                must[order.is_buy] += order.resting * is_bound
        paired = min(may.values())
        return paired, -max(0, max(must.values()) - paired), -abs(price - last), price

    return max(range(low, high + 1, CENT), key=merit)


@pytest.mark.parametrize("seed", range(200))
def test_the_top_of_the_book_gives_the_price_that_all_of_it_would(seed):
    random, halted = Random(seed), engine.Engine()
    for line in ("member SPEC role=specialist", "symbol XYZ kind=utp specialist=SPEC", "halt"):
        halted.submit(line)
    overlap = random.choice([-5, 0, 2, 10, 30])
    for n in range(random.choice([3, 20, 80])):
        side, inwards = random.choice([("buy", CENT), ("sell", -CENT)])
        price = LAST + inwards * (overlap - random.randint(0, 30)) if random.random() > 0.05 else 0
        qty = 100 * random.choice([1, 1, 2, 5, 40])
        halted.submit(NewOrder(f"O{n}", random.choice(["A", "A", "SPEC"]), side, qty, price))
    post = halted.posts["XYZ"]
    orders = post.bids.orders() + post.asks.orders()
    last = LAST + CENT * random.randint(-40, 40)
    near = sorted(LAST + CENT * random.randint(-40, 40) for _ in range(2))
    for low, high in (near, (LAST - 50 * CENT, LAST + 50 * CENT)):
        assert find_pair_off_price(post, last, low, high) == best_price_of_all(
            orders, last, low, high
        )


def furthest_behind(seed, traders):
    """Yields who takes each lot, by comparing everybody's shortfall (Rule 128A(i))."""

    def draw(text):
        return int.from_bytes(sha256(text.encode()).digest()[:8], "big")

    percent = specialist_share(100, len(traders), 1)
    weights = {"SPEC": percent * max(1, len(traders))} | dict.fromkeys(traders, 100 - percent)
    owed = dict.fromkeys(sorted(weights, key=lambda name: draw(f"{seed} {name}")), 0)
    cycle = sum(weights.values())
    for turn in range(3 * cycle):
        owed = {name: lots + weights[name] for name, lots in owed.items()}
        name = max(owed, key=owed.get) if turn else next(iter(owed))
        owed[name] -= cycle
        yield name


@pytest.mark.parametrize("seed", "abcd")
@pytest.mark.parametrize("count", [0, 1, 2, 3, 4, 6, 9, 16, 20])
def test_the_rotation_serves_whoever_is_furthest_behind(seed, count):
    traders = [f"T{n}" for n in range(count)]
    rotation = Rotation(seed, "SPEC", traders)
    for name in furthest_behind(seed, traders):
        assert rotation.deal(LOT) == {name: LOT}


@pytest.mark.parametrize("count", [1, 2, 7, 16])
@pytest.mark.parametrize("lots", [4, 23, 99, 100, 170, 1_234])
def test_a_large_trade_is_dealt_as_its_lots_would_be_one_by_one(count, lots):
    traders = [f"T{n}" for n in range(count)]
    at_once, by_lot = Rotation("a", "SPEC", traders), Rotation("a", "SPEC", traders)
    expected = sum((Counter(by_lot.deal(qty)) for qty in [LOT] * lots + [7]), Counter())
    assert at_once.deal(lots * LOT + 7) == expected
    assert [at_once.deal(LOT) for _ in range(9)] == [by_lot.deal(LOT) for _ in range(9)]


@pytest.mark.parametrize("seed", range(12))
def test_the_indexes_of_held_orders_agree_with_reading_them_all(seed):
    played = engine.Engine()
    flow = FlowOf2004(played, seed, ["listed", "utp", "etf"][seed % 3], "SP")
    for line in flow.lines(400):
        list(play(played, line))
        if "XYZ" not in played.posts:
            continue
        post, held = flow.post, played.cores["XYZ"].autoex.held
        handed = sorted(post.handed.values(), key=lambda order: order.stamp)
        assert held.oldest() is next(iter(handed), None)
        assert held.oldest_workable() is next((o for o in handed if o.round_lot_shares()), None)
        for price in (post.last, *(order.price for order in handed if order.price)):
            whole = [o for o in post.all_or_none.values() if o.reaches(price) and o.limit != price]
            assert held.trades_through_all_or_none(price) == bool(whole)
            for is_buy in (True, False):
                side = [o for o in handed if o.is_buy == is_buy and o.type != "all_or_none"]
                able = [order for order in side if order.reaches(price)]
                assert held.has_divisible(is_buy) == bool(side)
                assert held.divisible_reaches(is_buy, price) == bool(able)
                customers = [order for order in able if order.customer and order.round_lot_shares()]
                assert held.customer_reaches(is_buy, price) == bool(customers)


def test_the_indexes_forget_orders_that_are_held_no_longer():
    played = engine.Engine()
    played.submit("member SPEC role=specialist")
    played.submit("symbol XYZ rules=autoex2004 specialist=SPEC")
    for n in range(10 * STALE_MAX):
        played.submit(NewOrder(f"O{n}", "A", "buy", 100))
        assert played.posts["XYZ"].handed
        played.submit(f"cancel O{n}")
    names = played.cores["XYZ"].autoex.held._by_name
    assert len(names._heaps) < 2 * STALE_MAX


def work_held_orders(count, sides):
    worked = market("rules=autoex2004")

    def work():
        for n in range(count):
            worked.submit(NewOrder(f"O{n}", "A", sides[n % len(sides)], 100))
        fills = [event for event in worked.wait(10) if isinstance(event, events.Filled)]
        assert sum(fill.order.member == "A" for fill in fills) == count

    return work


def held_on_both_sides(count):
    return work_held_orders(count, ["buy", "sell"])


def held_on_one_side(count):
    return work_held_orders(count, ["buy"])


@pytest.mark.parametrize("prepare", [held_on_both_sides, held_on_one_side])
def test_held_orders_of_2004_are_worked_in_linear_time(prepare):
    assert growth(prepare, 50) < 11


def test_a_long_chain_of_stops_is_paired_off_to_its_end_with_no_specialist():
    chained, count = market("rules=autoex2004 specialist=none"), 1_500
    for n in range(1, count + 1):
        chained.submit(NewOrder(f"S{n}", "A", "buy", 100, stop=LAST + n * CENT))
        chained.submit(NewOrder(f"O{n}", "B", "sell", 100, LAST + (n + 1) * CENT))
    chained.submit(NewOrder("O", "B", "sell", 100, LAST + CENT))
    caused = chained.submit(NewOrder("FIRST", "C", "buy", 100, LAST + CENT))
    prices = [event.price for event in caused if isinstance(event, events.Printed)]
    assert prices == [LAST + n * CENT for n in range(1, count + 2)]
