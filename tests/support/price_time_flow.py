"""Seeded random sessions under the price-time rules, as the lines of a scenario.

`lines(length)` suits an engine that is always open. `days()` suits one with the exchange's
calendar that starts before 9:30 on a trading day. `extreme_flow.ExtremePriceTimeFlow` adds the
largest sizes and the farthest prices.
"""

from datetime import timedelta
from functools import partial
from typing import get_args

import random_flow
from exchange.model.prices import format_price
from exchange.model.terms import PegType
from exchange.model.times import SECOND, in_new_york
from random_flow import BROKERS, MARKETS, OFF_FLOOR, SYMBOL, TRADERS, RandomFlow, spell

MEMBERS = ["SP", *BROKERS, *TRADERS, *OFF_FLOOR]
ROLES = {"SP": "specialist"} | dict.fromkeys(BROKERS, "broker") | dict.fromkeys(TRADERS, "trader")
TICKS = ["0.05", "0.005", "0.03"]
SELF_TRADE = ["allow", "cancel_newest", "cancel_oldest", "cancel_both"]

MOVES = {}
move = partial(random_flow.move, table=MOVES)


class PriceTimeFlow(RandomFlow):
    """Whatever is not given is drawn from the seed, as are the symbol's other settings."""

    moves = MOVES

    def __init__(
        self, engine, seed, kind=None, specialist=None, symbol=SYMBOL, close=None, tick=None
    ):
        super().__init__(engine, seed, kind, specialist, symbol, close, tick)
        self.kind = kind or self.pick("listed", "utp", "etf")
        self.specialist = specialist or self.pick("auto", "none", "SP")
        self.tick = tick or self.pick(None, None, None, *TICKS)
        self.lot = self.pick(1, 1, 1, 100)
        self.reach = self.pick(2, 2, 4, 4, 12)

    def declarations(self):
        yield from (self.declaration(member, 0.25) for member in MEMBERS)
        for market in MARKETS:
            respond, latency = self.pick(*random_flow.STUBS), self.pick(0.005, 0.3, 0.9)
            yield spell(f"market {market}", respond=respond, latency=latency)

    def settings(self):
        yield from self.declarations()
        yield spell(
            f"symbol {self.symbol}",
            rules="price_time",
            close=self.close,
            kind=self.kind,
            specialist=self.specialist,
            last=self.on_tick(self.pick("25.00", "25.00", "4.00", "1.00", "0.9998", "0.50")),
            tick=self.tick,
            **self.options(),
        )

    def options(self):
        """The symbol's settings that are off by default."""
        return {
            "round_lot": None if self.lot == 1 else self.lot,
            "tolerances": self.maybe(0.25, True),
            "spread_tolerance": self.maybe(0.3, "0.03"),
            "gap_trade_tolerance": self.maybe(0.3, "0.05"),
            "tick_test": self.maybe(0.25, True),
            "flicker_exception": self.maybe(0.1, True),
            "position_max": self.maybe(0.3, 8_000),
        }

    def declaration(self, member, chance):
        """With that chance, the member draws a setting for self-trades."""
        self_trade = self.maybe(chance, self.pick(*SELF_TRADE))
        return spell(f"member {member}", role=ROLES.get(member), self_trade=self_trade)

    def days(self, count=2, length=60):
        """Bursts of that length before and after each opening and each close."""
        yield from self.settings()
        for _ in range(count):
            day = self.engine.ledger.day
            closes_ns = day.closes_ns + (900 * SECOND if self.close == "16:15" else 0)
            for time_ns in (day.opens_ns - 600 * SECOND, day.opens_ns, closes_ns - 200 * SECOND):
                yield self.wait_until(time_ns)
                yield from (self.line() for _ in range(length))
                yield spell("resume", symbol=self.symbol)
            yield self.wait_until(closes_ns)
            yield from (self.line() for _ in range(length // 4))
            yield self.wait_until(day.ends_ns)

    def wait_until(self, time_ns):
        return f"wait {max(0, time_ns - self.engine.now_ns) / SECOND:.3f}"

    def member(self):
        return self.pick(*MEMBERS, *OFF_FLOOR)

    def side(self):
        return self.maybe(0.08, self.pick("buy_minus", "sell_plus")) or self.pick(
            "buy", "buy", "buy", "buy", "sell", "sell", "short", "short_exempt"
        )

    def size(self, most=3):
        """A slice or a minimum, which is in round lots."""
        small = self.maybe(0.3 * (self.lot == 1), self.random.randint(1, 99))
        return small or self.lots(most)

    def passive_price(self, side):
        return self.price(abs(self.ticks()) * (-1 if side.startswith("buy") else 1))

    def offset(self):
        return format_price(self.pick(-2, -1, -1, 0, 1, 1, 2) * self.post.settings.tick)

    def expiry(self):
        """Mostly within a minute; else a date, or the very time of an opening or a close."""
        now = in_new_york(self.engine.now_ns)
        soon = now + timedelta(seconds=self.pick(0, 1, 2, 5, 20, 60, 600))
        day = now.date() + timedelta(self.pick(0, 0, 1, 3))
        bell = f"{day}T{self.pick('09:30:00', '16:00:00')}"
        return self.pick(f"{soon:%H:%M:%S}", f"{soon:%H:%M:%S}", soon.isoformat(), day, bell)

    def duration(self):
        gtd = {"tif": "gtd", "expires": self.expiry()}
        return self.pick({}, {}, {}, {"tif": "gtc"}, gtd)

    def stop(self, side):
        return self.price((1 + abs(self.ticks())) * (1 if side.startswith("buy") else -1))

    def order(self, **keys):
        return super().order(**{"side": self.side()} | keys)

    def resting_order(self, **keys):
        """An order that may rest, which now and then has further terms."""
        side = keys.get("side") or self.side()
        usual = {
            "side": side,
            "price": self.pick(self.price(), self.passive_price(side)),
            "post_only": self.maybe(0.1 * ("min_qty" not in keys), True),
            "display": self.maybe(0.15 * (keys.get("peg") != "midpoint"), self.size()),
            "stop": self.maybe(0.08 * ("peg" not in keys), self.stop(side)),
        }
        return self.order(**usual | self.duration() | keys)

    def order_with(self, has_term):
        """The name and member of an order that passes the test, or else of any order."""
        orders = [order for order in self.post.live_orders() if has_term(order)]
        if not orders:
            return self.live_order()
        order = self.pick(*orders)
        return order.name, order.member.name


@move(16)
def order(flow):
    return flow.order(tif=flow.pick(None, None, None, "gtc", "ioc", "fok"))


@move(14)
def passive_order(flow):
    side = flow.side()
    return flow.order(side=side, price=flow.passive_price(side))


@move(3)
def sweep_order(flow):
    return flow.order(type="iso", tif=flow.pick(None, "ioc", "fok"))


@move(5)
def stop_order(flow):
    side = flow.side()
    price = flow.maybe(0.6, flow.price())
    return flow.order(side=side, stop=flow.stop(side), price=price, **flow.duration())


@move(6)
def post_only_order(flow):
    return flow.resting_order(post_only=True)


@move(9)
def iceberg_order(flow):
    return flow.resting_order(qty=flow.pick(flow.qty(), flow.lots(20)), display=flow.size())


@move(6)
def minimum_quantity_order(flow):
    min_qty = flow.size(8)
    terms = {"min_qty": min_qty, "qty": flow.pick(min_qty, max(min_qty, flow.qty()))}
    if flow.maybe(0.5, True):
        return flow.resting_order(price=flow.price(), **terms)
    return flow.order(tif=flow.pick(None, "ioc", "fok"), type=flow.maybe(0.1, "iso"), **terms)


@move(4)
def good_till_date_order(flow):
    price = flow.maybe(0.1, {"price": None}) or {}
    return flow.resting_order(tif="gtd", expires=flow.expiry(), **price)


@move(14)
def pegged_order(flow):
    terms = {
        "peg": flow.pick(*get_args(PegType), "primary", "midpoint"),
        "qty": flow.qty() if flow.lot == 1 else flow.lots(),
        "price": flow.maybe(0.5, flow.price()),
        "offset": flow.maybe(0.4, flow.offset()),
    }
    if flow.maybe(0.85, True):
        return flow.resting_order(**terms)
    tif, min_qty = flow.pick(None, "ioc", "fok"), flow.maybe(0.5, flow.size(1))
    return flow.order(tif=tif, min_qty=min_qty, **terms)


@move(1.5)
def order_with_any_terms(flow):
    """Most of these contradict each other."""
    side = flow.side()
    return flow.order(
        side=side,
        tif=flow.pick(None, None, "ioc", "fok", "gtd", "open", "close"),
        type=flow.maybe(0.1, "iso"),
        stop=flow.maybe(0.2, flow.stop(side)),
        post_only=flow.maybe(0.3, True),
        display=flow.maybe(0.3, flow.qty()),
        min_qty=flow.maybe(0.3, flow.qty()),
        expires=flow.maybe(0.2, flow.expiry()),
        peg=flow.maybe(0.3, flow.pick(*get_args(PegType))),
        offset=flow.maybe(0.1, flow.offset()),
    )


@move(5, when=random_flow.keeps_hours)
def on_close_order(flow):
    return flow.order(tif="close", price=flow.maybe(0.6, flow.price()))


@move(6)
def replace(flow):
    name, by = flow.live_order()
    return spell(
        f"replace {name}",
        by=by,
        request=flow.maybe(0.3, flow.name()),
        qty=flow.maybe(0.6, flow.qty()),
        price=flow.maybe(0.5, flow.maybe(0.9, flow.price()) or "none"),
        stop=flow.maybe(0.05, flow.price()),
        display=flow.maybe(0.08, flow.size()),
        expires=flow.maybe(0.02, flow.expiry()),
        offset=flow.maybe(0.02, flow.offset()),
    )


@move(6)
def replace_a_term(flow):
    has_term, terms = flow.pick(
        (lambda order: order.display, {"display": flow.maybe(0.9, flow.size()) or 0}),
        (lambda order: order.tif == "gtd", {"expires": flow.expiry()}),
        (lambda order: order.is_pegged, {"offset": flow.offset()}),
        (lambda order: order.is_pegged, {"price": flow.pick(flow.price(), "none")}),
        (lambda order: order.is_post_only(), {"price": flow.price()}),
    )
    name, by = flow.order_with(has_term)
    return spell(f"replace {name}", by=by, qty=flow.maybe(0.3, flow.qty()), **terms)


@move(5)
def quote(flow):
    middle, solo = flow.pick(0, 0, flow.ticks()), flow.maybe(0.2, True)
    bids, asks = (1 if solo else flow.pick(0, 1, 2, 3, 5) for _ in range(2))
    bid, ask = flow.ladder(middle, -1, bids), flow.ladder(middle, 1, asks)
    return spell("quote", by=flow.pick("SP", "SP", flow.member()), bid=bid, ask=ask, solo=solo)


@move(3)
def away_quote_at_ours(flow):
    """It locks or crosses this book."""
    post, market = flow.post, flow.pick(*MARKETS)
    side, best, inwards = flow.pick(("bid", post.apq.ask, 1), ("ask", post.apq.bid, -1))
    price = format_price(post.ticks.add(best or post.last, inwards * flow.pick(0, 0, 1, 2)))
    return spell(f"away_quote {market}", **{side: f"{flow.qty()}@{price}"})


@move(2)
def no_away_quote(flow):
    return f"away_quote {flow.pick(*MARKETS)}"


@move(0.5)
def change_self_trade(flow):
    return flow.declaration(flow.member(), 0.7)


def killed_members(post):
    return [name for name in MEMBERS if post.ledger.members[name].is_killed]


@move(10, when=killed_members)
def kill(flow):
    killed = killed_members(flow.post)
    return f"kill {flow.pick(*killed)} off=true" if killed else f"kill {flow.member()}"


@move(8, when=lambda post: post.state.phase in ("open", "halted") and not post.state.auto_ex)
def resume(flow):
    return flow.pick("resume", "resume", "pair_off")


@move(0.15, when=lambda post: not random_flow.keeps_hours(post))
def next_day(flow):
    return flow.wait_until(flow.engine.ledger.day.ends_ns)


@move(0.7)
def floor_command(flow):
    """Refused, for want of a floor."""
    return flow.pick(
        random_flow.cross,
        random_flow.negotiated,
        random_flow.auction,
        random_flow.ppi_order,
        random_flow.percentage_order,
        random_flow.peg,
        random_flow.gap,
        random_flow.leave,
        random_flow.start_pair_off,
        random_flow.imbalance,
    )(flow)


MOVES |= {
    function: random_flow.MOVES[function]
    for function in (
        random_flow.opening_order,
        random_flow.cancel,
        random_flow.cancel_all,
        random_flow.halt,
        random_flow.delay,
        random_flow.indication,
        random_flow.unusual,
        random_flow.bust,
        random_flow.correct,
        random_flow.ex_date,
        random_flow.away_quote,
        random_flow.away_report,
        random_flow.away_status,
        random_flow.look,
        random_flow.wait,
    )
}
