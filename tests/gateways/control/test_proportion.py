"""No request, stream or member's token can take more than its share of the event loop."""

import asyncio
import json

import pytest
from fastapi import HTTPException

from gateways.control import commands, orders, pacing, queries, stream
from gateways.control.commands import encode_answer, run_command
from gateways.control.pacing import Pacer
from gateways.control.tokens import OPERATOR
from memory_api import Client, context_of, send
from memory_exchange import XYZ, MemoryExchange


def rest(context, count, by="ANN", symbol="XYZ", terms="side=buy price=24.00"):
    for _ in range(count):
        name = context.ledger.order_count + 1
        context.engine.submit(f"order {name} by={by} symbol={symbol} qty=100 {terms}")


class Stopwatch:
    """The pacer's two clocks, which move only when the test works or the pacer sleeps."""

    def __init__(self, monkeypatch):
        self.steady_s = self.worked_s = 0
        self.pacer = Pacer(lambda: self.steady_s, lambda: self.worked_s)
        self.served = []
        self._yield = asyncio.sleep
        monkeypatch.setattr(asyncio, "sleep", self._sleep)

    async def work(self, holder, seconds):
        self.pacer.admit(holder)
        async with self.pacer.turn(holder):
            self.steady_s += seconds
            self.worked_s += seconds
            self.served.append(holder)

    async def _sleep(self, seconds):
        self.steady_s += seconds
        await self._yield(0)


async def test_a_flood_of_requests_gets_a_quarter_of_the_time_after_its_burst(monkeypatch):
    watch = Stopwatch(monkeypatch)
    for _ in range(20):
        await watch.work("ANN", 0.001)
    assert watch.steady_s == pytest.approx(watch.worked_s)
    for _ in range(2_000):
        await watch.work("ANN", 0.005)
    assert watch.worked_s / watch.steady_s == pytest.approx(0.25, abs=0.005)


async def test_a_flood_delays_another_member_by_a_turn_and_its_excess_is_refused(monkeypatch):
    watch = Stopwatch(monkeypatch)
    await watch.work("ANN", 60)
    assert watch.pacer.delay_s() == pytest.approx(pacing.DELAY_MAX_S)
    flood = [watch.work("ANN", 0.1) for _ in range(pacing.WAITING_MAX + 1)]
    *answers, excess, other = await asyncio.gather(
        *flood, watch.work("BOB", 0), return_exceptions=True
    )
    assert ({*answers, other}, excess.status_code) == ({None}, 429)
    assert watch.served.index("BOB") <= 3


async def test_a_long_answer_is_whole_and_lets_the_loop_run_meanwhile():
    context = context_of(MemoryExchange())
    rest(context, 2_000)
    answering = asyncio.create_task(run_command(context, "ANN", b'{"command": "cancel_all"}'))
    turns = 0
    while not answering.done():
        turns += 1
        await asyncio.sleep(0)
    answer = answering.result()[1] | {"token": "[]"}
    assert turns >= 2_000 / commands.EVENTS_PER_TURN
    assert sum(event["event"] == "cancelled" for event in answer["events"]) == 2_000
    assert json.loads(await encode_answer(answer)) == json.loads(json.dumps(answer))


async def test_an_answer_beyond_the_limit_says_so(monkeypatch):
    monkeypatch.setattr(commands, "ANSWER_EVENTS_MAX", 3)
    context = context_of(MemoryExchange())
    rest(context, 5)
    _, answer = await send(context, command="cancel_all", by="ANN")
    assert (len(answer["events"]), answer["skipped"]) == (3, True)
    assert context.engine.posts["XYZ"].apq.bid_size == 0


@pytest.mark.parametrize("depth", [900, 5_000, 30_000])
async def test_a_deeply_nested_value_is_unreadable(depth):
    body = b'{"command": "quote", "bid": ' + b"[" * depth + b"]" * depth + b"}"
    with pytest.raises(HTTPException, match="400"):
        await run_command(context_of(MemoryExchange()), OPERATOR, body)


def test_a_members_open_orders_are_found_however_many_names_came_after(monkeypatch):
    monkeypatch.setattr(orders, "NAMES_SEARCHED_MAX", 0)
    keys = {"symbols": [XYZ, XYZ | {"name": "ABC"}]}
    context = context_of(MemoryExchange(**keys), **keys)
    for symbol, terms in [("XYZ", "side=buy price=24"), ("ABC", "side=sell stop=20")] * 2:
        rest(context, 1, "ANN", symbol, terms)
        rest(context, 1, "BOB", symbol, terms)
    context.engine.submit("cancel 5")

    def names(**query):
        return [each.name for each in orders.orders(context, "ANN", queries.Orders(**query)).orders]

    assert (names(), names(symbol="ABC"), names(limit=1)) == (["7", "3", "1"], ["7", "3"], ["7"])


async def test_a_stream_looks_only_at_the_latest_events_of_a_vast_command(monkeypatch):
    monkeypatch.setattr(stream, "EVENTS_LOOKED_AT_MAX", 10)
    context = context_of(MemoryExchange())
    rest(context, 100)
    client = Client(context)
    await client.take()
    await send(context, command="cancel_all", by="ANN")
    while "events" not in (sample := await client.take()):
        pass
    assert sample["skipped"] and len(sample["events"]) <= 10
    assert [event["order"]["name"] for event in sample["events"] if "order" in event][-1] == "100"
    client.serving.cancel()


async def test_members_streams_leave_the_operator_its_own(monkeypatch):
    monkeypatch.setattr(stream, "WATCHERS_MAX", 1)
    keys = {"members": [{"name": "ANN", "token": "hers"}]}
    context = context_of(MemoryExchange(**keys), **keys)
    streams = stream.Streams(context)
    first, second = (Client(context, streams, "ANN", b"hers") for _ in range(2))
    console = Client(context, streams)
    with pytest.raises(HTTPException, match="503"):
        await second.serving
    for client in (first, console):
        assert "time_ns" in await client.take()
        await client.leave()


async def test_the_specialist_finds_a_held_order_among_many_and_no_other():
    symbol = XYZ | {"rules": "autoex2004", "specialist": "SPEC"}
    keys = {"symbols": [symbol], "members": [{"name": "SPEC", "role": "specialist"}]}
    context = context_of(MemoryExchange(**keys), **keys)
    rest(context, 20, terms="side=buy")

    async def book(**keys):
        return (
            await run_command(context, "SPEC", json.dumps({"command": "book", **keys}).encode())
        )[0]

    assert [await book(name=20), await book(name=20)] == [200, 422]
    assert [await book(name=19, owner=owner) for owner in ("BOB", "SPEC", "ANN")] == [422, 422, 200]


async def test_a_members_commands_and_fix_requests_share_its_rate():
    keys = {"members": [{"name": "ANN", "role": "specialist", "messages_per_second": 4}]}
    keys["symbols"] = [XYZ | {"specialist": "ANN"}]
    exchange = MemoryExchange(**keys)
    context, over_fix = context_of(exchange, **keys), exchange.member("ANN")

    async def codes(*requests):
        answers = [
            await run_command(context, "ANN", json.dumps(each).encode()) for each in requests
        ]
        return [answer.get("code") for _, answer in answers]

    over_fix.enter("A", "buy", 100, "24.00")
    over_fix.enter("B", "buy", 100, "24.00")
    look, quote = {"command": "show_book"}, {"command": "quote", "bid": "100@24", "ask": "100@26"}
    assert await codes(quote, look, look, quote) == [None, None, "limit", "limit"]
    over_fix.receive_all()
    over_fix.order("C", "buy", 100, "24.00")
    assert "4 messages a second" in over_fix.expect("35=8 150=8")[58]
    cancel = {"command": "cancel", "name": "A"}
    for withdrawal in (cancel, {"command": "quote"}, {"command": "cancel_all"}):
        assert await codes(withdrawal, withdrawal) == [None, "limit"]
    assert (await send(context, command="show_book", by="ANN"))[0] == 200
    exchange.wait(0.25)
    assert await codes(look, look) == [None, "limit"]
