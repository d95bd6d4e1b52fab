"""The docs' shell examples, and a newcomer's slips.

An example runs as it is written, but that it is told where this test's exchange is.
"""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from aemi.cli.main import app
from aemi.cli.start_banner import format_banner
from command_line import AEMI, PATIENCE_SECONDS, REPOSITORY, wait_until
from gateways.settings import load_settings
from running_exchange import RunningExchange


def blocks(page, language="sh"):
    text = (REPOSITORY / "docs" / page).read_text()
    found = re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)
    assert found
    return found


def commands(text):
    """The words after each `aemi` that begins a line."""
    lines = re.findall(r"^(?:\$ )?aemi (.*)", text, re.M)
    assert lines
    return [shlex.split(line, comments=True) for line in lines]


def run(*words, status=0):
    result = CliRunner().invoke(app, [*map(str, words)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


@pytest.fixture(scope="module")
def built_in(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual")
    keys = {"control": {"token": None}, "journal": {"sync": "interval"}}
    with RunningExchange(folder, data_dir="aemi-data", symbols=[], **keys) as exchange:
        yield exchange
    assert "Traceback" not in exchange.output(), exchange.output()


@pytest.fixture
def market(built_in, monkeypatch):
    """The built-in market, from a terminal in its folder."""
    monkeypatch.chdir(built_in.config.parent)
    return built_in


def ctl(*words):
    return run("ctl", "--config", "aemi.toml", *words).stdout


@pytest.mark.skipif(not shutil.which("curl"), reason="needs curl")
@pytest.mark.parametrize(
    ("page", "answer"), [("api.md", "buys 10@25.01"), ("commands.md", "ask 300@25.01")]
)
def test_curl(market, page, answer):
    [script] = blocks(page)
    script = script.replace("127.0.0.1:8080", market.settings["control"]["listen"])
    script = script.replace("aemi ctl", f"{shlex.quote(str(AEMI))} ctl --config aemi.toml")
    script = script.replace("curl", "curl --silent --fail --noproxy '*'")
    assert answer in subprocess.check_output(
        ["sh", "-ec", script], text=True, timeout=PATIENCE_SECONDS
    )


def test_members_added_at_run_time(market):
    [session] = blocks("api.md", "text")
    [(_, *words)] = commands(session)
    shown = session.split("\n", 1)[1]
    assert ctl(*words).rpartition(" ")[0] == shown.rpartition(" ")[0]

    for line in blocks("console.md", "text")[-1].splitlines():
        ctl(line)


def test_the_three_readers(market):
    for number in range(17):
        ctl(f"order B{number} by=READER symbol=TECH side=buy qty=100 price=112.50")
        ctl(f"order S{number} by=OTHER symbol=TECH side=sell qty=100 price=112.50")
    [script] = blocks("audit.md")
    audit, explain, _ = (run(*words).stdout for words in commands(script))
    assert audit.endswith("Clean\n")
    assert explain.startswith("Trade 17 in")
    assert "READER" in (market.config.parent / "trades.csv").read_text()

    assert run("export", "trades", "--symbol", "TECK").stderr == "aemi: no row matches TECK\n"
    assert run("export", "trades", "--symbol", "TECH").stderr == ""


def test_the_table_of_feed_commands(market):
    page = (REPOSITORY / "docs/market-data.md").read_text()
    rows = re.findall(r"^\| `aemi (export|schema|ctl) (.*?)` \|", page, re.M)
    assert len(rows) == 3
    for verb, rest in rows:
        ctl(rest) if verb == "ctl" else run(verb, *rest.split())


@pytest.mark.parametrize("words", commands(blocks("load.md")[0]), ids=" ".join)
def test_load(market, words):
    """A later option wins, so each run is brief, and is aimed at this exchange."""
    ours = ["--config", "aemi.toml", "--port", market.address("fix")[1], "--target", "AEMI"]
    if "--symbol" in words:
        ctl("symbol IBM last=140.00")
    if "--sweep" in words:
        ours += ["--limit-ms", "0"]
    run(*words, *ours, "--seconds", "0.02", "--messages", "20")


@pytest.mark.parametrize(("page", "statuses"), [("README.md", [0]), ("auto-ex-2004.md", [0, 1])])
def test_the_rulebook(page, statuses, monkeypatch):
    monkeypatch.chdir(REPOSITORY)
    [script] = blocks(f"rulebook/{page}")
    for words, status in zip(commands(script), statuses, strict=True):
        run(*words, status=status)


def test_the_readers_find_a_demos_journal(market, tmp_path, monkeypatch):
    ctl("order first by=ME symbol=AEMI side=buy qty=10")
    data_dir = tmp_path / "aemi-data"
    shutil.copytree("aemi-data", data_dir / "demo")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "aemi.toml").touch()
    assert "ME's order first" in run("explain", "first").stdout
    assert "Checked aemi-data/demo" in run("audit", "--config", "aemi.toml").stdout

    [segment] = data_dir.glob("demo/journal-*.aemi")
    own = shutil.copy(segment, data_dir)
    assert run("audit").stderr == ""
    os.utime(own, (0, 0))
    both = run("audit")
    assert "Checked aemi-data:" in both.stdout and "give aemi-data/demo" in both.stderr


def test_a_silent_watch_says_why(market, configure, cleanup, tmp_path):
    cases = {
        "no exchange is heard yet": ["--config", configure().config],
        "no symbol is AEMY yet; try AEMI": ["--config", market.config, "aemy"],
    }
    logs = {words: tmp_path / f"{number}.log" for number, words in enumerate(cases)}
    for words, options in cases.items():
        with logs[words].open("wb") as log:
            process = subprocess.Popen([AEMI, "watch", *options], stdout=log, stderr=log)
        cleanup.enter_context(process)
        cleanup.callback(process.kill)
    for words, log in logs.items():
        wait_until(lambda words=words, log=log: words in log.read_text(), words)


@pytest.mark.parametrize("config", [None, Path("aemi.toml")])
def test_serve_says_when_it_passes_over_aemi_toml(config, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run("init")
    words = format_banner(load_settings(config), SimpleNamespace(fix="", console=""), config)
    assert ("aemi.toml is not in use" in words) == (config is None)
