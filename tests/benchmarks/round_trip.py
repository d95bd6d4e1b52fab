"""The round trip over FIX, against QuickFIX's ordermatch, on real order flow."""

import selectors
import socket
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

from figures import Figure, WrongAnswers
from order_flow import aapl
from venues import (
    AAPL_SETTINGS,
    MEMBER,
    PATIENCE_S,
    PEER,
    aemi_serve,
    checked_run,
    listening,
    ordermatch,
)

from aemi.load.encoding import encode
from aemi.load.results import latency_of
from aemi.load.run import Load
from aemi.load.timing import Samples
from ports import free_port

ROUND_TRIPS = 10_000
ORDER_SIZE = 170


def round_trip(bench):
    """One order at a time, against ordermatch and a bare echo."""
    requests, count = encode(aapl(bench.file), [MEMBER]), bench.scaled(ROUND_TRIPS)

    def one_at_a_time(target):
        load = Load(replace(target, feed=None), requests)
        return checked_run(load, messages=count, window=1, alone=True).order_to_report

    port = free_port()
    with (
        aemi_serve([AAPL_SETTINGS]) as exchange,
        ordermatch(nodelay=True) as peer,
        listening([sys.executable, Path(__file__).with_name("echo.py"), str(port)], port) as echo,
    ):
        sides = bench.take_turns(
            partial(one_at_a_time, exchange.target()),
            partial(one_at_a_time, peer),
            partial(_echoes, echo, count),
        )
    figures, floors = [], []
    for name, percentile, bound in (("median", 50, 0.8), ("99%", 99, 1), ("99.9%", 99.9, None)):
        ours, theirs, floor = (median(run.at(percentile) for run in side) for side in sides)
        figures.append(Figure(f"Round trip, {name}", ours, "µs", PEER, theirs, at_most=bound))
        floors.append(Figure(f"Round trip, {name}", ours, "µs", "a bare uvloop echo", floor))
    return figures[:1] if bench.is_headline else figures + floors


def _echoes(address, count):
    """It waits as the harness does, in a selector."""
    samples, order = Samples(), bytes(ORDER_SIZE)
    with socket.create_connection(address) as connection, selectors.DefaultSelector() as selector:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        selector.register(connection, selectors.EVENT_READ)
        for _ in range(count):
            sent_ns = time.perf_counter_ns()
            connection.send(order)
            if not selector.select(PATIENCE_S) or connection.recv(ORDER_SIZE) != order:
                raise WrongAnswers("the echo did not answer")
            samples.add(time.perf_counter_ns() - sent_ns)
    return latency_of([samples])
