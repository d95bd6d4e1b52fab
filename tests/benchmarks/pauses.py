"""Latency in an open loop, and what one member's flood does to the others."""

import json
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import median

from figures import Figure, WrongAnswers
from order_flow import fill_book, plain
from venues import PATIENCE_S, XYZ_SETTINGS, aemi_serve, checked_run

from aemi.load.fix_session import LoadConnection
from aemi.load.run import WINDOW_MAX
from command_line import AEMI, wait_until
from gateways.journal.segments import segment_numbers, snapshot_paths

RATES = (5_000, 20_000, 50_000)
SECONDS = 15
RESTING = 50_000
# An eighth of the default, so that even the slowest rate meets a snapshot.
SEGMENT_MB = 16

TAIL_RATE = 20_000
# Long enough for three or four snapshots.
TAIL_SECONDS = 7
# The largest segment, which the side with no snapshots does not fill.
NO_SNAPSHOTS_MB = 4_096

QUIET_RATE = 200
QUIET_SECONDS = 3
HEARTBEAT_S = 1


def latency(bench):
    """Percentiles at set rates, with snapshots and garbage collection in them."""
    figures = []
    with aemi_serve(journal={"segment_mb": SEGMENT_MB}) as exchange:
        fill_book(exchange, bench.scaled(RESTING))
        load = exchange.load(plain(bench))
        for rate in map(bench.scaled, RATES):
            before = _segment(exchange)
            result = checked_run(load, rate=rate, seconds=max(1, SECONDS * bench.scale), alone=True)
            at = f"At {rate:,}/s" + " (not kept up)" * (result.unsent > result.messages / 100)
            for name, taken in (("report", result.order_to_report), ("feed", result.order_to_feed)):
                if taken is None:
                    raise WrongAnswers(f"no order was timed to its {name}")
                figures += [
                    Figure(f"{at}, order to {name}, {percentile}%", taken.at(percentile), "µs")
                    for percentile in (50, 99, 99.9)
                ]
            longest = f"{at}, longest wait, over {_segment(exchange) - before} snapshots"
            figures.append(Figure(longest, result.order_to_report.at("max"), "µs"))
    return figures


def tail(bench):
    """The 99th percentile at 20,000 a second with snapshots, against the same with none."""
    rate, seconds = bench.scaled(TAIL_RATE), max(1, TAIL_SECONDS * bench.scale)
    # A smaller run has smaller segments, and so as many snapshots.
    segment_mb = max(0.001, SEGMENT_MB * rate * seconds / (TAIL_RATE * TAIL_SECONDS))
    with (
        aemi_serve(journal={"segment_mb": segment_mb, "retention_mb": 4 * segment_mb}) as busy,
        aemi_serve(journal={"segment_mb": NO_SNAPSHOTS_MB}) as calm,
    ):

        def side(exchange, has_snapshots):
            fill_book(exchange, bench.scaled(RESTING))
            load = exchange.load(plain(bench))
            return partial(_99th_percentile, exchange, load, rate, seconds, has_snapshots)

        sides = side(busy, True), side(calm, False)
        with_snapshots, with_none = bench.medians(*sides)
    measure = f"At {rate:,}/s with snapshots, order to report, 99%"
    return [Figure(measure, with_snapshots, "µs", "no snapshots", with_none, at_most=2.5)]


def _99th_percentile(exchange, load, rate, seconds, has_snapshots):
    before = _latest_snapshot(exchange)
    result = checked_run(load, rate=rate, seconds=seconds, alone=True)
    # Its last writer must not compete with the other side.
    tasks = Path(f"/proc/{exchange.process.pid}/task")
    wait_until(lambda: not any(map(Path.read_text, tasks.glob("*/children"))), "the writer")
    if (_latest_snapshot(exchange) != before) != has_snapshots:
        raise WrongAnswers(f"a side wrote {'no' if has_snapshots else 'an unwanted'} snapshot")
    if result.order_to_report is None:
        raise WrongAnswers("no order was timed to its report")
    return result.order_to_report.at(99)


def _latest_snapshot(exchange):
    return snapshot_paths(Path(exchange.settings["data_dir"]))[-1:]


def _segment(exchange):
    return max(segment_numbers(Path(exchange.settings["data_dir"])))


def flood(bench):
    """A quiet member's round trip, and an idle one's heartbeats, while another floods."""
    with aemi_serve([XYZ_SETTINGS, XYZ_SETTINGS | {"name": "FLOOD"}]) as exchange:
        load = exchange.load(plain(bench))
        seconds = max(1.5, QUIET_SECONDS * bench.scale)

        def quiet():
            with ThreadPoolExecutor(1) as idle:
                silence = idle.submit(_longest_silence, exchange.target(["IDLE"]), seconds)
                taken = checked_run(load, rate=QUIET_RATE, seconds=seconds).order_to_report
            return taken.at(50), taken.at(99), silence.result()

        def flooded():
            return _while_flooding(exchange, bench.scaled(WINDOW_MAX), quiet)

        loud, calm = ([*map(median, zip(*side))] for side in bench.take_turns(flooded, quiet))
    during = "while another floods"
    return [
        Figure(f"A quiet member's median round trip, {during}", loud[0], "µs", "no flood", calm[0]),
        Figure(f"Its 99%, {during}", loud[1], "µs", "no flood", calm[1]),
        # A FIX engine sends a TestRequest after a fifth more than the interval.
        Figure(
            f"Longest gap in heartbeats, {during}",
            loud[2],
            "s",
            "HeartBtInt",
            HEARTBEAT_S,
            at_most=1.2,
        ),
    ]


def _while_flooding(exchange, window, measure):
    options = f"--sender FLOODER --symbol FLOOD --feed none --window {window} --seconds 600 --json"
    command = [AEMI, "load", "--config", exchange.config, "--timeout", str(PATIENCE_S)]
    logons = exchange.output().count("FLOODER")
    with subprocess.Popen(
        [*command, *options.split()], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as flooder:
        try:
            wait_until(
                lambda: exchange.output().count("FLOODER") > logons or flooder.poll() is not None,
                "the flood",
            )
            found = measure()
        finally:
            flooder.terminate()
            output, errors = flooder.communicate()
    if not output or not json.loads(output)["passed"]:
        raise WrongAnswers(f"the flood failed: {errors}")
    return found


def _longest_silence(target, seconds):
    line = LoadConnection(target, target.senders[0], HEARTBEAT_S)
    line.log_on(PATIENCE_S)
    heard = [time.monotonic()]
    while heard[-1] + HEARTBEAT_S < heard[0] + seconds + 0.5:
        line.handle_other_message(line.wait_for_message(PATIENCE_S, "silence"))
        heard.append(time.monotonic())
        line.keep_alive()
    line.log_out(PATIENCE_S)
    return max(later - earlier for earlier, later in pairwise(heard))
