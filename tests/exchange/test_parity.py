"""The exchange allocates every trade as the slow allocator does."""

from collections import Counter
from dataclasses import replace
from itertools import count
from random import Random

import pytest

from exchange.book.level import WALK_MAX
from exchange.engine import Engine
from exchange.model.events import Filled, Published, Refused
from exchange.model.prices import format_price, format_size
from slow_allocator import Interest, SlowBook, showing

LOT = 100
MIDDLE = 250_000
CENT = 100


class Twins:
    """One random session, played on the engine and on the slow book."""

    def __init__(self, seed, kind):
        self.random = Random(f"{seed} {kind}")
        self.engine = Engine()
        self.slow = SlowBook(is_etf=kind == "etf")
        self.lines = []
        self.names = (f"O{number}" for number in count(1))
        self.fills = Counter()
        self.apq = (0, 0, 0, 0)
        self.depth = self.random.choice([1, 2, 3])
        self.brokers = [f"B{number}" for number in range(self.random.choice([1, 2, 4, 8]))]
        traders = self.random.choice([0, 1, 3, 6, 17]) if kind == "etf" else 0
        self.traders = [f"T{number}" for number in range(traders)]
        roles = {"specialist": ["SP"], "broker": self.brokers, "trader": self.traders}
        for role, members in roles.items():
            for member in members:
                self.send(f"member {member} role={role}")
        self.send(f"symbol XYZ kind={kind} specialist=SP tolerances=false")

    def send(self, line):
        """Returns whether the engine took it."""
        self.lines.append(line)
        events = self.engine.submit(line)
        for event in events:
            if type(event) is Filled:
                order = event.order
                name = order.member if order.type == "quote" else order.name
                self.fills[name, event.price] += event.qty // LOT
            elif type(event) is Published:
                self.apq = (event.bid, event.bid_size, event.ask, event.ask_size)
        return not any(type(event) is Refused for event in events)

    def step(self):
        moves = {self.rest: 10, self.aggress: 3, self.quote: 3, self.change: 3, self.wait: 3}
        self.slow.now_ns = self.engine.now_ns
        self.random.choices(list(moves), list(moves.values()))[0]()
        assert self.fills == self.slow.fills, "\n".join(self.lines)
        assert self.apq == self.slow_quote(True) + self.slow_quote(False), "\n".join(self.lines)

    def slow_quote(self, is_buy):
        price = self.slow.best(is_buy)
        return price, showing(self.slow.level(is_buy, price)) * LOT

    def price(self, is_buy):
        """On its own side of the middle."""
        return MIDDLE + self.random.randint(1, self.depth) * (-CENT if is_buy else CENT)

    def enter(self, order, keys="", rests=True):
        side = "buy" if order.is_buy else "sell"
        if self.send(
            f"order {order.name} by={order.member} side={side} qty={order.left * LOT} "
            f"price={format_price(order.price)} {keys}"
        ):
            self.slow.enter(order, rests)

    def rest(self):
        random = self.random
        is_buy = random.random() < 0.5
        order = Interest(next(self.names), "C", is_buy, self.price(is_buy), random.randint(1, 9))
        order.customer = random.random() < 0.5
        keys = "capacity=customer" if order.customer else "capacity=broker_dealer"
        kind = random.choices(["public", "crowd", "reserve", "percentage", "own"], [6, 6, 5, 1, 1])
        if kind == ["own"]:
            order.member, order.standing, order.customer, keys = "SP", "specialist", False, ""
        elif kind == ["percentage"]:
            order.member, order.standing = self.brokers[0], "percentage"
            keys = "type=percentage"
        elif kind != ["public"]:
            order.member, order.standing = random.choice(self.brokers), "crowd"
        if kind == ["reserve"]:
            order.display = random.randint(1, 3)
            order.left += random.randint(2, 15)
            keys += f" display={order.display * LOT}"
        self.enter(order, keys)

    def aggress(self):
        is_buy = self.random.random() < 0.5
        for _ in range(self.random.randint(1, 3)):
            lots = self.random.randint(1, self.random.choice([3, 10, 40]))
            order = Interest(next(self.names), "A", is_buy, self.price(not is_buy), lots)
            rests = self.random.random() < 0.1
            self.enter(order, "" if rests else "tif=ioc", rests)

    def quote(self):
        some_traders = self.random.sample(self.traders, self.random.randint(0, len(self.traders)))
        for member in self.random.choice([["SP"], some_traders]):
            standing = "specialist" if member == "SP" else "crowd"
            levels, line = [], f"quote by={member}"
            for key, is_buy in (("bid", True), ("ask", False)):
                prices = sorted({self.price(is_buy), self.price(is_buy)}, reverse=is_buy)
                sizes = {price: self.random.randint(1, 12) for price in prices}
                line += f" {key}=" + ",".join(format_size(n * LOT, p) for p, n in sizes.items())
                levels += [
                    Interest(member, member, is_buy, price, lots, standing, False, is_quote=True)
                    for price, lots in sizes.items()
                ]
            if self.send(line):
                self.slow.requote(member, levels)

    def change(self):
        orders = [order for order in self.slow.orders if not order.is_quote]
        if not orders:
            return
        order = self.random.choice(orders)
        left = self.random.choice([0, self.random.randint(1, order.left + 2)])
        price = self.random.choice([order.price, order.price, self.price(order.is_buy)])
        filled = sum(lots for (name, _), lots in self.fills.items() if name == order.name)
        terms = f"qty={(filled + left) * LOT} price={format_price(price)}"
        if not self.send(f"replace {order.name} {terms}" if left else f"cancel {order.name}"):
            return
        if 0 < left <= order.left and price == order.price:
            self.slow.reduce(order, left)
        else:
            self.slow.cancel(order)
            self.slow.enter(replace(order, left=left, price=price))

    def wait(self):
        seconds = self.random.choice([0.5, 1, 2, 3])
        self.lines.append(f"wait {seconds}")
        self.engine.advance(self.engine.now_ns + int(seconds * 1e9))


@pytest.mark.parametrize("kind", ["listed", "utp", "etf"])
@pytest.mark.parametrize("seed", range(25))
def test_the_venue_agrees_with_the_slow_allocator(seed, kind):
    twins = Twins(seed, kind)
    for _ in range(200):
        twins.step()
    assert twins.fills


@pytest.mark.parametrize("kind", ["listed", "etf"])
@pytest.mark.parametrize("seed", range(8))
def test_a_deep_level_is_allocated_as_the_slow_allocator_does(seed, kind):
    twins = Twins(seed, kind)
    twins.depth = 1
    for _ in range(3):
        for _ in range(3 * WALK_MAX):
            twins.slow.now_ns = twins.engine.now_ns
            twins.rest()
            if twins.random.random() < 0.03:
                twins.wait()
        post = twins.engine.posts["XYZ"]
        assert post.bids.best.index or post.asks.best.index
        for _ in range(60):
            twins.step()
        is_buy, lots = twins.random.random() < 0.5, post.bids.best.size // LOT + 20
        twins.slow.now_ns = twins.engine.now_ns
        twins.enter(
            Interest(next(twins.names), "A", is_buy, twins.price(not is_buy), lots),
            "tif=ioc",
            False,
        )
        twins.step()
