"""aemi.FixClient."""

import asyncio
from decimal import Decimal

import pytest

from aemi import FixClient
from command_line import PATIENCE_SECONDS


@pytest.fixture
def client(post):
    name = f"CLIENT-{post.symbol}"
    return FixClient(name, *post.exchange.address("fix"), version=post.version)


async def expect(client, fields):
    message = await asyncio.wait_for(client.receive(), PATIENCE_SECONDS)
    wanted = dict(field.split("=") for field in fields.split())
    assert {tag: (message.get(tag) or b"").decode() for tag in wanted} == wanted, str(message)
    return message


async def test_it_trades_drops_and_recovers(post, client):
    async with client:
        await client.order("A", post.symbol, "buy", 300, Decimal("25.00"), tif="gtc")
        await expect(client, "35=8 150=0 11=A 59=1 44=25.00")
        await client.drop()
        with pytest.raises(ConnectionError, match="dropped"):
            await client.receive()
        with pytest.raises(ConnectionError, match="dropped"):
            await client.cancel("B", "A", post.symbol, "buy")
        post.order("sell", 100, "25.00")

        await client.connect()
        await client.replace("B", "A", post.symbol, "buy", 400, 24.99)
        await expect(client, "35=8 43=Y 11=A 32=100 31=25.00")
        await expect(client, "35=8 150=5 11=B 38=400 44=24.99")
        await client.cancel("C", "B", post.symbol, "buy")
        await expect(client, "35=8 150=4 11=C 14=100")


async def test_any_field_may_be_added(post, client):
    async with client:
        stop = {40: 3, 99: Decimal("3E+1"), 50: "DESK", 9701: False}
        await client.order("A", post.symbol, "buy", 100, fields=stop)
        await expect(client, "35=8 150=0 11=A 40=3 99=30 57=DESK")
        await client.replace("B", "A", post.symbol, "buy", 100, fields={40: 3, 99: 31})
        await expect(client, "35=8 150=5 11=B 99=31")

        for tif in ("close", "cash_close"):
            await client.order(tif, post.symbol, "buy", 100, tif=tif)
            assert b"calendar" in (await expect(client, "35=8 150=8")).get(58)

        groups = [(267, 2), (269, 0), (269, 1), (146, 1), (55, post.symbol)]
        await client.send("V", [(262, "M"), (263, 0), (264, 1), *groups])
        await expect(client, "35=W 262=M 268=0")
        await client.send("D")
        await expect(client, "35=3 373=1")
        with pytest.raises(ValueError, match="SOH"):
            await client.order("C\x0138=900", post.symbol, "buy", 100)


async def test_a_refused_logon_gives_the_exchanges_reason(common_exchange):
    with pytest.raises(ConnectionError, match="must be AEMI"):
        await FixClient("LOST", *common_exchange.address("fix"), target="NYSE").connect()
