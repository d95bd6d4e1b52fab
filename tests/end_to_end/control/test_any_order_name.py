"""Whatever ClOrdID comes in over FIX, the operator can name."""

import csv
import io
import json
import socket
from datetime import UTC, datetime

import pytest
import simplefix

from aemi import PrivateExchange
from command_line import PATIENCE_SECONDS, aemi
from order_names import AWKWARD_NAMES
from running_exchange import RunningExchange


def enter_over_fix(address, names):
    now = datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S")
    bid = {21: 1, 55: "XYZ", 54: 1, 38: 100, 40: 2, 44: 24, 60: now}
    orders = [{35: "D", 11: name.encode("latin-1"), **bid} for name in names]
    with socket.create_connection(address, PATIENCE_SECONDS) as connection:
        for number, body in enumerate([{35: "A", 98: 0, 108: 0}, *orders], 1):
            message = simplefix.FixMessage()
            for pair in ({8: "FIX.4.2", 49: "A", 56: "AEMI", 34: number, 52: now} | body).items():
                message.append_pair(*pair)
            connection.sendall(message.encode())
        heard = b""
        while heard.count(b"\x01150=") < len(names):
            heard += (more := connection.recv(65_536))
            assert more, heard
    assert heard.count(b"\x01150=0\x01") == len(names)


@pytest.fixture
def exchange(tmp_path):
    with RunningExchange(tmp_path) as running:
        enter_over_fix(running.address("fix"), AWKWARD_NAMES)
        yield running


def test_the_operator_can_cancel_any_accepted_order(exchange):
    for name in AWKWARD_NAMES:
        for verb, keys in (("status", {}), ("replace", {"qty": 200}), ("cancel", {"by": "A"})):
            assert exchange.command(verb, name, **keys)["events"][0]["order"]["name"] == name
    assert exchange.command("show_book")["events"][0]["bid"] == []


def test_the_command_line_names_them_and_prints_them_as_text(exchange):
    config = ("--config", exchange.config)
    for word, name in [
        (" twin", " twin"),
        ("name=--json", "--json"),
        ('name:="\\u0000"', "\x00"),
        ("caf\udce9", "café"),
    ]:
        answer = json.loads(aemi("ctl", *config, "--json", "cancel", word).stdout)
        assert answer["events"][0]["order"]["name"] == name
    for word in ("..", "\\x1b[2J"):
        assert f" {word}\n" in aemi("explain", *config, "--order", word).stdout
    rows = csv.DictReader(io.StringIO(aemi("export", *config, "orders").stdout))
    cells = [row["order"] for row in rows]
    assert len(cells) == len(AWKWARD_NAMES)
    assert all(cell.isprintable() and not cell.startswith(tuple("=+-@")) for cell in cells)


def test_the_kit_names_them_by_keyword_or_in_quotes():
    with PrivateExchange('[[symbols]]\nname = "XYZ"') as kit:
        enter_over_fix(tuple(kit.fix), AWKWARD_NAMES)
        for name in AWKWARD_NAMES:
            assert kit.command("status", name=name)[0]["order"]["name"] == name
            assert kit.command(f"cancel name:={json.dumps(name)}")[0]["order"]["name"] == name
