"""Run these with `pytest`, where aemi and pytest-asyncio are installed."""

from decimal import Decimal
from pathlib import Path

import pytest
from buyer import Buyer


@pytest.fixture
def aemi_config():
    return Path(__file__).with_name("aemi.toml")


@pytest.fixture
async def buyer(aemi):
    async with aemi.client("BUYER") as session:
        yield Buyer(session, "XYZ", wanted=500, limit="25.00")


async def test_it_counts_shares_that_were_routed_to_a_better_price(aemi, buyer):
    aemi.command("away_quote NYSE ask=300@24.99")
    aemi.command("order S1 by=SELLER side=sell qty=200 price=25.00")
    await buyer.work()
    await buyer.hear()
    assert buyer.position == 200

    aemi.command("wait 0.25")  # NYSE answers only now
    await buyer.hear()
    assert (buyer.position, buyer.cost) == (500, Decimal("12497.00"))


async def test_it_survives_a_cancel_a_lost_connection_and_a_bust(aemi, buyer):
    await buyer.work()
    aemi.command("cancel B1")
    await buyer.hear()
    assert buyer.working == {"B1": 0, "B2": 500}

    aemi.command("drop_session BUYER")
    aemi.command("order S1 by=SELLER side=sell qty=500 price=25.00")
    await buyer.hear()
    assert buyer.position == 500

    aemi.command("bust last")
    await buyer.hear()
    assert (buyer.position, buyer.working["B3"]) == (0, 500)
