"""`aemi serve` tells a newcomer what to do, or says in one line why it cannot start."""

import re
import socket

import pytest

from command_line import aemi, cause, wait_until


def cause_of_not_serving(exchange):
    return cause(aemi("serve", "--config", exchange.config))


def test_it_prints_what_a_newcomer_needs(exchange):
    needed = [exchange.settings["fix"]["listen"], "AEMI", "XYZ", "aemi "]
    wait_until(lambda: all(words in exchange.output() for words in needed), f"{needed} on screen")


def test_the_suggested_built_in_symbol_fills_ten_shares_at_once(serve, raw_member):
    exchange = serve(symbols=None)
    suggested = wait_until(lambda: re.search(r"symbol=(\S+)", exchange.output()), "a command")
    member = raw_member(exchange, "NEWCOMER")
    member.enter("B1", "buy", 10, more=f"55={suggested[1]}")
    member.expect("35=8 150=2 11=B1 32=10")


def test_an_unknown_key_is_named_with_its_file_and_the_nearest_known_one(configure):
    line = cause_of_not_serving(configure(fix={"gusets": True}))
    assert all(word in line for word in ("aemi.toml", "gusets", "guests")), line


@pytest.mark.parametrize(
    ("settings", "word"),
    [
        ({"fix": {"listen": "127.0.0.1:99999"}}, "listen"),
        ({"journal": {"sync": "sometimes"}}, "sync"),
        ({"symbols": [{"name": "XYZ", "last": "25.005"}]}, "last"),
        ({"symbols": [{"name": "XYZ", "round_lots": 1}]}, "round_lots"),
        ({"symbols": [{"name": "XYZ"}, {"name": "XYZ"}]}, "XYZ"),
    ],
)
def test_a_bad_setting_is_named(configure, settings, word):
    assert word in cause_of_not_serving(configure(**settings))


@pytest.mark.parametrize("content", [b"[fix\n", b"\xff\xfe\x00", None])
def test_an_unreadable_configuration_is_named(tmp_path, content):
    file = tmp_path / "broken.toml"
    if content is not None:
        file.write_bytes(content)
    assert "broken.toml" in cause(aemi("serve", "--config", file))


@pytest.mark.parametrize("table", ["fix", "control"])
def test_a_port_in_use_is_named(configure, table):
    exchange = configure()
    with socket.create_server(exchange.address(table)):
        assert exchange.settings[table]["listen"] in cause_of_not_serving(exchange)


def test_a_data_folder_serves_one_process_at_a_time(exchange, configure, raw_member):
    folder = exchange.settings["data_dir"]
    assert folder in cause_of_not_serving(configure(data_dir=folder))
    raw_member(exchange, "FIRM1").enter("B1", "buy", 100, "25.00")
