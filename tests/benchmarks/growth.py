"""What each command costs in a usual market, and in one of ten times the size.

A market is built once, and each measurement is made in a forked copy of it. The cost is the
thread's CPU time inside the engine, with the garbage collector off.
"""

import gc
import os
import pickle
import time
from collections import defaultdict
from functools import partial
from statistics import median
from typing import NamedTuple

from figures import Figure, WrongAnswers
from growth_market import NotDone, build, check, play, play_each, steps_of
from growth_rows import ROWS

GROWTH = 10
# Twice what the job itself grows by. A larger market fits the processor's caches less well.
RATIO_MAX = {"constant": 2, "linear": 2 * GROWTH}
REPEATS = {"constant": 15, "linear": 1}
RULES = {"aemi": "AEMI", "autoex2004": "2004", "price_time": "Price-time"}
# A row over its limit is measured afresh so many times, in case a busy spell put it there.
RETRIES = 2


class Cost(NamedTuple):
    microseconds: float
    # Of the last request that was timed: how many events it caused, and the commands applied.
    events: int
    commands: list


def growth(bench):
    """Every command and order type, at one and ten times a usual book."""
    by_market = defaultdict(list)
    for rules in RULES:
        for row in ROWS:
            if rules in row.rules and bench.only.lower() in title_of(row, rules).lower():
                by_market[rules, row.settings, row.has_book].append(row)
    if not by_market:
        raise WrongAnswers(f"no line's title has {bench.only!r} in it")
    figures = {}
    sizes = bench.scale, GROWTH * bench.scale
    for market, rows in by_market.items():
        venues = [(build(*market, size), size) for size in sizes]
        for row in rows:
            figures[ROWS.index(row), market[0]] = _figure(bench, row, market[0], venues)
    return [figures[key] for key in sorted(figures)]


def title_of(row, rules):
    return f"{RULES[rules]}: {row.title} ({row.job})"


def set_up(row, engine, size):
    play(engine, row.first)
    play_each(engine, row.each, size)
    play(engine, row.last)


def measure(row, engine, size, repeats):
    """Play the row on the engine, and return the median cost of its timed request."""
    set_up(row, engine, size)
    costs = []
    for n in range(repeats):
        play(engine, row.before, n=n)
        costs.append(time_step(row, engine, timed_step(row, engine, n)))
        play(engine, row.after, n=n)
    return costs[-1]._replace(microseconds=median(cost.microseconds for cost in costs))


def timed_step(row, engine, n):
    return (
        next(steps_of(row.timed, engine, n=n)) if isinstance(row.timed, str) else row.timed(engine)
    )


def time_step(row, engine, step):
    commands, events = [], []
    started = time.thread_time_ns()
    if isinstance(step, int):
        while (command := engine.take_due(step)) is not None:
            commands.append(command)
            events += engine.apply(command, engine.now_ns)
    else:
        commands.append(step)
        events = engine.apply(step, engine.now_ns)
    used_ns = time.thread_time_ns() - started
    engine.advance(step if isinstance(step, int) else engine.now_ns)
    if row.causes != "refused":
        check(step, events)
    caused = {event.__struct_config__.tag for event in events}
    if row.causes and row.causes not in caused:
        raise NotDone(f"{step} caused {sorted(caused)}, and no {row.causes!r}")
    return Cost(used_ns / 1_000, len(events), commands)


def _figure(bench, row, rules, venues):
    title = title_of(row, rules)
    sides = [partial(_measure_in_a_copy, row, title, engine, size) for engine, size in venues]
    for _ in range(1 + RETRIES):
        usual, larger = bench.take_turns(*sides)
        if row.job == "constant" and usual[0].events != larger[0].events:
            raise WrongAnswers(f"{title} causes more events in a larger market")
        figure = Figure(
            title,
            median(cost.microseconds for cost in larger),
            "µs",
            "A tenth of the size",
            median(cost.microseconds for cost in usual),
            at_most=RATIO_MAX[row.job],
        )
        if not figure.is_missed():
            break
    return figure


def _measure_in_a_copy(row, title, engine, size):
    reading, writing = os.pipe()
    child = os.fork()
    if not child:
        try:
            gc.disable()
            with open(writing, "wb") as pipe:
                try:
                    answer = measure(row, engine, size, REPEATS[row.job])._replace(commands=[])
                except Exception as error:
                    answer = f"{title}: {error!r}"
                pickle.dump(answer, pipe)
        finally:
            os._exit(0)
    os.close(writing)
    with open(reading, "rb") as pipe:
        sent = pipe.read()
    os.waitpid(child, 0)
    answer = pickle.loads(sent) if sent else f"{title}: its process died"
    if isinstance(answer, str):
        raise WrongAnswers(answer)
    return answer
