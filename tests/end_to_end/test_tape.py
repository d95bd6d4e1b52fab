"""The tape, as an outside decoder and `aemi watch` read it."""

import io
import json
import os
import subprocess
from itertools import count

import pytest
import sbe

from command_line import AEMI, aemi, wait_until
from mold_receiver import MoldReceiver
from ports import free_port

QUOTE = ("symbol", "bidSize", "bidPrice", "askSize", "askPrice", "condition")
TRADE = ("symbol", "size", "price")


@pytest.fixture(scope="module")
def schema():
    printed = aemi("schema", "tape")
    assert printed.returncode == 0, printed.stderr
    return sbe.Schema.parse(io.BytesIO(printed.stdout.encode()))


@pytest.fixture
def listen(cleanup, schema):
    """Starts an exchange, and gives its tape from the first message."""

    def listen(exchange):
        receiver = cleanup.enter_context(MoldReceiver(exchange.address("feed", "tape")))
        exchange.start()
        return map(schema.decode, receiver.messages())

    return listen


def quotes_and_trades(tape):
    for message in tape:
        if message.message_name == "Trade":
            yield tuple(message.value[field] for field in TRADE)
        elif message.message_name == "Quote" and message.value["askSize"]:
            yield tuple(message.value[field] for field in QUOTE)


@pytest.mark.parametrize("host", ["239.255.0.1", "127.0.0.1"], ids=["multicast", "unicast"])
def test_sbe_decodes_quotes_and_trades(configure, listen, host):
    exchange = configure(feed={"tape": f"{host}:{free_port()}"})
    tape = quotes_and_trades(listen(exchange))

    exchange.command("order", "B1", by="C1", side="buy", qty=400, price="24.99")
    exchange.command("order", "S1", by="C2", side="sell", qty=100, price="25.02")
    exchange.command("order", "S2", by="C3", side="sell", qty=300, price="25.02")
    exchange.command("order", "B2", by="C1", side="buy", qty=200, price="25.02")

    assert [next(tape) for _ in range(4)] == [
        ("XYZ", 400, 249_900, 100, 250_200, "R"),
        ("XYZ", 400, 249_900, 400, 250_200, "R"),
        ("XYZ", 200, 250_200),
        ("XYZ", 400, 249_900, 200, 250_200, "R"),
    ]


def test_a_spread_breach_brings_a_status_and_a_non_firm_quote(configure, listen):
    exchange = configure()
    tape = listen(exchange)

    for name, price in [("S1", "25.00"), ("S2", "25.30")]:
        exchange.command("order", name, by="C1", side="sell", qty=100, price=price)
    exchange.command("order", "B1", by="C2", side="buy", qty=500)

    assert next(m for m in tape if m.message_name == "Trade").value["price"] == 250_000
    after = {m.message_name: m.value for m in (next(tape), next(tape))}
    assert after["Status"]["symbol"] == "XYZ"
    assert [after["Quote"][field] for field in QUOTE] == ["XYZ", 400, 250_000, 100, 253_000, "U"]


def test_an_idle_tape_sends_heartbeats(configure):
    exchange = configure()
    with MoldReceiver(exchange.address("feed", "tape")) as receiver:
        exchange.start()
        wait_until(lambda: receiver.packet() == [], "a heartbeat")


def test_watch_shows_a_trade(exchange, cleanup, tmp_path):
    shown = tmp_path / "watch.jsonl"
    with shown.open("w") as out:
        watch = subprocess.Popen(
            [AEMI, "watch", "--config", exchange.config, "--json"],
            stdout=out,
            env=os.environ | {"PYTHONUNBUFFERED": ""},
        )
    cleanup.enter_context(watch)
    cleanup.callback(watch.kill)
    numbers = count()

    def trade_and_look():
        """Nothing says when the watcher has joined, so keep trading until it shows."""
        assert watch.poll() is None
        for side in ("buy", "sell"):
            name = f"O{next(numbers)}"
            exchange.command("order", name, by=side, side=side, qty=700, price="25.03")
        lines = [json.loads(line) for line in shown.read_text().split("\n")[:-1]]
        return [line for line in lines if "price" in line]

    trade = wait_until(trade_and_look, "a trade in the watcher's output")[0]
    assert (trade["symbol"], trade["size"], trade["price"]) == ("XYZ", 700, 250_300)
