"""What one session's subscriptions to FIX market data add to the cost of everybody's orders."""

from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from socket import SHUT_RDWR
from threading import Thread

from figures import Figure
from order_flow import plain, rest
from scaling import cost_us
from venues import MEMBER, XYZ, aemi_serve

from aemi import NewOrder
from exchange.model.prices import PENNIES
from gateways.fix.market_data import SYMBOL_SUBSCRIPTIONS_MAX
from raw_member import RawMember

COST_RATIO_MAX = 2
# More prices a side than a subscription shows.
LEVELS = 60
INCREMENTAL, FULL = 1, 0
# By title: MDUpdateType (265), and the number of subscriptions.
SUBSCRIBERS = {
    "one incremental subscription": (INCREMENTAL, 1),
    "one of full refreshes": (FULL, 1),
    "a session's most, incremental": (INCREMENTAL, SYMBOL_SUBSCRIPTIONS_MAX),
    "a session's most, of full refreshes": (FULL, SYMBOL_SUBSCRIPTIONS_MAX),
}
# By title: the share of the usual flow that is sent, and how.
PACES = {"flat out": (1, {}), "one at a time": (0.1, {"window": 1})}


def subscriber(bench):
    """The cost of a message while a FIX session takes full depth and trades."""
    figures = []
    with aemi_serve() as exchange:
        rest(
            exchange,
            [_far_order(side, level) for side in ("buy", "sell") for level in range(LEVELS)],
        )
        for pace, (share, plan) in PACES.items():
            load = exchange.load(plain(replace(bench, scale=bench.scale * share)))
            measure = partial(cost_us, exchange, load, **plan)
            sides = [
                partial(_while_subscribed, exchange, measure, *each)
                for each in SUBSCRIBERS.values()
            ]
            unwatched, *costs = bench.medians(measure, *sides)
            for title, cost in zip(SUBSCRIBERS, costs):
                name = f"CPU a message, {pace}, with {title}"
                figures.append(Figure(name, cost, "µs", "none", unwatched, at_most=COST_RATIO_MAX))
    return figures


def _far_order(side, level):
    price = PENNIES.add(XYZ.price, (30 + level) * (-1 if side == "buy" else 1))
    return NewOrder(f"{side}{level}", MEMBER, side, XYZ.lot, price, XYZ.symbol)


def _while_subscribed(exchange, measure, update_type, count):
    with _subscribed(exchange, update_type, count):
        return measure()


@contextmanager
def _subscribed(exchange, update_type, count):
    member = RawMember(exchange, "READER")
    member.log_on()
    for number in range(count):
        wanted = f"264=0 265={update_type} 267=3 269=0 269=1 269=2 146=1 55={XYZ.symbol}"
        member.send(f"35=V 262={number} 263=1 {wanted}")
        member.expect("35=W")
    reader = Thread(target=_discard, args=(member.socket,))
    reader.start()
    try:
        yield
    finally:
        member.socket.shutdown(SHUT_RDWR)
        reader.join()
        member.close()


def _discard(connection):
    with suppress(OSError):
        while connection.recv(1 << 20):
            pass
