"""The growth benchmark has a line for all that the exchange takes, and each line does its job."""

import subprocess
import sys
from functools import cache, partial
from pathlib import Path
from typing import get_args

import pytest

sys.path.insert(0, str(Path(__file__).parent))

import growth
from figures import Bench, WrongAnswers
from growth_market import BOTH, PRICE_TIME, Row, build, play
from growth_rows import ROWS

from exchange.model import commands
from exchange.model.command_syntax import VERBS
from exchange.model.events import Refused
from exchange.model.snapshot import Restore
from exchange.model.terms import OrderType, Side, TimeInForce, TimerKind
from work_count import lines_run

SIZE = 0.02
NOT_UNDER = {
    "aemi": {"execute", "book", "work", "pause"},
    "autoex2004": {"peg", "emergency", "cross", "convert", "negotiated", "auction", "gap"},
}

# The small market has fewer than the 50 levels that `show_book` gives.
LINES = [(row, rules) for row in ROWS for rules in row.rules if row.timed != "show_book"]
WORK_GROWTH_MAX = {"constant": 1.3, "linear": 15}


def prepare_line(number):
    """Each line has two numbers: an even one for a small market, and the next for a large one."""
    (row, rules), size = LINES[number // 2], 0.4 if number % 2 else 0.04
    engine = build(rules, row.settings, row.has_book, size)
    growth.set_up(row, engine, size)
    # A constant job's first round may make an index, which the benchmark's median leaves out too.
    for n in (0, 1) if row.job == "constant" else (0,):
        if n:
            growth.time_step(row, engine, growth.timed_step(row, engine, 0))
            play(engine, row.after, n=0)
        play(engine, row.before, n=n)
    return partial(growth.time_step, row, engine, growth.timed_step(row, engine, n))


def test_no_lines_work_grows_faster_than_its_job():
    counts = lines_run(prepare_line, *range(2 * len(LINES)))
    too_fast = {
        growth.title_of(row, rules): round(many / few, 1)
        for (row, rules), few, many in zip(LINES, counts[::2], counts[1::2])
        if many / few > WORK_GROWTH_MAX[row.job]
    }
    assert too_fast == {}


@cache
def timed_under(rules):
    return [
        command
        for row in ROWS
        if rules in row.rules
        for command in growth.measure(
            row, build(rules, row.settings, row.has_book, SIZE), SIZE, 1
        ).commands
    ]


def is_supported(rules, **terms):
    order = commands.NewOrder(**{"name": "O", "by": "A", "side": "buy", "qty": 100} | terms)
    events = build(rules, "", False, SIZE).submit(order)
    return not any(isinstance(event, Refused) and event.code == "unsupported" for event in events)


@pytest.mark.parametrize("rules", BOTH)
def test_every_verb_has_a_line(rules):
    verbs = {command.__struct_config__.tag for command in timed_under(rules)}
    assert VERBS.keys() - verbs == NOT_UNDER[rules]


@pytest.mark.parametrize("rules", BOTH)
@pytest.mark.parametrize("key, values", [("type", OrderType), ("tif", TimeInForce), ("side", Side)])
def test_every_kind_of_order_has_a_line(rules, key, values):
    orders = [command for command in timed_under(rules) if isinstance(command, commands.NewOrder)]
    taken = {value for value in get_args(values) if is_supported(rules, **{key: value})}
    assert {getattr(order, key) for order in orders} == taken


def test_every_term_of_a_price_time_order_has_a_line():
    orders = [each for each in timed_under("price_time") if isinstance(each, commands.NewOrder)]
    for term in ("post_only", "display", "min_qty", "expires", "peg"):
        assert any(getattr(order, term) for order in orders), term


def test_every_command_and_timer_of_the_exchanges_own_has_a_line():
    timed = [command for rules in BOTH + PRICE_TIME for command in timed_under(rules)]
    after_a_fault = {commands.Fault, Restore}
    assert set(commands.OwnCommand.__subclasses__()) - set(map(type, timed)) == after_a_fault
    # These three timers give other commands.
    giving = {"bell", "specialist", "stub"}
    fired = {command.kind for command in timed if isinstance(command, commands.Timer)}
    assert set(get_args(TimerKind)) - fired == giving
    assert {f"timer: `{kind}`" for kind in giving} <= {row.title for row in ROWS}


@pytest.mark.parametrize(
    "row, words",
    [
        (Row("a line", "cancel NOTHING by=A"), "was refused"),
        (Row("a line", "approve", "printed"), "and no 'printed'"),
        (Row("a line", lambda engine: commands.Restate()), "more events in a larger market"),
    ],
)
def test_a_line_that_does_not_do_its_job_is_not_measured(monkeypatch, row, words):
    monkeypatch.setattr(growth, "ROWS", [row])
    with pytest.raises(WrongAnswers, match=words):
        growth.growth(Bench(Path(), 1, SIZE, 1))


def test_the_suite_prints_both_costs_and_the_limit():
    options = ["growth", "--only", "`approve`", "--scale", str(SIZE), "--rounds", "1"]
    suite = [sys.executable, Path(__file__).with_name("run.py")]
    finished = subprocess.run([*suite, *options], capture_output=True, text=True)
    lines = [line.split(" | ") for line in finished.stdout.splitlines() if "`approve`" in line]
    titles = [f"| {rules}: `approve` (constant)" for rules in ("AEMI", "2004")]
    assert [(line[0], line[5]) for line in lines] == [(title, "≤ 2") for title in titles]
    assert finished.returncode == ("**missed**" in finished.stdout)
