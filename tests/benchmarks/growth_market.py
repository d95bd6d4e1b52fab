"""The market in which growth is measured, and what a row of that benchmark says."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from exchange.engine import Engine
from exchange.model.command_syntax import parse_line
from exchange.model.commands import Command, NewOrder
from exchange.model.events import Refused
from exchange.model.frozen_struct import replace
from exchange.model.prices import CENT, DOLLAR, format_price
from exchange.model.time_parsing import parse_time_ns
from exchange.model.times import SECOND

SYMBOL = "XYZ"
LAST, BID, ASK = 100 * DOLLAR, 9_990 * CENT, 10_010 * CENT
AEMI, OF_2004, PRICE_TIME = ("aemi",), ("autoex2004",), ("price_time",)
# The rule sets that have a floor.
BOTH = AEMI + OF_2004
# The market at its usual size.
ORDERS_OF_A_KIND = 100
PUBLIC_MEMBERS = 100
BROKERS = 10
TRADERS = 5
OTHER_SYMBOLS = 50
ORDERS_OF_A_BIG_JOB = 500


@dataclass(frozen=True)
class Row:
    """One request, and the growth of its job: "constant" or "linear".

    Scripts are scenario lines, joined by semicolons. `first` is played once; `each` once for every
    order of a big job; and `last` once. Then `before`, `timed` and `after` are played in turn,
    again and again for a constant job. `{n}` counts those rounds, and in `each` it counts the
    orders, beside `{above}` and `{below}`, a tick further out each time, and `{lots}`.
    """

    title: str
    timed: str | Callable[[Engine], Command]
    # The tag of an event that shows that the request did its job.
    causes: str = ""
    before: str = ""
    after: str = ""
    first: str = ""
    each: str = ""
    last: str = ""
    job: str = "constant"
    rules: tuple[str, ...] = BOTH
    # Further settings of the symbol, and whether it has the usual book.
    settings: str = ""
    has_book: bool = True


class NotDone(Exception):
    """The exchange refused a request, or did something other than the row says."""


def steps_of(script, engine, **fields):
    """Yields each line as a command, or as the time until which it waits."""
    for line in filter(None, map(str.strip, script.format(**fields).split(";"))):
        verb, _, rest = line.partition(" ")
        if verb == "wait":
            yield engine.now_ns + round(float(rest) * SECOND)
        elif verb == "at":
            yield parse_time_ns(rest, engine.now_ns)
        else:
            command = parse_line(line)
            is_unsaid = getattr(command, "symbol", None) == "" and verb != "cancel_all"
            yield replace(command, symbol=SYMBOL) if is_unsaid else command


def play(engine, script, **fields):
    for step in steps_of(script, engine, **fields):
        check(step, engine.advance(step) if isinstance(step, int) else engine.submit(step))


def play_each(engine, script, size):
    for n in range(_scaled(ORDERS_OF_A_BIG_JOB, size) if script else 0):
        prices = {
            "above": LAST + (n + 1) * CENT,
            "next_above": LAST + (n + 2) * CENT,
            "below": LAST - (n + 1) * CENT,
        }
        spelled = {name: format_price(price) for name, price in prices.items()}
        play(engine, script, n=n, lots=100 * (n + 1), **spelled)


def check(step, events):
    for event in events:
        if isinstance(event, Refused):
            raise NotDone(f"{step} was refused: {event.text}")


def build(rules, settings, has_book, size):
    """A engine at 10:00 on a trading day. `size` multiplies its orders, members and symbols."""
    engine = Engine(calendar="exchange")
    keys = {"last": "100.00", "specialist": "SPEC", "state": "open", "designated": "true"}
    keys |= dict(word.split("=") for word in settings.split())
    play(
        engine,
        "member SPEC role=specialist; member FB role=broker; member FB2 role=broker;"
        "member RT role=trader; member A; member B; market NYSE respond=manual; market ARCA;"
        f"symbol {SYMBOL} rules={rules} {' '.join(f'{key}={keys[key]}' for key in keys)}",
    )
    if has_book:
        _add_usual_book(engine, size)
        _add_other_symbols(engine, rules, size)
    return engine


def _scaled(count, size):
    return max(2, round(count * size))


def _members(engine, prefix, role, count):
    names = [f"{prefix}{number}" for number in range(count)]
    play(engine, ";".join(f"member {name} role={role}" for name in names))
    return names


def _add_usual_book(engine, size):
    """Every kind of order that the symbol takes, from the best bid and offer outwards."""
    post = engine.posts[SYMBOL]
    is_aemi = post.settings.rules == "aemi"
    orders = partial(_orders, is_aemi) if post.has_floor else _price_time_orders
    if not post.has_floor:
        play(engine, "away_quote NYSE bid=500@99.00 ask=500@101.00")
    public = _members(engine, "M", "off_floor", _scaled(PUBLIC_MEMBERS, size))
    brokers = _members(engine, "BR", "broker", _scaled(BROKERS, size))
    traders = _members(engine, "T", "trader", _scaled(TRADERS, size) if post.is_etf else 0)
    for n in range(_scaled(ORDERS_OF_A_KIND, size)):
        member, broker = public[n % len(public)], brokers[n % len(brokers)]
        for is_buy in (True, False):
            for kind, terms in enumerate(orders(is_buy, n, member, broker)):
                usual = {"by": member, "side": "buy" if is_buy else "sell", "qty": 10_000}
                order = NewOrder(f"U{n}.{is_buy:d}.{kind}", symbol=SYMBOL, **usual | terms)
                check(order, engine.submit(order))
    for trader in traders:
        play(engine, f"quote by={trader} bid=500@99.80 ask=500@100.20")
    if post.settings.specialist == "SPEC":
        play(engine, "quote by=SPEC bid=50000@99.90,500@99.85 ask=50000@100.10,500@100.15")
    if post.is_etf and is_aemi:
        play(engine, "order PPI by=T0 side=buy qty=100 price=99.91 type=ppi")
    play(engine, "away_quote NYSE bid=500@99.00 ask=500@101.00; wait 5")


def _orders(is_aemi, is_buy, n, member, broker):
    """The terms of one order of each kind. Those of a later `n` are further from the market."""
    best, outwards = (BID, -CENT) if is_buy else (ASK, CENT)
    near = best + outwards * (1 + n % 5)
    far = best + outwards * (50 + n % 4_000)
    yield {"price": best}
    yield {"price": near, "capacity": "broker_dealer"}
    yield {"price": far, "tif": "gtc"}
    yield {"price": near, "by": broker}
    yield {"price": far, "by": broker}
    yield {"price": far, "qty": 10}
    yield {"price": far, "qty": 150}
    yield {"price": far, "side": "buy_minus" if is_buy else ("short", "sell_plus")[n % 2]}
    yield {"stop": 2 * LAST - far}
    yield {"stop": 2 * LAST - far, "price": 2 * LAST - far}
    yield {"price": far, "by": broker, "type": "percentage"}
    yield {"price": far, "tif": "close"}
    yield {"tif": "close", "qty": 100}
    if is_aemi:
        yield {"price": far, "by": broker, "display": 200}
        automatic = {"convert_spread": 5 * CENT, "convert_qty": 100}
        yield {"price": far, "by": broker, "type": "percentage", **automatic}
    else:
        yield {"price": far, "type": "all_or_none"}
        yield {"price": far, "type": "g"}


def _price_time_orders(is_buy, n, member, broker):
    """The same for a symbol with no floor. Its pegs are held at their limits, so none moves."""
    best, outwards = (BID, -CENT) if is_buy else (ASK, CENT)
    near = best + outwards * (1 + n % 5)
    far = best + outwards * (50 + n % 4_000)
    yield {"price": best}
    yield {"price": best, "display": 200}
    yield {"price": near, "by": broker, "post_only": True}
    yield {"price": far, "tif": "gtc"}
    yield {"price": far, "tif": "gtd", "expires": "2026-04-01"}
    yield {"price": far, "display": 200}
    for peg in ("primary", "market", "midpoint"):
        yield {"price": far, "peg": peg}
    yield {"stop": 2 * LAST - far}
    yield {"price": far, "tif": "close"}
    yield {"tif": "close", "qty": 100}


def _add_other_symbols(engine, rules, size):
    for number in range(_scaled(OTHER_SYMBOLS, size)):
        symbol = f"S{number}"
        play(
            engine,
            f"symbol {symbol} rules={rules} specialist=none state=open;"
            f"order {symbol} by=M0 side=buy qty=100 price=24.00 symbol={symbol}",
        )
