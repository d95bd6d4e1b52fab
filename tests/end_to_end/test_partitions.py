"""One configuration, and a process for each of its two partitions."""

import asyncio
import csv
import json
import re
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from aemi import FeedSubscriber
from command_line import AEMI, PATIENCE_SECONDS, REPOSITORY, wait_until
from gateways.settings import SettingsError, load_settings
from journals import complaint, run
from ports import LOOPBACK, accepts, free_port
from running_exchange import as_toml

SYMBOLS = {"A": "ABC", "B": "XYZ"}


def write_config(folder, **more):
    partitions = [
        {"name": name, "symbols": [f"{symbol[0]}*"], "tape": f"239.255.0.1:{free_port()}"}
        | {"depth": f"239.255.0.2:{free_port()}"}
        | {key: f"{LOOPBACK}:{free_port()}" for key in ("fix", "control", "recovery")}
        for name, symbol in SYMBOLS.items()
    ]
    symbols = [{"name": name, "last": "25.00", "specialist": "none"} for name in SYMBOLS.values()]
    config = folder / "aemi.toml"
    config.write_text(as_toml({"symbols": symbols, "partitions": partitions} | more))
    return config


def start(stack, *arguments):
    process = subprocess.Popen([AEMI, *arguments], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE)
    stack.enter_context(process)
    stack.callback(process.kill)
    return process


def wait_for(config, name):
    port = load_settings(config).partition(name).control.listen.port
    wait_until(lambda: accepts(port), f"partition {name}")


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """Each partition has had one trade, which `aemi ctl` has sent there by its symbol."""
    config = write_config(tmp_path_factory.mktemp("partitions"))
    with ExitStack() as stack:
        for name in SYMBOLS:
            start(stack, "serve", "--config", config, "--partition", name.lower())
        for name, symbol in SYMBOLS.items():
            wait_for(config, name)
            for side in ("buy", "sell"):
                line = f"order {side} by=FIRM symbol={symbol} side={side} qty=100 price=25"
                assert run("ctl", "--config", config, line).exit_code == 0
        yield config


def test_an_order_for_another_partition_is_refused_with_its_address(config, raw_member):
    first, second = (each.fix.listen for each in load_settings(config).each_partition())
    exchange = SimpleNamespace(address=lambda _: first, settings={"fix": {"comp_id": "AEMI"}})
    member = raw_member(exchange, "GUEST")
    member.order("B1", "buy", 100, "25.00")
    assert f"XYZ trades in partition B, at {second}" in member.expect("35=8 150=8")[58]

    refused = run("ctl", "--config", config, "--partition", "A", "halt symbol=XYZ")
    assert refused.exit_code == 1 and str(second) in refused.stderr


def test_a_command_with_no_symbol_needs_a_partition(config):
    line = "member NEW"
    assert "--partition: A, B" in complaint(run("ctl", "--config", config, line))
    assert "--partition: A, B" in complaint(run("serve", "--config", config))
    assert "no partition 'C'" in complaint(run("serve", "--config", config, "--partition", "C"))
    assert run("ctl", "--config", config, "--partition", "B", line).exit_code == 0


async def test_the_subscriber_spans_partitions(config):
    traded = set()
    async with asyncio.timeout(PATIENCE_SECONDS), FeedSubscriber(config, replay=True) as feed:
        while traded != {*SYMBOLS.values()}:
            if (message := await anext(feed))["message"] == "Trade":
                traded.add(message["symbol"])


def test_watch_spans_partitions(config, cleanup):
    watch, symbols = start(cleanup, "watch", "--config", config, "--json", "--replay"), set()
    while symbols < {*SYMBOLS.values()}:
        symbols |= {json.loads(watch.stdout.readline())["symbol"]} - {""}


@pytest.mark.parametrize("by_folder", [False, True])
def test_reading_covers_each_partition_or_the_one_named(config, by_folder):
    source = [config.with_name("aemi-data")] if by_folder else ["--config", config]

    def traded(*more):
        rows = csv.DictReader(run("export", *source, "trades", *more).stdout.splitlines())
        return [row["symbol"] for row in rows]

    assert (traded(), traded("--partition", "b")) == (["ABC", "XYZ"], ["XYZ"])
    audits = map(json.loads, run("audit", *source, "--json").stdout.splitlines())
    assert [(audit["source"][-1], audit["clean"]) for audit in audits] == [("A", True), ("B", True)]
    told = run("explain", *source, "--trade", "1").stdout
    assert "ABC" in told and "XYZ" in told


def test_an_itch_file_is_of_one_partition(config):
    assert "--partition" in complaint(run("export", "--config", config, "itch"))
    assert run("export", "--config", config, "itch", "--partition", "A").stdout_bytes


def test_the_commands_in_the_docs_run_and_a_refused_listing_is_not_replayed(
    tmp_path, cleanup, monkeypatch
):
    config, servers = write_config(tmp_path), {}
    monkeypatch.chdir(tmp_path)
    page = (REPOSITORY / "docs" / "scaling.md").read_text()
    for line in re.findall(r"^aemi (.*)", page, re.M):
        if line.startswith("serve"):
            servers[line[-1]] = start(cleanup, *line.split())
            wait_for(config, line[-1])
        else:
            assert run(*line.split()).exit_code == 0, line

    in_a = ["ctl", "--config", config, "--partition", "A"]
    assert "partition B" in complaint(run(*in_a, "symbol XYZ last=25"), 1)
    servers["A"].kill()
    servers["A"].wait()
    start(cleanup, "serve", "--config", config, "--partition", "A")
    wait_for(config, "A")
    assert "partition B" in complaint(run(*in_a, "halt symbol=XYZ"), 1)


def test_a_demo_runs_the_partition_that_the_file_chooses(tmp_path, cleanup):
    config = write_config(tmp_path, journal={"partition": "B"})
    start(cleanup, "demo", "--config", config)
    wait_for(config, "B")
    assert run("ctl", "--config", config, "halt").exit_code == 0


def test_each_partition_has_its_own_standbys(tmp_path):
    config = write_config(tmp_path)
    config.write_text(config.read_text() + f'standby_recovery = "{LOOPBACK}:1"\n')
    assert [feed.standby_recovery for feed in load_settings(config).feeds()] == [
        [],
        [(LOOPBACK, 1)],
    ]
    with pytest.raises(SettingsError, match="in each of"):
        load_settings(config, {"feed": {"standby_recovery": [f"{LOOPBACK}:1"]}})


@pytest.mark.parametrize("verb", ["serve", "audit"])
def test_a_missing_extra_is_named(tmp_path, verb):
    journal = {"nats": [f"nats://{LOOPBACK}:{free_port()}"], "partition": "A"}
    code = "import sys; sys.modules['nats'] = None; from aemi.cli.main import main; main()"
    arguments = [sys.executable, "-c", code, verb, "-c", write_config(tmp_path, journal=journal)]
    finished = subprocess.run(arguments, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    assert finished.returncode == 2
    assert finished.stderr == "aemi: journal.nats needs the extra: pip install 'aemi[nats]'\n"
