"""FeedSubscriber, against a running exchange and over a bad network."""

import asyncio
import re
import shutil
import sys
from contextlib import AsyncExitStack
from itertools import count
from pathlib import Path
from random import Random

import pytest

from aemi import FeedSubscriber
from command_line import PATIENCE_SECONDS, REPOSITORY
from exchange.model.prices import parse_price
from lossy_relay import FATES, LossyRelay
from ports import LOOPBACK, free_port

_names = count()


class Follower:
    def __init__(self, feed):
        self.feed, self.messages = feed, []
        self.task = asyncio.create_task(self._follow())

    async def _follow(self):
        async for message in self.feed:
            self.messages.append(message)

    def trades(self):
        return [(m["size"], m["price"]) for m in self.messages if m["message"] == "Trade"]

    def numbers(self, channel):
        return [m["sequence"] for m in self.messages if m["channel"] == channel]

    async def until(self, condition):
        async with asyncio.timeout(PATIENCE_SECONDS):
            while not condition():
                if self.task.done():
                    self.task.result()
                await asyncio.sleep(0.01)

    async def check(self, trader, trades):
        """The last trade shows when each channel is whole."""
        await self.until(lambda: self.trades()[-1:] == trades[-1:])
        await self.until(lambda: trades[-1][0] in [m.get("shares") for m in self._executions()])
        assert self.trades() == trades
        assert sum(m["shares"] for m in self._executions()) == sum(size for size, _ in trades)
        assert self.feed.book("XYZ") == trader.book
        for channel in ("tape", "depth"):
            numbers = [number for number in self.numbers(channel) if number]
            assert numbers == list(range(numbers[0], numbers[-1] + 1))

    def _executions(self):
        return [m for m in self.messages if m["message"] in ("Executed", "HiddenTrade")]


class Trader:
    """It notes the trades and the book that the control port tells it of."""

    def __init__(self, exchange):
        self.exchange, self.trades, self.book = exchange, [], None
        self._random = Random(0)

    async def trade(self, orders):
        await asyncio.to_thread(self._trade, orders)

    async def finish(self):
        """The last trade has a size of its own."""
        await asyncio.to_thread(self._finish)

    def _trade(self, orders):
        for _ in range(orders):
            side, lean = self._random.choice([("buy", -1), ("sell", 1)])
            cents = 2_500 + lean * self._random.randint(-2, 5)
            self._order(side, self._random.randint(1, 9) * 100, f"{cents / 100:.2f}")

    def _finish(self):
        self.exchange.command("cancel_all", by="SELL")
        self._order("sell", 77_700, "25.10")
        self._order("buy", 77_700, "25.10")
        self._look()

    def _look(self):
        [shown] = self.exchange.command("show_book")["events"]
        sides = ([level.split("@") for level in shown[side]] for side in ("bid", "ask"))
        self.book = tuple([(parse_price(price), int(qty)) for qty, price in s] for s in sides)

    def _order(self, side, qty, price):
        keys = {"by": side.upper(), "side": side, "qty": qty, "price": price}
        caused = self.exchange.command("order", f"O{next(_names)}", **keys)["events"]
        prints = [event for event in caused if event["event"] == "printed"]
        self.trades += [(event["qty"], parse_price(event["price"])) for event in prints]


@pytest.fixture
async def stack():
    async with AsyncExitStack() as stack:
        yield stack


@pytest.fixture
def follow(stack):
    async def follow(exchange, **options):
        feed = await stack.enter_async_context(FeedSubscriber(exchange.config, **options))
        follower = Follower(feed)
        stack.callback(follower.task.cancel)
        return follower

    return follow


def unicast():
    return {channel: f"{LOOPBACK}:{free_port()}" for channel in ("tape", "depth")}


async def test_a_lossy_network_a_restart_and_late_joins(configure, stack, follow):
    exchange = configure(feed=unicast())
    relay = await stack.enter_async_context(LossyRelay(exchange, seed=0))
    trader = Trader(exchange)

    early = await follow(exchange, **await relay.add_subscriber())
    await asyncio.to_thread(exchange.start)
    await early.until(lambda: early.feed.is_caught_up)
    await trader.trade(60)
    missed = len(trader.trades)
    late = await follow(exchange, **await relay.add_subscriber())
    await trader.trade(40)
    relay.is_cut = True
    await trader.trade(20)
    exchange.kill()
    relay.is_cut = False
    await asyncio.to_thread(exchange.start)
    replaying = await follow(exchange, replay=True, **await relay.add_subscriber())
    await trader.trade(60)
    await trader.finish()

    await early.check(trader, trader.trades)
    await late.check(trader, trader.trades[missed:])
    await replaying.check(trader, trader.trades)
    assert late.numbers("depth")[0] == 0 and replaying.numbers("depth")[0] == 1
    assert missed > 5 and all(relay.fates[fate] > 30 for fate in FATES)


async def test_retention_forces_a_new_snapshot(configure, stack, follow):
    exchange = configure(feed=unicast(), journal={"segment_mb": 0.002, "retention_mb": 0.001})
    relay = await stack.enter_async_context(LossyRelay(exchange, seed=1))
    await asyncio.to_thread(exchange.start)
    trader, follower = Trader(exchange), await follow(exchange, **await relay.add_subscriber())
    await follower.until(lambda: follower.feed.is_caught_up)

    relay.is_cut = True
    await trader.trade(10)
    folder = Path(exchange.settings["data_dir"])
    written = list(folder.glob("journal-*.aemi"))
    async with asyncio.timeout(PATIENCE_SECONDS):
        while any(path.exists() for path in written):
            await trader.trade(3)
    await trader.finish()
    exchange.kill()
    await asyncio.to_thread(exchange.start)
    follower.messages.clear()
    relay.is_cut = False

    await follower.until(lambda: follower.messages and follower.feed.is_caught_up)
    await follower.until(lambda: follower.feed.book("XYZ") == trader.book)
    assert follower.numbers("depth")[0] == 0 and trader.book[0]


async def test_dropped_packets_an_end_of_session_and_another_exchange(configure, follow):
    exchange = configure()
    trader, follower = Trader(exchange), await follow(exchange)
    await asyncio.to_thread(exchange.start)
    await follower.until(lambda: follower.feed.is_caught_up)

    exchange.command("drop_packets", count=1_000)
    await trader.trade(20)
    await trader.finish()
    await follower.check(trader, trader.trades)
    assert follower.numbers("tape")[0] == 1 and not follower.feed.has_ended

    await asyncio.to_thread(exchange.terminate)
    await follower.until(lambda: follower.feed.has_ended)
    shutil.rmtree(exchange.settings["data_dir"])
    await asyncio.to_thread(exchange.start)
    with pytest.raises(ConnectionError, match="another exchange, or a new journal"):
        await follower.until(lambda: False)


async def test_a_join_while_the_market_moves_repeats_and_loses_nothing(exchange, follow):
    trader = Trader(exchange)
    await trader.trade(10)
    trading = asyncio.create_task(trader.trade(80))
    followers = []
    while not trading.done() and len(followers) < 10:
        followers.append(await follow(exchange))
    await trading
    await trader.finish()
    for follower in followers:
        await follower.until(lambda f=follower: f.trades()[-1:] == trader.trades[-1:])
        await follower.until(lambda f=follower: f.feed.book("XYZ") == trader.book)
        assert follower.trades() == trader.trades[-len(follower.trades()) :]
        for channel in ("tape", "depth"):
            numbers = follower.numbers(channel)
            live = numbers[numbers.count(0) :]
            assert live == list(range(live[0], live[0] + len(live)))


async def test_the_subscriber_in_the_docs(exchange):
    page = (REPOSITORY / "docs" / "market-data.md").read_text()
    [source] = re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)
    assert len([line for line in source.splitlines() if line]) <= 10
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-uc", source, cwd=exchange.config.parent, stdout=asyncio.subprocess.PIPE
    )
    try:
        async with asyncio.timeout(PATIENCE_SECONDS):
            assert await process.stdout.readline() == b"joined\n"
            exchange.command("order", "B", by="C1", side="buy", qty=300, price="25.01")
            exchange.command("order", "S", by="C2", side="sell", qty=100)
            assert (await process.stdout.readline()).startswith(b"XYZ 100 25.01 Book(")
    finally:
        process.kill()
        await process.wait()
