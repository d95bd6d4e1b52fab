"""The simulated members in one symbol: customers, Floor Brokers and Registered Traders.

Each habit is a generator, and looks at the post again after every command that it gives.
"""

from collections.abc import Callable, Iterator
from random import Random

from msgspec import structs

from exchange.model.commands import Cancel, Command, NewOrder, Quote, Replace
from exchange.model.orders import Order
from exchange.model.prices import add_ticks, round_up
from exchange.model.settings import MemberSettings
from exchange.model.terms import Side
from exchange.model.times import SECOND
from exchange.state.post import Post

CUSTOMERS = [f"SIM.CUST{number}" for number in range(1, 7)]
BROKERS = [f"SIM.BROKER{number}" for number in range(1, 4)]
TRADERS = [f"SIM.TRADER{number}" for number in range(1, 3)]
MEMBERS = [
    *(MemberSettings(name, "off_floor") for name in CUSTOMERS),
    *(MemberSettings(name, "broker") for name in BROKERS),
    *(MemberSettings(name, "trader") for name in TRADERS),
]

# Beyond either bound the oldest order is cancelled.
ORDERS_MAX = 60
ORDER_AGE_MAX_NS = 90 * SECOND
DEPTH_TICKS_MAX = 30
# The seconds until a symbol's first block, and between its later ones.
FIRST_BLOCK_S = (20, 150)
NEXT_BLOCK_S = (120, 480)

Commands = Iterator[Command]


class Crowd:
    def __init__(self, dice: Random, post: Post, names: Iterator[str]) -> None:
        self._dice = dice
        self._post = post
        self._names = names
        self._worth = post.last
        self._orders: list[Order] = []
        self._block_ns = post.ledger.now_ns + dice.randint(*FIRST_BLOCK_S) * SECOND

    def act(self, post: Post, worth: int, seconds: float, now_ns: int) -> Commands:
        """What they do in so many seconds, believing that the symbol is worth this price."""
        self._post, self._worth = post, worth
        yield from self._tidy(now_ns)
        for habit, times_a_second in self._habits():
            if self._dice.random() < times_a_second * seconds:
                yield from habit(self._dice.random() < 0.5)
        if now_ns >= self._block_ns and post.state.auto_ex and post.settings.rules == "aemi":
            self._block_ns = now_ns + self._dice.randint(*NEXT_BLOCK_S) * SECOND
            yield from self._block(post.last < worth)

    def _habits(self) -> list[tuple[Callable[[bool], Commands], float]]:
        post = self._post
        if post.state.phase in ("halted", "closed") or post.state.is_pairing:
            return []
        habits = [(self._rest, 1.2), (self._change, 0.3)]
        if post.state.auto_ex:
            habits += [(self._take, 0.8)]
        if post.state.auto_ex and post.settings.rules == "aemi":
            habits += [(self._gather, 0.2), (self._reserve, 0.08), (self._stop, 0.08)]
            habits += [(self._quote, 0.4)] * post.is_etf
        return habits

    def _rest(self, is_buy: bool) -> Commands:
        ticks = min(DEPTH_TICKS_MAX, 1 + int(self._dice.expovariate(1 / 7)))
        yield from self._enter(self._order(CUSTOMERS, is_buy, 8, self._behind(is_buy, ticks)))

    def _take(self, is_buy: bool) -> Commands:
        """Mostly towards what the symbol is worth. What is better away is routed there."""
        if self._post.last != self._worth and self._dice.random() < 0.4:
            is_buy = self._post.last < self._worth
        order = self._order(CUSTOMERS, is_buy, 12, self._behind(is_buy, -3))
        if self._post.side(not is_buy).best is not None and self._dice.random() < 0.25:
            order = structs.replace(order, price=0, qty=self._size(3))
        yield from self._enter(order)

    def _gather(self, is_buy: bool) -> Commands:
        """A customer makes a new best price, and brokers join it in time to be on parity."""
        best, contra = self._post.side(is_buy).best, self._post.side(not is_buy).best
        price = self._behind(is_buy, 1)
        if best is not None and abs(best.price - self._worth) <= abs(price - self._worth):
            better = add_ticks(best.price, 1 if is_buy else -1)
            price = best.price if contra is not None and contra.price == better else better
        yield from self._enter(self._order(CUSTOMERS, is_buy, 5, price))
        for broker in self._dice.sample(BROKERS, 2):
            yield from self._enter(self._order([broker], is_buy, 6, price))

    def _reserve(self, is_buy: bool) -> Commands:
        order = self._order(BROKERS, is_buy, 15, self._behind(is_buy, self._dice.randint(1, 3)))
        display = max(self._size(3), round_up(self._post.settings.display_min, self._post.lot))
        yield from self._enter(structs.replace(order, qty=order.qty + 3 * display, display=display))

    def _stop(self, is_buy: bool) -> Commands:
        ticks = self._dice.randint(2, 6) * (1 if is_buy else -1)
        stop = add_ticks(self._post.last, ticks)
        order = self._order(CUSTOMERS, is_buy, 4, add_ticks(stop, ticks))
        yield from self._enter(structs.replace(order, stop=stop))

    def _quote(self, is_keen_to_buy: bool) -> Commands:
        bid, ask = (
            tuple(
                (self._size(10), self._behind(is_buy, ticks - (is_buy == is_keen_to_buy)))
                for ticks in (2, 4)
            )
            for is_buy in (True, False)
        )
        yield Quote(self._dice.choice(TRADERS), self._post.symbol, bid, ask)

    def _change(self, cancels: bool) -> Commands:
        orders = [order for order in self._orders if order.resting and order.pending is None]
        if orders:
            order = self._dice.choice(orders)
            about = order.name, order.member.name, order.symbol
            price = self._behind(order.is_buy, self._dice.randint(1, 5))
            yield Cancel(*about) if cancels or not order.price else Replace(*about, price=price)

    def _block(self, is_buy: bool) -> Commands:
        """A market order for more than there is, which breaches a tolerance."""
        post = self._post
        there = sum(level.size + level.reserve for level in post.side(not is_buy).levels())
        there += sum(quote.size for quote in post.away(not is_buy).quotes)
        qty = round_up(min(there, 500 * self._size(1)), post.lot) + 10 * self._size(3)
        yield from self._enter(structs.replace(self._order(CUSTOMERS, is_buy, 1, 0), qty=qty))

    def _tidy(self, now_ns: int) -> Commands:
        self._orders = [order for order in self._orders if order.is_live()]
        if self._orders and not self._post.state.is_pairing:
            oldest = self._orders[0]
            if len(self._orders) > ORDERS_MAX or now_ns - oldest.arrived_ns > ORDER_AGE_MAX_NS:
                # At the back, in case the cancel has to wait or is refused.
                self._orders.append(self._orders.pop(0))
                if oldest.pending is None:
                    yield Cancel(oldest.name, oldest.member.name, oldest.symbol)

    def _enter(self, order: NewOrder) -> Commands:
        if len(self._orders) < 2 * ORDERS_MAX:
            yield order
            if (entered := self._post.ledger.member(order.by).names.get(order.name)) is not None:
                self._orders.append(entered)

    def _order(self, members: list[str], is_buy: bool, lots_max: int, price: int) -> NewOrder:
        side: Side = "buy" if is_buy else "sell"
        by, qty = self._dice.choice(members), self._size(lots_max)
        return NewOrder(next(self._names), by, side, qty, price, self._post.symbol)

    def _behind(self, is_buy: bool, ticks: int) -> int:
        return add_ticks(self._worth, -ticks if is_buy else ticks)

    def _size(self, lots_max: int) -> int:
        return self._dice.randint(1, lots_max) * round_up(100, self._post.lot)
