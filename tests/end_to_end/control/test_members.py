"""What a member's token may do and see (Rule 174-AEMI), and members added at run time."""

import json
import re

import pytest
from websockets.exceptions import ConnectionClosedError

from api_client import Api, read_until, watch
from command_line import wait_until
from exchange.model.command_syntax import VERBS
from fix_member import FIX44
from gateways.control.drill_commands import DRILLS
from gateways.control.permissions import MEMBERS_VERBS, SPECIALISTS_VERBS
from running_exchange import TOKEN


def kinds(events):
    return [event["event"] for event in events]


def test_a_member_acts_only_as_itself(member, symbol, order):
    ann, terms = member("ANN"), f"symbol={symbol} side=buy qty=100 price=24.00"
    assert ann.send(f"order MINE {terms}")["events"][0]["order"]["member"] == "ANN"
    ann.send(f"order AGAIN by=ANN {terms}")
    for by in ("BOB", "", "ann"):
        ann.send(f"order OTHER by={by} {terms}", 403)
    order("BOB", "buy", 100, "24.00", name="BOBS")
    assert ann.send("cancel BOBS", 422)["code"] == "unknown_order"
    assert ann.send(f"quote symbol={symbol} bid=100@24.00", 422)["code"] == "not_permitted"
    ann.get("orders?member=BOB", 403)
    assert [each["name"] for each in ann.get(f"orders?symbol={symbol}")["orders"]] == [
        "AGAIN",
        "MINE",
    ]
    assert [each["name"] for each in ann.get("members")["members"]] == ["ANN"]


def test_the_other_commands_are_the_operators(member):
    others = {*VERBS, *DRILLS} - MEMBERS_VERBS - SPECIALISTS_VERBS
    assert others >= {"member", "symbol", "bust", "kill", "approve", "away_quote", "wait"}
    for verb in others:
        member("SPEC").send(verb, 403)


def test_a_drop_copy_cannot_trade(member, symbol):
    member("COPY").send(f"order A symbol={symbol} side=buy qty=100", 403)


def test_floor_commands_are_for_that_symbols_specialist(member, symbol, order):
    order("BOB", "buy", 100, "24.00", name="PROBED")
    for name in ("ANN", "BROKER", "RIVAL"):
        for line in ("halt", "pair_off", "resume", "confirm", "convert PROBED qty=100"):
            member(name).send(f"{line} symbol={symbol}", 403)
        member(name).get(f"symbols/{symbol}/desk", 403)
    specialist = member("SPEC")
    assert (
        specialist.send(f"convert PROBED qty=100 symbol={symbol}", 422)["code"] == "unknown_order"
    )
    assert specialist.send("halt", 422)["code"] == "unknown_symbol"
    specialist.send(f"halt symbol={symbol}")
    assert specialist.get(f"symbols/{symbol}/desk")["due"] == "opening"


def test_only_the_specialist_sees_reserves_and_not_whose_they_are(member, symbol, order):
    order("BROKER", "buy", 1_000, "24.99", "display=200")
    for name, reserve in (("SPEC", 800), ("RIVAL", None), ("ANN", None)):
        assert member(name).get(f"symbols/{symbol}/book")["bids"][0]["reserve"] == reserve
        [shown] = member(name).send(f"show_book symbol={symbol}")["events"]
        assert shown["reserve_bid"] == (["800@24.99"] if reserve else [])
        assert member(name).get(f"orders?symbol={symbol}")["orders"] == []


def test_nothing_of_the_contra_side_reaches_a_member(member, symbol, order):
    ann = member("ANN")
    with ann.connect() as stream:
        watch(stream, {"events": {"symbol": symbol}})
        order("BROKER", "sell", 1_000, "25.01", "display=200", name="SECRET-RESERVE")
        order("BOB", "buy", 100, more="stop=25.01", name="SECRET-STOP")
        answer = ann.send(f"order TAKE symbol={symbol} side=buy qty=500 price=25.01")
        samples = read_until(stream, lambda sample: "printed" in kinds(sample.get("events", [])))
    assert set(kinds(answer["events"])) == {"accepted", "filled", "printed"}
    stops, own = (
        ann.get(f"trades/{t['trade_id']}") for t in ann.get(f"trades?symbol={symbol}")["trades"]
    )
    assert [(share["order"], share["qty"]) for share in own["shares"]] == [("TAKE", 500)]
    assert (own["others"], stops["shares"]) == ({"buy": 0, "sell": 500}, [])
    assert not re.search(
        "BROKER|BOB|SECRET|reserve|elected", json.dumps([answer, samples, own, stops])
    )


def test_a_member_sees_only_its_own_isos(operator, member, symbol, order):
    operator.send(f"away_quote NYSE symbol={symbol} ask=300@25.00")
    with member("ANN").connect() as stream:
        watch(stream, {"events": {"symbol": symbol, "only": ["iso_sent", "iso_returned"]}})
        order("BOB", "buy", 200, "25.00")
        order("ANN", "buy", 100, "25.00")
        assert [iso["qty"] for iso in operator.get(f"symbols/{symbol}")["isos"]] == [100, 200]
        assert [iso["qty"] for iso in member("ANN").get(f"symbols/{symbol}")["isos"]] == [100]
        for filled in (200, 100):
            operator.send(f"away_report NYSE symbol={symbol} filled={filled}")
        samples = read_until(stream, lambda s: "iso_returned" in kinds(s.get("events", [])))
    sent, returned = (event for sample in samples for event in sample.get("events", []))
    assert (sent["qty"], returned["filled"]) == (100, 100)


def test_a_member_sees_only_its_own_sessions(floor, operator, member, raw_member):
    raw_member(floor, "BOB")
    [session] = member("BOB").get("sessions")["sessions"]
    assert member("ANN").get("sessions")["sessions"] == []
    member("ANN").get(f"sessions/{session['id']}", 404)


def test_a_token_can_be_replaced_or_revoked(floor, operator):
    first, second = (Api(floor, operator.send("member FICKLE token=new")["token"]) for _ in "12")
    first.get("me", 401)
    assert "token" not in operator.send("member FICKLE role=broker")
    assert second.get("me")["role"] == "broker"
    with second.connect() as stream, pytest.raises(ConnectionClosedError, match="revoked"):
        operator.send("member FICKLE token=none")
        read_until(stream, lambda sample: False)
    second.get("me", 401)


def test_bad_credentials_are_refused_and_not_repeated(operator):
    for keys in ("token=hush", "password_hash=hush", "password=", f"password={'hush' * 100}"):
        assert "hush" not in operator.send(f"member PICKY {keys}", 400)["error"]
    assert "configuration" in operator.send("member ANN token=new", 422)["error"]
    assert operator.get("members?match=PICKY")["total"] == 0


def test_what_is_added_at_run_time_survives_restarts(serve, raw_member, monkeypatch):
    exchange = serve(fix={"guests": False})
    operator = Api(exchange)
    operator.send("symbol NEW last=10.00")
    operator.send("member PLAIN")
    token = exchange.ctl("member LATE role=broker password=open-sesame token=new").stdout.split()[
        -1
    ]
    monkeypatch.setenv("AEMI_TOKEN", token)
    assert "LATE's order A" in exchange.ctl("order A symbol=NEW side=buy qty=100").stdout
    [trade] = operator.get("trades")["trades"]
    explained = operator.get(f"trades/{trade['trade_id']}")
    code = wait_until(lambda: re.search(r"#token=(\S+)", exchange.output()), "the address")[1]
    assert Api(exchange, code).get("me")["token"] == TOKEN

    # First from the journal's records, then from a snapshot.
    for stop in (exchange.kill, exchange.terminate):
        stop()
        exchange.start()
        assert Api(exchange, token).get("me")["member"] == "LATE"
        assert operator.get(f"trades/{trade['trade_id']}") == explained
        for name, password in (("LATE", "open-sesame"), ("PLAIN", None)):
            admitted = raw_member(exchange, name, FIX44, log_on=False, password=password)
            admitted.log_on("141=Y")
            admitted.log_out()
    Api(exchange, code).get("me", 401)
    for name in ("LATE", "STRANGER"):
        refused = raw_member(exchange, name, FIX44, log_on=False, password="wrong")
        refused.send_logon()
        refused.expect("35=5")
    files = [exchange.log, *(exchange.config.parent / "data").iterdir()]
    for secret in (token, "open-sesame", TOKEN):
        assert not any(secret.encode() in file.read_bytes() for file in files)
