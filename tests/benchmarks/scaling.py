"""What a message costs a served exchange when something is large, against when it is small.

The cost is the exchange's own CPU time, flat out over FIX, so the harness's pace is no part of it.
"""

from functools import partial
from random import Random

from figures import Figure, WrongAnswers
from order_flow import fill_book, lap_size, plain, rest
from venues import MEMBER, XYZ, XYZ_SETTINGS, aemi_serve, checked_run

from aemi import Cancel, NewOrder, Venue, events
from aemi.load import flows
from exchange.model.commands import Quote
from exchange.model.prices import PENNIES, format_price, format_size
from exchange.model.times import MILLISECOND
from gateways.settings import load_settings

LAPS = 2
COST_RATIO_MAX = 1.5
SMALL_LEVEL = 10
ORDERS_A_SYMBOL = 4
# Both sides have this many in flight for each of the many sessions, so that all are flat out.
WINDOW_A_SESSION = 100

SPECIALIST = "SPEC"
QUOTERS = {SPECIALIST: "specialist", "TRADER1": "trader", "TRADER2": "trader"}
BROKERS = ["BROKER1", "BROKER2", "BROKER3"]
VAST = 900_000_000
# The ETF's requests in flight: few, so that the members' orders stay interleaved.
ETF_WINDOW = 250


def cost_us(exchange, load, **plan):
    before = exchange.cpu_seconds()
    result = checked_run(load, messages=LAPS * len(load.lap), **plan)
    # The kernel counts in hundredths of a second.
    return max(0.01, exchange.cpu_seconds() - before) * 1e6 / result.messages


def compare(bench, measure, large, large_lap, small, small_lap, against="a small book", **plan):
    costs = bench.medians(
        partial(cost_us, large, large.load(large_lap), **plan),
        partial(cost_us, small, small.load(small_lap), **plan),
    )
    name = f"CPU a message, {measure}"
    return Figure(name, costs[0], "µs", against, costs[1], at_most=COST_RATIO_MAX)


def deep_book(bench):
    """The cost of a message with 1,000,000 resting orders, and the memory that each takes."""
    count, lap = bench.scaled(1_000_000), plain(bench)
    with aemi_serve() as large, aemi_serve() as small:
        before = large.resident_bytes()
        fill_book(large, count)
        size = (large.resident_bytes() - before) / count
        title = f"Resident memory a resting order, of {count:,}"
        memory = Figure(title, size, "bytes", at_most=477)
        if bench.is_headline:
            return [memory]
        cost = compare(bench, f"{count:,} resting orders", large, lap, small, lap, alone=True)
        return [cost, memory]


def crowded_level(bench):
    """The cost of a message at a price that has 10,000 orders, without and with the specialist."""
    return [_crowded_level(bench, False), _crowded_level(bench, True)]


def _crowded_level(bench, has_specialist):
    count, bid = bench.scaled(10_000), PENNIES.add(XYZ.price, -1)
    symbol = XYZ_SETTINGS | {"specialist": SPECIALIST if has_specialist else "none"}
    members = [{"name": SPECIALIST, "role": "specialist"}]

    def order(name, side="buy", tif="day"):
        return NewOrder(str(name), MEMBER, side, XYZ.lot, bid, XYZ.symbol, tif)

    # Each turn adds two orders to the level, cancels one of them, and fills the oldest.
    lap = []
    for turn in range(0, max(lap_size(bench), 5 * count), 4):
        cancel = Cancel(str(turn), MEMBER, XYZ.symbol)
        lap += [order(turn), order(turn + 1), cancel, order(turn + 3, "sell", "ioc")]
    with (
        aemi_serve([symbol], members=members) as large,
        aemi_serve([symbol], members=members) as small,
    ):
        for exchange, size in ((large, count), (small, SMALL_LEVEL)):
            if has_specialist:
                quote = {"bid": format_size(10_000, bid), "ask": format_size(100, XYZ.price)}
                exchange.command("quote", by=SPECIALIST, **quote)
            rest(exchange, [order(number) for number in range(size)])
        measure = f"{count:,} at one price" + ", with the specialist" * has_specialist
        against = f"{SMALL_LEVEL} there"
        return compare(bench, measure, large, lap, small, lap, against, leaves_orders=True)


def symbols(bench):
    """The cost of a message with 5,000 symbols, each with a book like that of the one."""
    names = [f"S{number}" for number in range(bench.scaled(5_000))]

    def lap(listed):
        mix = flows.MIXES["balanced"]._replace(depth=ORDERS_A_SYMBOL * len(listed))
        instruments = [XYZ._replace(symbol=name) for name in listed]
        return flows.synthetic_lap(mix, instruments, [MEMBER], size=2 * lap_size(bench))

    many = [XYZ_SETTINGS | {"name": name} for name in names]
    with aemi_serve(many) as large, aemi_serve(many[:1]) as small:
        sides = large, lap(names), small, lap(names[:1])
        return [compare(bench, f"{len(names):,} symbols", *sides, "one symbol", alone=True)]


def sessions(bench):
    """The cost of a message with 200 sessions."""
    names = [f"FIRM{number}" for number in range(bench.scaled(200))]
    with aemi_serve() as large, aemi_serve() as small:
        sides = large, plain(bench, names), small, plain(bench)
        plan = {"window": WINDOW_A_SESSION * len(names), "alone": True}
        return [compare(bench, f"{len(names)} sessions", *sides, "one session", **plan)]


def etf(bench):
    """A parity-heavy ETF flow with quotes and routing, against the plain flow."""
    roles = QUOTERS | dict.fromkeys(BROKERS, "broker")
    with (
        aemi_serve(
            [XYZ_SETTINGS | {"kind": "etf", "specialist": SPECIALIST}],
            members=[{"name": name, "role": role} for name, role in roles.items()],
            markets=[{"name": "ARCA", "respond": "fill"}],
        ) as floor,
        aemi_serve() as simple,
    ):
        bid, ask = (format_size(VAST, PENNIES.add(XYZ.price, ticks)) for ticks in (-2, 2))
        floor.command("away_quote", "ARCA", bid=bid, ask=ask)
        setting = [
            *load_settings(floor.config).declarations(),
            f"away_quote ARCA {bid=!s} {ask=!s}",
        ]
        lap = _without_vain_cancels(etf_lap(lap_size(bench)), setting)
        # The plain flow has as many sessions, so that only the rules differ.
        plain_lap = plain(bench, [*roles, MEMBER])
        costs = bench.medians(
            partial(cost_us, floor, floor.load(lap), window=ETF_WINDOW),
            partial(cost_us, simple, simple.load(plain_lap), window=ETF_WINDOW),
        )
        _check_routes(floor)
    measure = "Messages a CPU second, ETF flow with parity, quotes and routing"
    return [Figure(measure, 1e6 / costs[0], "/s", "the plain flow", 1e6 / costs[1], at_least=0.5)]


def etf_lap(size):
    """Three dealers quote, and brokers and the public join them, all at the same two prices.

    For every thirty quotes, ten orders trade in parity, and one takes all that is at its price and
    routes the rest.
    """
    random, lap, resting = Random(1), [], []

    def add(by, is_buy, lots, ticks, tif="day"):
        side, price = (
            "buy" if is_buy else "sell",
            PENNIES.add(XYZ.price, ticks if is_buy else -ticks),
        )
        lap.append(NewOrder(str(len(lap)), by, side, lots * XYZ.lot, price, XYZ.symbol, tif))

    while len(lap) + len(resting) < size:
        chance, is_buy = random.random(), random.random() < 0.5
        if chance < 0.30:
            shares = random.randint(5, 20) * XYZ.lot
            bid, ask = (((shares, PENNIES.add(XYZ.price, ticks)),) for ticks in (-1, 1))
            lap.append(Quote(random.choice(list(QUOTERS)), XYZ.symbol, bid, ask))
        elif chance < 0.40:
            add(MEMBER, is_buy, random.randint(2, 12), 1, "ioc")
        elif chance < 0.41:
            add(MEMBER, is_buy, 200, 2)
        elif len(resting) < 20:
            add(random.choice([*BROKERS, MEMBER]), is_buy, random.randint(1, 5), -1)
            resting.append(Cancel(lap[-1].name, lap[-1].by, XYZ.symbol))
        else:
            lap.append(resting.pop(random.randrange(len(resting))))
    return lap + resting


def _without_vain_cancels(lap, setting):
    """The cancel of a filled order costs little, and would flatter the figure."""
    venue = Venue()
    for command in setting:
        venue.submit(command)

    def is_vain(command):
        answer = venue.submit(command)
        venue.advance(venue.now_ns + MILLISECOND)
        return isinstance(command, Cancel) and isinstance(answer[0], events.Refused)

    return [command for command in lap if not is_vain(command)]


def _check_routes(exchange):
    """The away quote has lasted, and auto-ex is still on."""
    price = format_price(PENNIES.add(XYZ.price, 2))
    answer = exchange.command("order", "LAST", by="CHECK", side="buy", qty=1_000_000, price=price)
    if "iso_sent" not in str(answer):
        raise WrongAnswers("the ETF flow has stopped routing")
