"""The price-time rule set and a symbol's tick, in a configuration and on the command line."""

import json
import re
import subprocess

import pytest

from command_line import AAPL_FILE, AEMI, aemi, wait_until
from gateways.settings import SettingsError, load_settings


def symbols_of(folder, toml='symbols_file = "symbols.csv"', csv=""):
    (folder / "aemi.toml").write_text(toml)
    (folder / "symbols.csv").write_text(csv)
    return load_settings(folder / "aemi.toml").symbols


@pytest.mark.parametrize(
    "source",
    [
        {"toml": 'symbols = [{name = "A", rules = "price_time", tick = 0.005}, {name = "B"}]'},
        {"csv": "name,rules,tick,round_lot\nA,price_time,0.005,\nB,,,"},
        {"csv": "Ticker;Rules;Tick\nA;PRICE_TIME;$0,005\nB;aemi;0,01"},
    ],
)
def test_a_rule_set_brings_its_defaults(tmp_path, source):
    found = [(s.rules, s.tick, s.lot(), s.has_tolerances()) for s in symbols_of(tmp_path, **source)]
    assert found == [("price_time", 50, 1, False), ("aemi", 100, 100, True)]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ("price-time,,", "did you mean 'price_time'"),
        (",0,", "tick='0': a price must be above zero"),
        (",0.00005,", "at most four decimals"),
        (",5000,", "tick must be from 0.0001 to 1000.00"),
        (",0.05,25.01", "last=25.01 is not a valid price, with a tick of 0.05"),
    ],
)
def test_a_bad_rule_set_or_tick_is_named_with_its_line(tmp_path, cells, cause):
    with pytest.raises(SettingsError, match=f"line 2.*{cause}"):
        symbols_of(tmp_path, csv=f"name,rules,tick,last\nA,{cells}")


def test_one_word_turns_the_starter_file_into_a_plain_market(tmp_path):
    assert aemi("init", tmp_path).returncode == 0
    text = (tmp_path / "aemi.toml").read_text().replace('rules = "aemi"', 'rules = "price_time"')
    symbol = symbols_of(tmp_path, text)[0]
    assert (symbol.lot(), symbol.has_tolerances()) == (1, False)


def test_the_banner_gives_the_tick_and_the_rules(serve):
    exchange = serve(symbols=[{"name": "XYZ", "rules": "price_time", "tick": "0.05"}])
    wait_until(lambda: "Try" in exchange.output(), "the banner")
    assert "25.00 lot 1 tick 0.05 rules price_time" in " ".join(exchange.output().split())


def test_run_puts_every_symbol_under_the_rule_set(tmp_path):
    file = tmp_path / "odd.scenario"
    file.write_text(
        "symbol XYZ\n"
        "order A by=C1 side=buy qty=7 price=25.00 post_only=true\n"
        "order B by=C2 side=sell qty=7 price=25.00\n"
        "expect prints 7@25.00\n"
    )
    assert [aemi("run", "--rules", each, file).returncode for each in ("price_time", "aemi")] == [
        0,
        1,
    ]


def test_the_sample_replays_under_price_time(shared):
    finished = aemi("replay", "--json", "--rules", "price_time", shared / AAPL_FILE)
    assert finished.returncode == 0, finished.stderr
    result = json.loads(finished.stdout)
    assert (result["executions"], result["matched"]) == (2067, 2034)


def test_watch_shows_a_half_tick_trade_and_no_hidden_size(serve, cleanup, tmp_path):
    exchange = serve(symbols=[{"name": "XYZ", "rules": "price_time", "specialist": "none"}])
    exchange.command("order", "I", by="A", side="buy", qty=7351, price="25.00", display=100)
    exchange.command("order", "S", by="B", side="sell", qty=10, price="25.03")
    exchange.command("order", "M", by="A", side="buy", qty=6173, peg="midpoint")
    exchange.command("order", "T", by="B", side="sell", qty=3)
    exchange.command("order", "E", by="B", side="sell", qty=7, price="25.02")
    shown = tmp_path / "shown.txt"
    with shown.open("w") as out:
        command = [AEMI, "watch", "--config", exchange.config, "--depth", "--replay"]
        watch = cleanup.enter_context(subprocess.Popen(command, stdout=out))
    cleanup.callback(watch.kill)
    wanted = ("3@25.015", "100@25.00 / 7@25.02", "price=25.02")
    wait_until(lambda: all(words in shown.read_text() for words in wanted), "both channels")
    assert not re.search(r"[ =](7351|7251|6173|6170)\b", shown.read_text())
