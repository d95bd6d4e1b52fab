"""`aemi demo`, `aemi init`, and a stub that follows a price."""

import json
import re
import subprocess
import tomllib
from contextlib import contextmanager

from command_line import AEMI, PATIENCE_SECONDS, aemi, cause, wait_until
from gateways.settings import load_settings
from ports import free_port

LOBSTER = """34200.0,1,11,300,5853300,1
34200.1,1,12,200,5853500,-1
34200.2,4,11,100,5853300,1
"""


@contextmanager
def demo(exchange, *options):
    exchange.log.write_text("")
    with exchange.log.open("ab") as log:
        command = [AEMI, "demo", "--config", exchange.config, *options]
        exchange.process = subprocess.Popen(command, stdout=log, stderr=log)
    wait_until(lambda: "is serving" in exchange.output() or exchange.process.poll(), "the demo")
    assert exchange.settings["control"]["listen"] in exchange.output()
    yield
    exchange.terminate()


def send(exchange, **body):
    """With the token that `aemi ctl` would read."""
    token = (exchange.config.parent / "data/token").read_text().strip()
    status, answer = exchange.post(body, token)
    return json.loads(answer)["events"] if status == 200 else []


def test_a_demo_trades_in_a_folder_of_its_own_and_the_next_starts_afresh(configure, tmp_path):
    exchange = configure(control={"token": None})
    exchange.settings["journal"] = {"nats": [f"nats://127.0.0.1:{free_port()}"]}
    exchange.write_config()
    with demo(exchange, "--seed", "5", "--speed", "20"):
        wait_until(lambda: send(exchange, command="bust", name="last"), "a trade")
    assert {path.name for path in (exchange.config.parent / "data").iterdir()} == {"demo", "token"}

    file = tmp_path / "AAPL_2012-06-21_message_1.csv"
    file.write_text(LOBSTER, "utf-16")
    with demo(exchange, "--lobster", file):
        wait_until(lambda: "flow has ended" in exchange.output(), "the file's end")
        [book] = send(exchange, command="show_book", symbol="AAPL")
        assert (book["bid"], book["ask"]) == (["200@585.33"], ["200@585.35"])
        assert send(exchange, command="show_book", symbol="XYZ")[0]["bid"] == []


def test_a_demo_never_empties_a_folder_that_is_not_its_own(configure):
    exchange = configure()
    precious = exchange.config.parent / "data/demo/journal-00000001.aemi"
    precious.parent.mkdir(parents=True)
    precious.write_text("somebody's")
    assert "no demo wrote" in cause(aemi("demo", "--config", exchange.config))
    assert precious.read_text() == "somebody's"


def test_a_demo_names_the_bad_line_of_a_file(configure, tmp_path):
    (tmp_path / "bad.csv").write_text(LOBSTER + "34200.3,1,13,many,5853300,1\n")
    finished = aemi("demo", "--config", configure().config, "--lobster", tmp_path / "bad.csv")
    assert "bad.csv: line 4: 'many'" in cause(finished)


def test_what_init_writes_is_served_and_its_market_can_follow_a_price(serve, tmp_path):
    path = tmp_path / "new/folder/aemi.toml"
    assert aemi("init", path.parent).returncode == 0
    written = tomllib.loads(path.read_text())
    written["markets"][0]["follow"] = True
    exchange = serve(**{key: written[key] for key in written.keys() - {"fix", "feed", "control"}})
    sweep = {"by": "ME", "symbol": "XYZ", "side": "buy", "qty": 9_000, "price": "25.20"}
    names = (f"B{number}" for number in range(PATIENCE_SECONDS * 100))
    wait_until(lambda: "iso_sent" in str(exchange.command("order", next(names), **sweep)), "NYSE")


def test_inits_addresses_are_the_defaults_its_examples_load_and_it_overwrites_nothing(tmp_path):
    path = tmp_path / "aemi.toml"
    aemi("init", tmp_path)
    written, defaults = load_settings(path), load_settings(None)
    for table in ("fix", "feed", "control"):
        assert dict(getattr(written, table)) == dict(getattr(defaults, table))

    edited = re.sub(r"(?m)^#(?=\w)", "", path.read_text())
    path.write_text(edited)
    (tmp_path / "symbols.csv").write_text("name\nABC")
    (tmp_path / "members.csv").write_text("name\nFIRM2")
    assert [symbol.name for symbol in load_settings(path).symbols] == ["XYZ", "INDX", "ABC"]
    assert "is left as it is" in cause(aemi("init", tmp_path))
    assert path.read_text() == edited
