"""The API with no socket, where a test holds back the journal, or a client's reading."""

import asyncio

import pytest
from fastapi import HTTPException

from fix_member import FIX44
from gateways.control import recent_trades, stream
from gateways.control.fix_display import labelled_fields, split_messages
from gateways.control.tokens import Tokens
from gateways.sequencer import Sequencer
from gateways.settings import Settings
from gateways.wire.fix.dictionary import dictionary_of
from gateways.wire.fix.transcript import TAIL_SIZE_MAX, Tail
from memory_api import Client, context_of, send
from memory_exchange import MemoryExchange, MemoryMember

BID = {"command": "order", "by": "ANN", "side": "buy", "qty": 100, "price": "25.00"}


async def test_nothing_is_shown_before_it_is_flushed_or_once_the_journal_has_failed():
    exchange = MemoryExchange()
    sequencer = Sequencer(exchange.sequencer.engine, exchange.store, exchange.sequencer.clock, True)
    context = context_of(exchange, sequencer)
    answer, client = asyncio.create_task(send(context, name="A", **BID)), Client(context)
    for _ in range(20):
        await asyncio.sleep(0)
    assert not answer.done() and client.sent.empty()
    sequencer.release_through(exchange.store.count)
    assert (await answer)[0] == 200
    await client.take()
    await client.leave()
    sequencer.failure = OSError()
    with pytest.raises(HTTPException, match="503"):
        await context.wait_until_durable()


async def test_a_client_that_does_not_read_is_skipped_then_dropped(monkeypatch):
    monkeypatch.setattr(stream, "COMMANDS_MAX", 2)
    exchange = MemoryExchange()
    context, outlets = context_of(exchange), list(exchange.sequencer.outlets)
    client = Client(context)
    await client.sent.get()
    for name in "ABCD":
        await send(context, name=name, **BID)
    client.sent.task_done()
    sample = await client.take()
    names = [event["order"]["name"] for event in sample["events"] if "order" in event]
    assert (names, sample["skipped"]) == (["C", "D"], True)
    monkeypatch.setattr(stream, "SEND_TIMEOUT_S", 0.01)
    await client.serving
    assert exchange.sequencer.outlets == outlets


async def test_beyond_loopback_a_new_member_needs_credentials():
    # Nothing listens here: the address is only read.
    keys = {"fix": {"listen": "0.0.0.0:9878", "guests": False}}
    exchange = MemoryExchange(**keys)
    context = context_of(exchange, **keys)
    status, answer = await send(context, command="member", name="NEW")
    assert (status, "needs a password" in answer["error"]) == (422, True)
    assert "NEW" not in context.ledger.members
    assert (await send(context, command="member", name="NEW", token="new"))[0] == 200
    member = MemoryMember(exchange, "NEW", FIX44)
    member.send_logon()
    assert "no password" in member.expect("35=5")[58]


async def test_a_member_that_leaves_the_configuration_loses_its_token():
    keys = {"members": [{"name": "OLD"}]}
    exchange = MemoryExchange(**keys)
    context = context_of(exchange, **keys)
    token = (await send(context, command="member", name="OLD", token="new"))[1]["token"].encode()
    assert Tokens(context.settings, exchange.store.marks, "token").holder_of(token) == "OLD"
    assert Tokens(Settings(), exchange.store.marks, "token").holder_of(token) is None


def test_two_holders_cannot_share_a_token():
    with pytest.raises(ValueError, match="a token is given twice"):
        Settings.model_validate(
            {"control": {"token": "a"}, "members": [{"name": "A", "token": "a"}]}
        )


def test_a_symbols_tape_keeps_only_the_latest_trades(monkeypatch):
    monkeypatch.setattr(recent_trades, "SALES_MAX", 3)
    engine = MemoryExchange().sequencer.engine
    kept = recent_trades.TradesBySymbol(engine.ledger)
    for count in (2, 4, 9, 10):
        while (number := engine.ledger.trade_count) < count:
            for side in ("buy", "sell"):
                engine.submit(f"order {side}{number} by=A side={side} qty=100 price=25.00")
        assert [number for number, _ in kept.latest("XYZ")] == list(range(count, 0, -1))[:3]
    engine.advance(engine.ledger.day.ends_ns)
    assert (list(kept.latest("XYZ")), sum(kept.for_symbol("XYZ").sizes)) == ([], 0)


@pytest.mark.parametrize("delimiter", ["\x01", "|", "^A", " "])
@pytest.mark.parametrize(
    "secret",
    [
        "554=hush",
        "925=hush",
        *(f"{length}=12\x01{length + 1}=a\x0158=hush\x01b" for length in (90, 95, 1401, 1403)),
    ],
)
def test_a_password_is_masked_however_it_comes_or_is_cut(delimiter, secret):
    logon = f"8=FIX.4.4\x019=1\x0135=A\x01{secret}\x0110=000\x01".replace(
        "\x01", delimiter
    ).encode()
    for cut in range(len(logon)):
        tail = Tail()
        for data in (logon[:cut], logon[cut:].ljust(TAIL_SIZE_MAX - (cut == 0), b".")):
            tail.add(0, data)
        assert sum(len(data) for _, data in tail.pieces) <= TAIL_SIZE_MAX
        shown = [labelled_fields(text, dictionary_of(FIX44)) for *_, text in split_messages(tail)]
        assert "hush" not in repr(shown)
