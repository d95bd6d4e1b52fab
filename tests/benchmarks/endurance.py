"""Whether memory and start-up follow the open book, and not the history."""

import time
from statistics import median

from figures import Figure
from order_flow import fill_book, plain
from venues import aemi_serve, checked_run

MEBIBYTE = 1024 * 1024
JOURNAL = {"retention_mb": 512}
RESTING = 10_000
SOAK_RATE = 20_000
SOAK_POINTS = 10
GROWTH_MAX = 1.1
HISTORIES = (1_000_000, 10_000_000)


def soak(bench):
    """Resident memory through ten minutes, or --minutes, at a steady rate."""
    seconds, rate = 60 * bench.minutes, bench.scaled(SOAK_RATE)
    sizes = {}

    with aemi_serve(journal=JOURNAL) as exchange:

        def look(passed_s, sent):
            point = min(SOAK_POINTS, 1 + int(SOAK_POINTS * passed_s / seconds))
            sizes[point] = exchange.resident_bytes() / MEBIBYTE, passed_s, sent
            return True

        fill_book(exchange, bench.scaled(RESTING))
        checked_run(exchange.load(plain(bench)), look, rate=rate, seconds=seconds, alone=True)
    points = list(sizes.values())
    half, end = points[(len(points) - 1) // 2], points[-1]
    growth = (end[0] - half[0]) * MEBIBYTE / max(1, end[2] - half[2])
    return [
        *(
            Figure(f"Resident after {passed_s:.0f} s and {sent:,} messages", size, "MiB")
            for size, passed_s, sent in points
        ),
        Figure("Resident at the end", end[0], "MiB", "half way", half[0], at_most=GROWTH_MAX),
        Figure("Growth a message, in the second half", growth, "bytes"),
    ]


def restart(bench):
    """Start-up after 1 and 10 million messages with the same open book."""
    short, long = map(bench.scaled, HISTORIES)
    with aemi_serve(journal=JOURNAL) as exchange:
        fill_book(exchange, bench.scaled(RESTING))
        load = exchange.load(plain(bench))
        starts = []
        for more in (short, long - short):
            checked_run(load, messages=more, alone=True)
            # A clean stop writes a snapshot, so kill -9 goes first.
            stops = {"kill -9": exchange.kill, "SIGTERM": exchange.terminate}
            starts.append({name: _start(bench, exchange, stop) for name, stop in stops.items()})
    return [
        Figure(f"{measure} after {long:,} messages and {stop}", late, unit, f"{short:,}", early)
        for stop in starts[0]
        for (measure, unit), early, late in zip(
            (("Start-up", "s"), ("Resident", "MiB")), starts[0][stop], starts[1][stop]
        )
    ]


def _start(bench, exchange, stop):
    """The seconds until it answers a command, and its size then."""

    def once():
        stop()
        started = time.perf_counter()
        exchange.start().command("disablements")
        return time.perf_counter() - started, exchange.resident_bytes() / MEBIBYTE

    [starts] = bench.take_turns(once)
    return [*map(median, zip(*starts))]
