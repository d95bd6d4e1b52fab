"""The commands that need no running exchange."""

import json
import re

import pytest

from command_line import AAPL_FILE, REPOSITORY, aemi, cause

TRADE = """\
symbol XYZ last=25.00
order S by=C1 side=sell qty=300 price=25.02
order B by=C2 side=buy qty=100 price=25.02
"""


@pytest.fixture
def scenario(tmp_path):
    def scenario(text):
        file = tmp_path / "trial.scenario"
        file.write_text(text)
        return file

    return scenario


def test_version_says_how_it_was_built():
    finished = aemi("--version")
    assert finished.returncode == 0
    assert re.search(r"\d+\.\d+\.\d+.*\b(compiled|interpreted)\b", finished.stdout)


def test_run_exits_0_on_the_example_scenarios():
    finished = aemi("run", *sorted(REPOSITORY.glob("config/scenarios/*/*.scenario")))
    assert finished.returncode == 0, finished.stdout + finished.stderr


@pytest.mark.parametrize("line", ["expect prints 200@25.02", "cancel NOSUCH"])
def test_run_exits_1_on_a_failed_expectation_or_an_unexpected_refusal(scenario, line):
    assert aemi("run", scenario(TRADE + line)).returncode == 1


def test_run_exits_2_on_a_bad_line(scenario):
    finished = aemi("run", scenario(TRADE + "ordr X by=C1"))
    assert finished.returncode == 2
    assert re.search(r"trial\.scenario\D+4\b.*ordr", cause(finished))


def test_run_exits_2_on_a_missing_file(tmp_path):
    finished = aemi("run", tmp_path / "absent.scenario")
    assert finished.returncode == 2
    assert "absent.scenario" in cause(finished)


def test_run_json_prints_nothing_but_json(scenario):
    finished = aemi("run", "--json", scenario(TRADE + "expect prints 100@25.02"))
    assert finished.returncode == 0
    assert [json.loads(line) for line in finished.stdout.splitlines()]


def test_replay_matches_nasdaq_as_a_price_time_book_does(shared):
    finished = aemi("replay", "--json", shared / AAPL_FILE)
    assert finished.returncode == 0, finished.stderr
    result = json.loads(finished.stdout)
    assert (result["executions"], result["matched"]) == (2067, 2034)


def test_replay_names_a_bad_row(tmp_path):
    file = tmp_path / "messages.csv"
    file.write_text("34200.1,1,7,100,250000,1\n34200.2,1,8,lots,250000,1\n")
    assert re.search(r"messages\.csv\D+2\b", cause(aemi("replay", file)))
