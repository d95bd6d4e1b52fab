"""Seeded random sessions over every command, as the lines of a scenario.

To add a command, write a function that returns its line, and give it a weight with `@move`.
"""

from itertools import count
from random import Random
from typing import get_args

from exchange.model.command_syntax import parse_line
from exchange.model.prices import Ticks, format_price, parse_price
from exchange.model.terms import CrossKind, Side

SYMBOL = "XYZ"
BROKERS = ["B1", "B2", "B3"]
TRADERS = ["T1", "T2"]
OFF_FLOOR = ["C1", "C2"]
MARKETS = ["NYSE", "ARCA", "PHLX"]
STUBS = ["fill", "partial", "reject", "silent", "late", "manual"]
WITHOUT_SYMBOL = ("wait", "away_status", "member", "kill")

MOVES = {}


def move(weight, when=lambda post: True, table=MOVES):
    """A move whose `when` is false would be refused, and is tried only now and then."""

    def register(function):
        table[function] = weight, when
        return function

    return register


def spell(words, **keys):
    """Keys that are None are left out."""
    return " ".join([words, *(f"{k}={v}" for k, v in keys.items() if v is not None)])


def play(engine, line):
    """Yields each command that the line leads to, timers included, with its events."""
    until_ns = engine.now_ns
    if line.startswith("wait "):
        until_ns += round(float(line.split()[1]) * 1e9)
    else:
        command = parse_line(line)
        yield command, engine.apply(command, engine.now_ns)
    while (command := engine.take_due(until_ns)) is not None:
        yield command, engine.apply(command, engine.now_ns)
    engine.advance(until_ns)


class RandomFlow:
    """It looks at the engine to stay near the market, so play each line before taking the next."""

    moves = MOVES

    def __init__(self, engine, seed, kind, specialist, symbol=SYMBOL, close=None, tick=None):
        self.engine = engine
        self.random = Random(f"{seed} {kind} {specialist} {symbol}")
        self.symbol = symbol
        self.close = close
        self.tick = tick
        self.kind = kind
        self.specialist = specialist
        self.lot = self.pick(100, 100, 100, 1)
        self.reach = self.pick(2, 4, 12, 30)
        self._names = count(1)
        # Each session stresses some commands and all but leaves out others.
        self.stressed = [
            (weight * self.pick(0.2, 1, 1, 3), when) for weight, when in self.moves.values()
        ]

    def lines(self, length):
        yield from self.settings()
        for _ in range(length):
            yield self.line()

    def settings(self):
        roles = {"specialist": ["SP"], "broker": BROKERS, "trader": TRADERS, "off_floor": OFF_FLOOR}
        for role, members in roles.items():
            yield from (spell(f"member {member}", role=role) for member in members)
        for market in MARKETS:
            latency = self.pick(0.005, 0.3, 0.9)
            yield spell(f"market {market}", respond=self.pick(*STUBS), latency=latency)
        yield spell(
            f"symbol {self.symbol}",
            close=self.close,
            kind=self.kind,
            specialist=self.specialist,
            last=self.on_tick(self.pick("25.00", "4.00", "1.00")),
            tick=self.tick,
            round_lot=self.lot,
            tolerances=self.pick(True, True, False),
            spread_tolerance=self.maybe(0.3, "0.03"),
            gap_trade_tolerance=self.maybe(0.3, "0.05"),
            tick_test=self.maybe(0.3, True),
            flicker_exception=self.maybe(0.1, True),
            position_max=self.maybe(0.3, 8_000),
        )

    def line(self):
        weights = [weight if when(self.post) else weight / 30 for weight, when in self.stressed]
        line = self.random.choices(list(self.moves), weights)[0](self)
        return line if line.startswith(WITHOUT_SYMBOL) else spell(line, symbol=self.symbol)

    @property
    def post(self):
        return self.engine.posts[self.symbol]

    def pick(self, *choices):
        return self.random.choice(choices)

    def maybe(self, chance, value):
        return value if self.random.random() < chance else None

    def name(self):
        return f"{self.symbol}{next(self._names)}"

    def dealer(self):
        return self.pick("SP", *TRADERS) if self.kind == "etf" else "SP"

    def member(self):
        return self.pick(*OFF_FLOOR, *OFF_FLOOR, *BROKERS, self.dealer())

    def lots(self, most=8):
        return self.random.randint(1, most) * 100

    def qty(self):
        odd = self.random.randint(1, 99)
        return self.pick(odd, self.lots() + odd, self.lots(30), *[self.lots()] * 5)

    def ticks(self):
        return self.random.randint(-self.reach, self.reach)

    def on_tick(self, price):
        """The nearest valid price that is no lower, or else the highest."""
        return format_price(Ticks(parse_price(self.tick or "0.01")).round_up(parse_price(price)))

    def price(self, ticks=None):
        """So many ticks from the last sale."""
        return format_price(
            self.post.ticks.add(self.post.last, self.ticks() if ticks is None else ticks)
        )

    def floor_price(self):
        """Mostly at or inside the APQ."""
        apq = self.post.apq
        bid, ask = apq.bid or self.post.last, apq.ask or self.post.last
        inside = self.pick(bid, ask, self.post.ticks.add(bid, 1), self.post.ticks.add(ask, -1))
        return self.maybe(0.1, self.price()) or format_price(inside)

    def floor_terms(self):
        return {
            "qty": self.pick(self.lots(), self.lots(30), 5_000 + self.lots(300)),
            "price": self.floor_price(),
            "short": self.maybe(0.1, True),
            "settlement": self.maybe(0.2, self.pick("cash", "next_day")),
            "benchmark": self.maybe(0.1, True),
        }

    def trade(self):
        sales = self.engine.ledger.sales.items()
        return self.pick("last", *[n for n, sale in sales if sale.symbol == self.symbol][-3:])

    def ladder(self, start, direction, levels):
        steps = sorted(self.random.sample(range(1, self.reach + 5), levels))
        return ",".join(f"{self.lots()}@{self.price(start + direction * n)}" for n in steps) or None

    def live_order(self, *types):
        """The name and member of an order, of these types if any are given."""
        orders = [order for order in self.post.live_orders() if order.type != "quote"]
        orders = [order for order in orders if order.type in types or not types]
        away = [order for order in orders if order.routed]
        if not orders:
            return "nothing", "C1"
        order = self.pick(*(self.maybe(0.4, away) or orders))
        return order.name, order.member.name

    def order(self, **keys):
        usual = {
            "by": self.member(),
            "side": self.pick("buy", "buy", "buy", "sell", *get_args(Side)),
            "qty": self.qty(),
            "price": self.maybe(0.9, self.price()),
            "capacity": self.maybe(0.2, "broker_dealer"),
        }
        return spell(f"order {self.name()}", **usual | keys)


def has_dealers(post):
    return post.is_etf or post.settings.specialist == "SP"


def is_on(post):
    return post.state.auto_ex


def keeps_hours(post):
    return post.ledger.day.calendar == "exchange"


@move(20)
def order(flow):
    return flow.order(tif=flow.pick(None, None, None, "gtc", "ioc", "fok"))


@move(12)
def passive_order(flow):
    side, ticks = flow.pick(("buy", -1), ("sell", 1))
    price = flow.price(ticks * (1 + abs(flow.ticks())))
    return flow.order(side=side, price=price, crowd=flow.maybe(0.2, False))


@move(4)
def immediate_order(flow):
    return flow.order(type=flow.pick("iso", "its", "hit_take"), tif=flow.pick(None, "ioc", "fok"))


@move(5)
def reserve_order(flow):
    qty = flow.qty() + flow.lots(20)
    return flow.order(by=flow.pick(*BROKERS), qty=qty, display=flow.lots(3))


@move(6)
def stop_order(flow):
    side = flow.pick(*get_args(Side))
    stop = flow.price(abs(flow.ticks()) * (1 if side.startswith("buy") else -1))
    price = flow.maybe(0.6, flow.price())
    return flow.order(side=side, stop=stop, price=price, display=flow.maybe(0.1, 100))


@move(10, when=lambda post: post.quotes.keys() & {"SP", *TRADERS})
def ppi_order(flow):
    apq = flow.post.apq
    side, best, inwards = flow.pick(("buy", apq.bid, 1), ("sell", apq.ask, -1))
    price = format_price(flow.post.ticks.add(best or flow.post.last, inwards * flow.pick(1, 1, 2)))
    return flow.order(type="ppi", by=flow.dealer(), side=side, qty=flow.lots(), price=price)


@move(3)
def percentage_order(flow):
    automatic = {"convert_spread": "0.10", "convert_qty": flow.lots(3), "convert_total": 1_000}
    return flow.order(
        type="percentage",
        by=flow.pick(*BROKERS),
        qty=flow.lots(30),
        destabilizing=flow.pick(True, False),
        specialist_parity=flow.maybe(0.3, True),
        **flow.pick({}, automatic),
    )


@move(8, when=lambda post: not post.today.has_opened)
def opening_order(flow):
    return flow.order(tif="open", price=flow.maybe(0.5, flow.price()))


@move(8, when=keeps_hours)
def on_close_order(flow):
    qty = flow.maybe(0.1, flow.lots(400)) or flow.qty()
    return flow.order(tif="close", qty=qty, price=flow.maybe(0.5, flow.price()))


@move(4, when=lambda post: post.settings.close == "16:15")
def cash_close_order(flow):
    return flow.order(tif="cash_close", price=None)


@move(0.3)
def unsupported_order(flow):
    return flow.order(type=flow.pick("all_or_none", "not_held", "g", "quote", "dealer"))


@move(4, when=lambda post: post.percentages)
def convert(flow):
    name, owner = flow.live_order("percentage")
    return spell(
        f"convert {name}",
        owner=owner,
        qty=flow.lots(4),
        price=flow.maybe(0.5, flow.price()),
        passive=flow.pick(True, False),
    )


@move(6)
def cancel(flow):
    name, by = flow.live_order()
    request, error = flow.maybe(0.3, flow.name()), flow.maybe(0.3, True)
    return spell(f"cancel {name}", by=by, request=request, error=error)


@move(8)
def replace(flow):
    name, by = flow.live_order()
    return spell(
        f"replace {name}",
        by=by,
        request=flow.maybe(0.3, flow.name()),
        qty=flow.maybe(0.6, flow.qty()),
        price=flow.maybe(0.5, flow.maybe(0.9, flow.price()) or "none"),
        stop=flow.maybe(0.1, flow.price()),
        display=flow.maybe(0.1, flow.pick(0, 100, 200)),
        error=flow.maybe(0.3, True),
    )


@move(0.5)
def cancel_all(flow):
    return spell("cancel_all", by=flow.member(), side=flow.maybe(0.3, flow.pick("buy", "sell")))


@move(9, when=has_dealers)
def quote(flow):
    middle, solo = flow.pick(0, 0, flow.ticks()), flow.maybe(0.2, True)
    bids, asks = (1 if solo else flow.pick(0, 1, 2, 3, 5) for _ in range(2))
    bid, ask = flow.ladder(middle, -1, bids), flow.ladder(middle, 1, asks)
    return spell("quote", by=flow.dealer(), bid=bid, ask=ask, solo=solo)


@move(1.5, when=has_dealers)
def peg(flow):
    return spell(
        "peg",
        by=flow.dealer(),
        to=flow.pick("nbbo", "nbbo", "apq", "value", "none"),
        side=flow.pick("bid", "ask"),
        qty=flow.lots(),
        ticks=flow.pick(-2, -1, 0, 1),
        spread=flow.pick(1, 2, 5),
    )


@move(1, when=lambda post: post.is_etf)
def indicative_value(flow):
    return spell("indicative_value", price=flow.price())


@move(1)
def emergency(flow):
    qty = flow.pick(0, flow.lots(), flow.lots())
    return spell("emergency", qty=qty, at_or_below=flow.pick(0, 200), ticks=flow.pick(1, 3))


@move(10, when=lambda post: post.state.auto_ex and post.settings.kind != "listed")
def cross(flow):
    kind = flow.pick("auction", *(kind for kind in get_args(CrossKind) if kind != "floor"))
    return spell(
        f"cross {flow.name()}",
        by=flow.member(),
        kind=kind,
        qty=flow.lots(15),
        price=None if kind == "midpoint" else flow.price(flow.pick(0, flow.ticks())),
        post=flow.maybe(0.4, True),
        short=flow.maybe(0.2, True),
        improve=flow.pick("buy", "sell", "both") if kind == "auction" else None,
    )


@move(3, when=is_on)
def floor_cross(flow):
    by, capacity = flow.pick(*BROKERS), flow.maybe(0.3, "broker_dealer")
    return spell(
        f"cross {flow.name()}", by=by, kind="floor", capacity=capacity, **flow.floor_terms()
    )


@move(3, when=is_on)
def negotiated(flow):
    buyer, seller = flow.random.sample([*BROKERS, flow.dealer()], 2)
    return spell(f"negotiated {flow.name()}", buyer=buyer, seller=seller, **flow.floor_terms())


@move(4, when=is_on)
def auction(flow):
    return spell(
        f"auction {flow.name()}",
        by=flow.pick(*BROKERS),
        side=flow.pick("buy", "sell", *get_args(Side)),
        qty=flow.lots(50),
        price=flow.floor_price(),
    )


@move(4, when=lambda post: post.exposures)
def confirm(flow):
    trade = flow.pick(0, *flow.post.exposures)
    crowd = flow.post.exposures[trade].crowd if trade else BROKERS
    declining = ",".join(name for name in crowd if flow.maybe(0.3, True))
    return spell("confirm", trade=trade, decline=declining or None)


@move(2, when=lambda post: post.today.unsplit)
def split(flow):
    by = flow.pick(*BROKERS)
    orders = flow.engine.ledger.members[by].names.values()
    filled = [order.name for order in orders if order and order.id in flow.post.today.unsplit]
    return spell(
        f"split {flow.pick(*filled or ['nothing'])}",
        by=by,
        customers=",".join(f"{name}:{flow.lots(20)}" for name in ("ANN", "BOB", "CY")),
        method=flow.pick("oldest", "even", "pro_rata"),
    )


@move(1)
def gap(flow):
    side, ticks = flow.pick(("buy", 1), ("sell", -1))
    return spell("gap", side=side, qty=flow.lots(300), price=flow.price(ticks * 2 * flow.reach))


@move(12, when=lambda post: post.state.due == "imbalance")
def commitment(flow):
    side = flow.pick("buy", "sell")
    market = flow.pick(
        *[quote.market for quote in flow.post.away(side == "sell").quotes] or MARKETS
    )
    order = flow.pick(None, *[order.name for order in flow.post.side(side == "buy").orders()[:2]])
    return spell(f"commitment {market}", side=side, qty=flow.lots(), order=order)


@move(6, when=lambda post: post.state.due != "none" and not post.state.is_pairing)
def start_pair_off(flow):
    return spell("pair_off_start", price=flow.maybe(0.5, flow.price()))


@move(0.6)
def halt(flow):
    return spell("halt", regulatory=flow.pick(True, False))


@move(0.5, when=lambda post: post.state.phase == "preopen")
def delay(flow):
    return "delay"


@move(3, when=lambda post: post.state.due == "opening")
def indication(flow):
    return spell("indication", low=flow.price(-flow.reach), high=flow.price(flow.reach))


@move(2, when=keeps_hours)
def imbalance(flow):
    return "imbalance"


@move(1.5)
def bust(flow):
    return f"bust {flow.trade()}"


@move(1.5)
def correct(flow):
    qty, price = flow.maybe(0.5, flow.lots(3)), flow.maybe(0.6, flow.price())
    return spell(f"correct {flow.trade()}", qty=qty, price=price)


@move(1.5, when=lambda post: post.state.phase != "open")
def ex_date(flow):
    dividend = flow.pick("0.01", "0.125")
    return spell("ex_date", **flow.pick({"dividend": dividend}, {"split": flow.pick("3:2", "1:2")}))


@move(2)
def enter(flow):
    return spell("enter", by=flow.pick(*BROKERS, *TRADERS))


@move(1)
def leave(flow):
    orders = flow.pick("cancel", "limit", "percentage", "pass")
    heir = flow.pick(*BROKERS) if orders == "pass" else None
    return spell("leave", by=flow.pick(*BROKERS, *TRADERS), orders=orders, to=heir)


@move(12)
def away_quote(flow):
    middle = flow.pick(0, flow.ticks())
    return spell(
        f"away_quote {flow.pick(*MARKETS)}",
        bid=flow.maybe(0.8, f"{flow.qty()}@{flow.price(middle - flow.pick(1, 2, 5))}"),
        ask=flow.maybe(0.8, f"{flow.qty()}@{flow.price(middle + flow.pick(1, 2, 5))}"),
        automated=flow.maybe(0.1, False),
    )


@move(6, when=lambda post: post.isos)
def away_report(flow):
    if not flow.post.isos:
        return "away_report NYSE filled=100"
    iso = flow.pick(*flow.post.isos.values())
    filled = flow.pick(0, iso.qty, iso.qty // 200 * 100, flow.random.randint(0, iso.qty))
    return spell(f"away_report {iso.quote.market}", iso=iso.id, filled=filled)


@move(1)
def away_status(flow):
    return spell(f"away_status {flow.pick(*MARKETS)}", failed=flow.pick(True, False, False))


@move(0.6)
def unusual(flow):
    return "unusual"


@move(20, when=lambda post: not post.state.auto_ex)
def restore_auto_ex(flow):
    return flow.pick("resume", "pair_off", spell("pair_off", price=flow.price()))


@move(1)
def approve(flow):
    return "approve"


@move(1)
def look(flow):
    name, by = flow.live_order()
    return flow.pick(f"status {name} by={by}", f"show_book by={flow.member()}", "disablements")


@move(10)
def wait(flow):
    return f"wait {flow.pick(0.01, 0.01, 0.1, 0.1, 0.5, 1, 2, 3, 11, 31)}"
