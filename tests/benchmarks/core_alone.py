"""`exchange.Venue` against other Python order books: the same orders, and the same fills."""

import gc
import time
from collections import Counter
from functools import partial
from importlib.util import find_spec

from figures import Figure, WrongAnswers
from order_flow import aapl
from venues import AAPL

from aemi import NewOrder, Venue, events
from exchange.scenarios.lobster import nasdaq_like_settings

# Each round is short, so there are more of them than of other rows.
LAPS_A_ROUND = 3


def core(bench):
    """The core alone, against lightmatchingengine and liquibook."""
    lap = aapl(bench.file)
    steps = [
        (step.name, step.side == "buy", step.price, step.qty)
        if isinstance(step, NewOrder)
        else (step.name, False, 0, 0)
        for step in lap
    ]
    peers = {} if bench.is_headline else {"`lightmatchingengine`": (_light, 1.5)}
    if bench.is_headline or find_spec("liquibook"):
        peers["`liquibook` (C++)"] = _liquibook, 0.7
    expected = _our_fills(lap)

    def theirs(name):
        seconds, fills = peers[name][0](steps)
        if fills != expected:
            raise WrongAnswers(f"{name} did not fill the same orders for as much")
        return seconds

    sides = [partial(_ours, lap), *(partial(theirs, name) for name in peers)]
    rounds = bench.medians(*(partial(_rate, side, len(lap)) for side in sides))
    return [
        Figure("The core alone, AAPL flow", rounds[0], "/s", name, rate, at_least=target)
        for (name, (_, target)), rate in zip(peers.items(), rounds[1:])
    ]


def _rate(side, count):
    """What the suite itself holds is put out of the garbage collector's way."""
    gc.collect()
    gc.freeze()
    try:
        return LAPS_A_ROUND * count / sum(side() for _ in range(LAPS_A_ROUND))
    finally:
        gc.unfreeze()


def _venue():
    venue = Venue()
    venue.submit(nasdaq_like_settings(AAPL.symbol))
    return venue


def _ours(lap):
    submit = _venue().submit
    started = time.perf_counter()
    for command in lap:
        submit(command)
    return time.perf_counter() - started


def _our_fills(lap):
    """The venue is deterministic, so its fills are read in a lap that is not timed."""
    venue, fills = _venue(), Counter()
    for command in lap:
        for event in venue.submit(command):
            if isinstance(event, events.Filled):
                fills[event.order.name] += event.qty
    return fills


def _light(steps):
    from lightmatchingengine.lightmatchingengine import LightMatchingEngine, Side

    engine, orders, symbol, buy, sell = LightMatchingEngine(), {}, AAPL.symbol, Side.BUY, Side.SELL
    started = time.perf_counter()
    for name, is_buy, price, qty in steps:
        if qty:
            orders[name] = engine.add_order(symbol, price, qty, buy if is_buy else sell)[0]
        # It fails on the cancel of an order that has been filled.
        elif (order := orders[name]).leaves_qty:
            engine.cancel_order(order.order_id, symbol)
    seconds = time.perf_counter() - started
    return seconds, Counter({name: order.cum_qty for name, order in orders.items()})


def _liquibook(steps):
    """It is timed at its fastest, with no listener. Its fills are heard in a second lap."""
    import liquibook

    class Fills(liquibook.OrderListener):
        def on_fill(self, order, matched, qty, price):
            order.fill(qty, price, 0)
            matched.fill(qty, price, 0)

        def on_accept(self, *_):
            pass

        on_cancel = on_cancel_reject = on_accept

    def play(book):
        orders = {}
        started = time.perf_counter()
        for name, is_buy, price, qty in steps:
            if qty:
                order = orders[name] = liquibook.SimpleOrder(is_buy, price, qty)
                book.add(order)
            else:
                book.cancel(orders[name])
        return time.perf_counter() - started, orders

    seconds, _ = play(liquibook.DepthOrderBook())
    heard, listener = liquibook.DepthOrderBook(), Fills()
    heard.set_order_listener(listener)
    return seconds, Counter({name: order.filled_qty() for name, order in play(heard)[1].items()})
