"""`aemi load` against a served exchange, and the benchmark suite that is built on it."""

import json
import signal
import subprocess
import sys

import pytest

from command_line import AEMI, PATIENCE_SECONDS, REPOSITORY, aemi, cause, wait_until
from ports import free_port
from running_exchange import XYZ, RunningExchange


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    with RunningExchange(
        tmp_path_factory.mktemp("loaded"),
        fix={"guests": False},
        journal={"sync": "interval"},
        members=[{"name": "ONE", "password": "first"}, {"name": "TWO"}],
        symbols=[XYZ, {"name": "ETF", "kind": "etf", "last": "0.85"}],
    ) as exchange:
        yield exchange
    assert "Traceback" not in exchange.output(), exchange.output()


def load(venue, options, *more):
    return aemi("load", "--config", venue.config, *options.split(), *more)


def is_empty(venue):
    answer = venue.command("cancel_all", by="ONE"), venue.command("cancel_all", by="TWO")
    return "cancelled" not in str(answer)


def test_a_run_takes_everything_from_the_configuration(venue, tmp_path):
    finished = load(venue, "--mix aggressive --messages 300 --json --report", tmp_path / "r.html")
    assert finished.returncode == 0, finished.stderr
    [run] = json.loads(finished.stdout)["runs"]
    assert (run["messages"], run["refused"], run["unanswered"]) == (300, 0, 0)
    assert run["fills"] and run["order_to_feed"]["count"]
    assert "<svg" in (tmp_path / "r.html").read_text()
    assert is_empty(venue)


def test_a_file_one_order_at_a_time_with_no_configuration(venue, tmp_path):
    (tmp_path / "flow.csv").write_text("1,1,7,100,250000,1\n2,4,7,100,250000,1\n")
    options = "--sender TWO --symbol XYZ --fix-version FIX.4.2 --window 1 --messages 6 --alone"
    port = venue.address("fix")[1]
    finished = aemi("load", "--port", port, "--file", tmp_path / "flow.csv", *options.split())
    assert finished.returncode == 0, finished.stderr
    assert "300 shares bought and 300 sold" in finished.stdout


def test_an_interrupted_sweep_leaves_no_orders(venue):
    logons = venue.output().count("Logged on")
    options = "--sweep --rate 200 --seconds 600 --messages 400 --mix passive --symbol XYZ"
    command = [AEMI, "load", "--config", venue.config, *options.split()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        wait_until(lambda: venue.output().count("Logged on") >= logons + 2, "the Logons")
        process.send_signal(signal.SIGINT)
        assert "no order was left behind" in process.communicate(timeout=PATIENCE_SECONDS)[0]
    assert process.returncode == 130
    assert is_empty(venue)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--sender STRANGER", "the Logon was refused: SenderCompID (49) is not a member"),
        ("--port {port}", "Is the venue running?"),
        ("--file {config}", "no row is time,type"),
        ("--symbol NEW", "the price of NEW is not known"),
    ],
)
def test_an_error_is_one_line(venue, options, words):
    options = options.format(port=free_port(), config=venue.config)
    assert words in cause(load(venue, f"--messages 2 {options}"))


@pytest.mark.skipif(sys.platform != "linux", reason="the suite reads /proc")
def test_the_suite_measures_a_named_row():
    suite = [sys.executable, REPOSITORY / "tests/benchmarks/run.py"]
    options = ["etf", "--scale", "0.001", "--rounds", "1"]
    finished = subprocess.run([*suite, *options], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    assert "| the plain flow |" in finished.stdout
