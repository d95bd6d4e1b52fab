"""The simulated members in one symbol: customers, Floor Brokers and Registered Traders.

Each action is a generator of commands. The caller applies each command before taking the next, so
an action sees the results of its earlier commands. Where there is no floor, the members send the
price-time rule set's order types in place of the floor's.
"""

from collections.abc import Callable, Iterator
from random import Random

from exchange.model.commands import Cancel, Command, NewOrder, Quote, Replace
from exchange.model.expiry import format_expiry
from exchange.model.frozen_struct import replace
from exchange.model.orders import Order
from exchange.model.prices import round_down, round_up
from exchange.model.settings import MemberSettings
from exchange.model.terms import PegType, Side
from exchange.model.times import SECOND
from exchange.state.post import Post
from exchange.trading.order_types.pegged import unpegged_national_best

CUSTOMERS = [f"SIM.CUST{number}" for number in range(1, 7)]
BROKERS = [f"SIM.BROKER{number}" for number in range(1, 4)]
TRADERS = [f"SIM.TRADER{number}" for number in range(1, 3)]
MEMBERS = [
    *(MemberSettings(name, "off_floor") for name in CUSTOMERS),
    *(MemberSettings(name, "broker") for name in BROKERS),
    *(MemberSettings(name, "trader") for name in TRADERS),
]

# The oldest order is cancelled when there are more orders than this, or it is older than this.
ORDERS_MAX = 60
ORDER_AGE_MAX_NS = 90 * SECOND
DEPTH_TICKS_MAX = 30
# The range of seconds until a symbol's first block order, and between its later ones.
FIRST_BLOCK_S = (20, 150)
NEXT_BLOCK_S = (120, 480)
# The range of seconds until a good-till-date order expires.
EXPIRY_S = (5, 60)
PEGS: list[PegType] = ["primary", "market", "midpoint"]

Commands = Iterator[Command]


class SimulatedMembers:
    """Generates all the simulated members' orders, cancels and quotes in one symbol."""

    def __init__(self, rng: Random, post: Post, names: Iterator[str]) -> None:
        self._rng = rng
        self._post = post
        self._names = names
        self._fair_price = post.last
        self._orders: list[Order] = []
        self._block_ns = post.ledger.now_ns + rng.randint(*FIRST_BLOCK_S) * SECOND

    def act(self, post: Post, fair_price: int, seconds: float, now_ns: int) -> Commands:
        """Yield the members' commands for a step of `seconds`, priced around `fair_price`."""
        self._post, self._fair_price = post, fair_price
        yield from self._cancel_oldest(now_ns)
        for action, rate in self._actions():
            if self._rng.random() < rate * seconds:
                yield from action(self._rng.random() < 0.5)
        if now_ns >= self._block_ns and post.state.auto_ex and post.settings.rules == "aemi":
            self._block_ns = now_ns + self._rng.randint(*NEXT_BLOCK_S) * SECOND
            yield from self._send_block(post.last < fair_price)

    def _actions(self) -> list[tuple[Callable[[bool], Commands], float]]:
        """Return the actions that the symbol's state allows, each with its rate per second.

        Each action takes one random boolean, which for most is the side.
        """
        post = self._post
        if post.state.phase in ("halted", "closed") or post.state.is_pairing:
            return []
        actions = [(self._add_limit_order, 1.2), (self._cancel_or_replace, 0.3)]
        if post.state.auto_ex:
            actions += [(self._take_liquidity, 0.8)]
        if post.state.auto_ex and post.settings.rules == "aemi":
            actions += [
                (self._join_in_parity, 0.2),
                (self._add_reserve_order, 0.08),
                (self._add_stop_order, 0.08),
            ]
            actions += [(self._quote, 0.4)] * post.is_etf
        if post.state.auto_ex and not post.has_floor:
            actions += [
                (self._add_post_only_order, 0.3),
                (self._add_iceberg, 0.08),
                (self._take_with_minimum, 0.08),
                (self._add_good_till_date_order, 0.1),
                (self._add_pegged_order, 0.25),
                (self._add_stop_order, 0.08),
                (self._quote_one_level, 0.2),
            ]
        return actions

    def _add_limit_order(self, is_buy: bool) -> Commands:
        ticks = min(DEPTH_TICKS_MAX, 1 + int(self._rng.expovariate(1 / 7)))
        yield from self._enter(
            self._new_order(CUSTOMERS, is_buy, 8, self._price_behind(is_buy, ticks))
        )

    def _take_liquidity(self, is_buy: bool) -> Commands:
        """Send a customer's aggressive limit or market order, more often towards the fair price."""
        if self._post.last != self._fair_price and self._rng.random() < 0.4:
            is_buy = self._post.last < self._fair_price
        order = self._new_order(CUSTOMERS, is_buy, 12, self._price_behind(is_buy, -3))
        if self._post.side(not is_buy).best is not None and self._rng.random() < 0.25:
            order = replace(order, price=0, qty=self._random_size(3))
        yield from self._enter(order)

    def _join_in_parity(self, is_buy: bool) -> Commands:
        """Send a customer's order near the best price, then two brokers' orders to join it."""
        best, contra = self._post.side(is_buy).best, self._post.side(not is_buy).best
        price = self._price_behind(is_buy, 1)
        if best is not None and abs(best.price - self._fair_price) <= abs(price - self._fair_price):
            better = self._post.ticks.add(best.price, 1 if is_buy else -1)
            price = best.price if contra is not None and contra.price == better else better
        yield from self._enter(self._new_order(CUSTOMERS, is_buy, 5, price))
        for broker in self._rng.sample(BROKERS, 2):
            yield from self._enter(self._new_order([broker], is_buy, 6, price))

    def _add_reserve_order(self, is_buy: bool) -> Commands:
        yield from self._add_partly_displayed_order(BROKERS, is_buy)

    def _add_iceberg(self, is_buy: bool) -> Commands:
        yield from self._add_partly_displayed_order(CUSTOMERS, is_buy)

    def _add_partly_displayed_order(self, members: list[str], is_buy: bool) -> Commands:
        order = self._new_order(
            members, is_buy, 15, self._price_behind(is_buy, self._rng.randint(1, 3))
        )
        display = max(
            self._random_size(3), round_up(self._post.settings.display_min, self._post.lot)
        )
        yield from self._enter(replace(order, qty=order.qty + 3 * display, display=display))

    def _add_post_only_order(self, is_buy: bool) -> Commands:
        price = self._price_behind(is_buy, self._rng.randint(0, 3))
        yield from self._enter(
            replace(self._new_order(CUSTOMERS, is_buy, 8, price), post_only=True)
        )

    def _take_with_minimum(self, is_buy: bool) -> Commands:
        """Send an aggressive IOC order, of which at least half must trade."""
        order = self._new_order(CUSTOMERS, is_buy, 12, self._price_behind(is_buy, -3))
        min_qty = round_up(order.qty // 2, self._post.lot)
        yield from self._enter(replace(order, tif="ioc", min_qty=min_qty))

    def _add_good_till_date_order(self, is_buy: bool) -> Commands:
        price = self._price_behind(is_buy, self._rng.randint(2, 8))
        order = self._new_order(CUSTOMERS, is_buy, 8, price)
        expires_ns = self._post.ledger.now_ns + self._rng.randint(*EXPIRY_S) * SECOND
        expires = format_expiry(round_down(expires_ns, SECOND))
        yield from self._enter(replace(order, tif="gtd", expires=expires))

    def _add_pegged_order(self, is_buy: bool) -> Commands:
        """Send a pegged order with a limit, if the NBBO has two sides and is not crossed.

        A market peg has an offset that keeps it a few ticks behind the other side.
        """
        post = self._post
        bid, ask = unpegged_national_best(post, True), unpegged_national_best(post, False)
        if not 0 < bid <= ask:
            return
        peg, offset = self._rng.choice(PEGS), 0
        if peg == "market":
            followed, ticks = ask if is_buy else bid, self._rng.randint(2, 4)
            offset = post.ticks.add(followed, -ticks if is_buy else ticks) - followed
            if offset % post.ticks.size_at(followed):
                return  # The tick changes at $1, between the two prices.
        order = self._new_order(CUSTOMERS, is_buy, 6, self._price_behind(is_buy, -3))
        yield from self._enter(replace(order, peg=peg, offset=offset))

    def _add_stop_order(self, is_buy: bool) -> Commands:
        ticks = self._rng.randint(2, 6) * (1 if is_buy else -1)
        stop = self._post.ticks.add(self._post.last, ticks)
        order = self._new_order(CUSTOMERS, is_buy, 4, self._post.ticks.add(stop, ticks))
        yield from self._enter(replace(order, stop=stop))

    def _quote(self, leans_to_buy: bool) -> Commands:
        """Send a trader's quote of two levels a side, one tick tighter on the side it leans to."""
        bid, ask = (
            tuple(
                (
                    self._random_size(10),
                    self._price_behind(is_buy, ticks - (is_buy == leans_to_buy)),
                )
                for ticks in (2, 4)
            )
            for is_buy in (True, False)
        )
        yield Quote(self._rng.choice(TRADERS), self._post.symbol, bid, ask)

    def _quote_one_level(self, leans_to_buy: bool) -> Commands:
        """Send a trader's quote of one level a side, one tick tighter on the side it leans to."""
        bid, ask = (
            ((self._random_size(10), self._price_behind(is_buy, 2 - (is_buy == leans_to_buy))),)
            for is_buy in (True, False)
        )
        yield Quote(self._rng.choice(TRADERS), self._post.symbol, bid, ask)

    def _cancel_or_replace(self, cancels: bool) -> Commands:
        orders = [order for order in self._orders if order.resting and order.pending is None]
        if orders:
            order = self._rng.choice(orders)
            target = order.name, order.member.name, order.symbol
            price = self._price_behind(order.is_buy, self._rng.randint(1, 5))
            yield Cancel(*target) if cancels or not order.price else Replace(*target, price=price)

    def _send_block(self, is_buy: bool) -> Commands:
        """Send a market order for more than is available, so as to breach a tolerance."""
        post = self._post
        available = sum(level.size + level.reserve for level in post.side(not is_buy).levels())
        available += sum(quote.size for quote in post.away(not is_buy).quotes)
        qty = round_up(
            min(available, 500 * self._random_size(1)), post.lot
        ) + 10 * self._random_size(3)
        yield from self._enter(replace(self._new_order(CUSTOMERS, is_buy, 1, 0), qty=qty))

    def _cancel_oldest(self, now_ns: int) -> Commands:
        """Forget finished orders, and cancel the oldest if it is too old or there are too many."""
        self._orders = [order for order in self._orders if order.is_live()]
        if self._orders and not self._post.state.is_pairing:
            oldest = self._orders[0]
            if len(self._orders) > ORDERS_MAX or now_ns - oldest.arrived_ns > ORDER_AGE_MAX_NS:
                # Move the order to the back, in case the cancel has to wait or is refused.
                self._orders.append(self._orders.pop(0))
                if oldest.pending is None:
                    yield Cancel(oldest.name, oldest.member.name, oldest.symbol)

    def _enter(self, order: NewOrder) -> Commands:
        """Yield an order and track it if it is accepted. Yield nothing if too many are open."""
        if len(self._orders) < 2 * ORDERS_MAX:
            yield order
            if (entered := self._post.ledger.member(order.by).names.get(order.name)) is not None:
                self._orders.append(entered)

    def _new_order(self, members: list[str], is_buy: bool, lots_max: int, price: int) -> NewOrder:
        side: Side = "buy" if is_buy else "sell"
        by, qty = self._rng.choice(members), self._random_size(lots_max)
        return NewOrder(next(self._names), by, side, qty, price, self._post.symbol)

    def _price_behind(self, is_buy: bool, ticks: int) -> int:
        """Return the price `ticks` less aggressive than the fair price, for the side `is_buy`."""
        return self._post.ticks.add(self._fair_price, -ticks if is_buy else ticks)

    def _random_size(self, lots_max: int) -> int:
        return self._rng.randint(1, lots_max) * round_up(100, self._post.lot)
