"""A stop ends no session that goes on, and subscribers still learn of it."""

import asyncio
import socket
import subprocess
from pathlib import Path

import pytest
import uvloop

from aemi import FeedSubscriber
from aemi.clients.shutdown_watcher import SILENCE_S, ShutdownWatcher
from command_line import AEMI, PATIENCE_SECONDS, wait_until
from gateways.settings import FeedSection
from gateways.wire.feed_status import Status
from gateways.wire.mold import Packet
from mold_receiver import MoldReceiver
from ports import accepts


def bid(exchange, name):
    exchange.command("order", name, by="C1", side="buy", qty=100, price="24.00")


async def until(condition):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not condition():
            await asyncio.sleep(0.01)


def test_a_stock_receiver_meets_no_end_of_session_in_a_restart(configure, cleanup):
    exchange = configure()
    receiver = cleanup.enter_context(MoldReceiver(exchange.address("feed", "depth")))
    for name in "AB":
        bid(exchange.start(), name)
        exchange.terminate()
        while not any(message.startswith(b"A") for message in receiver.packet()):
            assert not receiver.has_ended


def test_a_demo_ends_its_session(configure, cleanup):
    exchange = configure(symbols=None)
    receiver = cleanup.enter_context(MoldReceiver(exchange.address("feed", "tape")))
    with exchange.log.open("ab") as log:
        command = [AEMI, "demo", "--config", exchange.config]
        exchange.process = subprocess.Popen(command, stdout=log, stderr=log)
    wait_until(lambda: accepts(exchange.address("control")[1]), "the control port")
    exchange.terminate()
    while not receiver.has_ended:
        receiver.packet()


@pytest.mark.parametrize("replay", [False, True])
async def test_has_ended_follows_a_stop_a_restart_and_a_kill(exchange, replay):
    async with FeedSubscriber(exchange.config, replay=replay) as feed:
        # The subscriber's event loop does not run during these calls.
        exchange.terminate()
        await until(lambda: feed.has_ended)
        exchange.start()
        await until(lambda: not feed.has_ended)
        bid(exchange, "A")
        async with asyncio.timeout(PATIENCE_SECONDS):
            while (await anext(feed))["message"] != "Add":
                pass
        exchange.kill()
        await asyncio.sleep(0.1)
        assert not feed.has_ended
        await asyncio.to_thread(exchange.start)
        await asyncio.to_thread(exchange.terminate)
        await until(lambda: feed.has_ended)


def test_late_and_repeated_datagrams_do_not_change_has_ended(cleanup, monkeypatch):
    now_s = 0
    monkeypatch.setattr("time.monotonic", lambda: now_s)
    unused = cleanup.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    watcher, heartbeat = ShutdownWatcher(FeedSection(), "tape", unused), Packet("T", 9, [], False)

    watcher.on_status(Status("T", 9, run=1, is_stopping=True), known=9)
    watcher.on_status(Status("T", 9, run=1, is_stopping=False), known=9)
    watcher.on_packet(Packet("T", 8, [b"old"], False), known=9)
    for _ in range(3):
        watcher.on_packet(heartbeat, known=9)
    assert watcher.has_ended

    now_s += 4 * SILENCE_S
    watcher.on_packet(heartbeat, known=9)
    assert not watcher.has_ended, "heartbeats go on, so somebody has taken over"
    watcher.on_status(Status("T", 9, run=1, is_stopping=True), known=10)
    assert not watcher.has_ended


async def test_a_replay_after_retention_takes_a_snapshot(serve):
    exchange = serve(journal={"segment_mb": 0.002, "retention_mb": 0.001})
    oldest, count = Path(exchange.settings["data_dir"], "journal-00000001.aemi"), 0
    while oldest.exists():
        bid(exchange, f"B{(count := count + 1)}")
    exchange.terminate()
    exchange.start()
    async with (
        FeedSubscriber(exchange.config, channels=["depth", "tape"], replay=True) as feed,
        asyncio.timeout(PATIENCE_SECONDS),
    ):
        while feed.book("XYZ").bids != [(240_000, 100 * count)]:
            message = await anext(feed)
            assert message["sequence"] == 0 and message["message"] != "Unknown"


def test_a_gap_is_filled_under_uvloop_after_asking_an_exchange_that_was_down(exchange):
    async def follow():
        async with FeedSubscriber(exchange.config, channels=["depth"]) as feed:
            while not feed.is_caught_up:
                await anext(feed)
            exchange.command("drop_packets", count=1, channel="depth")
            bid(exchange, "A")
            bid(exchange, "B")
            await until(lambda: not feed.is_caught_up)
            exchange.kill()
            missed = asyncio.ensure_future(anext(feed))
            await asyncio.to_thread(exchange.start)
            return await asyncio.wait_for(missed, PATIENCE_SECONDS)

    assert uvloop.run(follow())["message"] == "Add"
