"""Rule 126-AEMI one round lot at a time, sharing no code with the exchange.

Sizes are in round lots. Where the rule is silent, it chooses as the exchange does:
- An order that arrives just as a window ends is out of parity.
- Size that is refreshed during a trade takes its new time stamp once that trade is over.
- After that, each wheel goes on with the order that it would have served next.
"""

from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import count
from math import ceil, floor

JOINING_TIME_NS = 2_000_000_000
# The specialist's percentage in an ETF, from so many other participants up.
ETF_TABLE = {1: 60, 2: 40, 5: 30, 8: 25, 16: 20}


@dataclass(eq=False)
class Interest:
    """An order, or one level of a quote."""

    name: str
    member: str
    is_buy: bool
    price: int
    left: int
    standing: str = "public"  # public, crowd, specialist or percentage
    customer: bool = True
    display: int = 0
    is_quote: bool = False
    showing: int = 0
    stamp: int = 0
    arrived_ns: int = 0
    opened_level: bool = False

    def reaches(self, price):
        return price <= self.price if self.is_buy else price >= self.price

    def refresh(self):
        self.showing = min(self.left, self.display or self.left)


def only(standing, orders):
    return [order for order in orders if order.standing == standing]


def showing(orders):
    return sum(order.showing for order in orders)


def participants(orders):
    """Each crowd member is one, and everything else together is one."""
    return len({order.member if order.standing == "crowd" else None for order in orders})


class SlowBook:
    def __init__(self, is_etf):
        self.is_etf = is_etf
        self.now_ns = 0
        self.orders = []
        self.window_ends_ns = {True: 0, False: 0}
        self.last_served = Counter()  # by side and price
        self.fills = Counter()  # by name and price
        self._stamps = count(1)

    def best(self, is_buy):
        prices = [order.price for order in self._displayed(is_buy)]
        return (max if is_buy else min)(prices, default=0)

    def level(self, is_buy, price):
        """In time order."""
        at_price = [order for order in self._displayed(is_buy) if order.price == price]
        return sorted(at_price, key=lambda order: order.stamp)

    def enter(self, order, rests=True):
        self._stamp(order)
        if order.standing == "percentage":
            self.orders.append(order)
            return
        elections = []
        while order.left and (price := self.best(not order.is_buy)) and order.reaches(price):
            elections.append((price, self._trade(order, price)))
        if order.left and rests:
            order.opened_level = not self.level(order.is_buy, order.price)
            order.refresh()
            self.orders.append(order)
            if order.opened_level and order.price == self.best(order.is_buy):
                self._open_window(order.is_buy)
        for price, lots in elections:
            self._elect_on_side_of(order, price, lots)

    def _elect_on_side_of(self, aggressor, price, lots):
        """Each percentage order takes as many lots as traded, from what is left at that price."""
        for order in only("percentage", self.orders):
            is_offered = self.level(not aggressor.is_buy, price)
            if order.is_buy == aggressor.is_buy and order.reaches(price) and is_offered:
                unelected = max(0, order.left - lots)
                order.left -= unelected
                self._trade(order, price)
                order.left += unelected
                self._drop_filled()

    def _drop_filled(self):
        self.orders = [order for order in self.orders if order.left]

    def cancel(self, order):
        best = self.best(order.is_buy)
        self.orders.remove(order)
        if self.best(order.is_buy) != best:
            self._open_window(order.is_buy)

    def reduce(self, order, left):
        order.left = left
        order.refresh()

    def requote(self, member, levels):
        fresh = {(level.is_buy, level.price): level for level in levels}
        for old in [order for order in self.orders if order.member == member and order.is_quote]:
            new = fresh.get((old.is_buy, old.price))
            if new and new.left <= old.left:
                self.reduce(old, fresh.pop((old.is_buy, old.price)).left)
            else:
                self.cancel(old)
        for level in fresh.values():
            self.enter(level)

    def _displayed(self, is_buy):
        return [o for o in self.orders if o.is_buy == is_buy and o.standing != "percentage"]

    def _open_window(self, is_buy):
        self.window_ends_ns[is_buy] = self.now_ns + JOINING_TIME_NS

    def _stamp(self, order):
        order.stamp = next(self._stamps)
        order.arrived_ns = self.now_ns

    def _in_parity(self, order):
        return order.opened_level or order.arrived_ns < self.window_ends_ns[order.is_buy]

    def _trade(self, aggressor, price):
        level = self.level(not aggressor.is_buy, price)
        self._aggressor, self._price, wanted = aggressor, price, aggressor.left
        with_reserve = {order: order.left for order in level if order.left > order.showing}
        if self.is_etf:
            self._allocate_etf(level)
        else:
            self._allocate_stock(level)
        elected = 0 if aggressor.standing == "percentage" else wanted - aggressor.left
        for order in only("percentage", self.orders):
            if order.is_buy != aggressor.is_buy and order.reaches(price):
                order.showing = min(elected, order.left)
                self._in_turn([order], aggressor.left)
        self.orders = [order for order in self.orders if order.left or order is aggressor]
        self._top_up([order for order, left in with_reserve.items() if 0 < order.left < left])
        self._open_window(True)
        self._open_window(False)
        return elected

    def _top_up(self, orders):
        """A wheel whose round is complete begins the next with any newcomer, then the oldest."""
        turns = {self._wheel(order): self._next_turn(order) for order in orders}
        for order in orders:
            order.refresh()
            self._stamp(order)
        for wheel, (order, is_new_round) in turns.items():
            is_oldest = order is self._on_wheel(order)[0]
            self.last_served[wheel] = (
                next(self._stamps) if is_new_round and is_oldest else order.stamp - 0.5
            )

    def _wheel(self, order):
        return order.is_buy, order.price, self.is_etf and not order.customer

    def _on_wheel(self, order):
        crowd = only("crowd", self.level(order.is_buy, order.price))
        return [other for other in crowd if self._wheel(other) == self._wheel(order)]

    def _next_turn(self, order):
        crowd = self._on_wheel(order)
        after = [other for other in crowd if other.stamp > self.last_served[self._wheel(order)]]
        return (after or crowd)[0], not after

    def _allocate_stock(self, level):
        public = only("public", level)
        joined = [order for order in level if self._in_parity(order)]
        yields = any(order not in joined for order in public)
        specialist = [] if yields else only("specialist", joined)
        self._split_equally(only("public", joined) + specialist, only("crowd", joined))

        last_public = max((order.stamp for order in public), default=0)

        def rank(order):
            if order.standing == "specialist":
                return max(order.stamp, last_public + 0.5)
            return order.stamp

        self._in_turn(sorted(level, key=rank), self._aggressor.left)
        self._reserve_rounds(level)

    def _allocate_etf(self, level):
        customers = [order for order in level if order.customer]
        joined = [order for order in customers if self._in_parity(order)]
        self._split_equally(only("public", joined), only("crowd", joined))
        self._in_turn(customers, self._aggressor.left)

        dealers = [order for order in level if not order.customer]
        joined = [order for order in dealers if self._in_parity(order)]
        specialist = only("specialist", joined)
        others = [order for order in joined if order not in specialist]
        if others:
            percent = ETF_TABLE[max(n for n in ETF_TABLE if n <= participants(others))]
            share = Fraction(self._aggressor.left * percent, 100)
            self._in_turn(specialist, floor(share + Fraction(1, 2)))
            self._split_equally(only("public", others), only("crowd", others))
        self._in_turn(specialist, self._aggressor.left)
        self._in_turn(dealers, self._aggressor.left)

        self._reserve_rounds(customers)
        self._reserve_rounds(dealers)

    def _split_equally(self, public, crowd):
        if public:
            share = Fraction(self._aggressor.left, participants(public + crowd))
            self._in_turn(public, ceil(share))
        self._turn_wheel(crowd)
        self._in_turn(public, self._aggressor.left)

    def _reserve_rounds(self, orders):
        while self._aggressor.left and (orders := [order for order in orders if order.left]):
            for order in orders:
                order.refresh()
            self._turn_wheel(orders)

    def _in_turn(self, orders, lots):
        for _ in range(min(lots, showing(orders))):
            self._give_a_lot(next(order for order in orders if order.showing))

    def _turn_wheel(self, orders):
        while self._aggressor.left and (waiting := [order for order in orders if order.showing]):
            wheel = self._wheel(waiting[0])
            after = [order for order in waiting if order.stamp > self.last_served[wheel]]
            served = (after or waiting)[0]
            self.last_served[wheel] = served.stamp
            self._give_a_lot(served)

    def _give_a_lot(self, order):
        order.showing -= 1
        for party in (order, self._aggressor):
            party.left -= 1
            self.fills[party.name, self._price] += 1
