"""Two AEMI exchanges, each the other's away market."""

import pytest

from command_line import wait_until
from fix_member import FIX42, FIX44
from running_exchange import XYZ


@pytest.fixture
def exchanges(configure):
    east, west = (
        configure(fix={"comp_id": name, "guests": False}, symbols=[XYZ | {"kind": "etf"}])
        for name in ("EAST", "WEST")
    )
    for here, there, version in [(east, west, FIX44), (west, east, FIX42)]:
        fix = there.settings["fix"]
        name = fix["comp_id"]
        here.settings["members"] = [{"name": name, "password": "between-us"}, {"name": "FIRM"}]
        keys = {"version": version, "password": "between-us", "expiration_delay": 600}
        here.settings["markets"] = [{"name": name, "connect": fix["listen"], **keys}]
    return east.start(), west.start()


def is_through_an_away_quote(exchange, price):
    """A cross of one share is always refused, and its price is the first thing looked at."""
    probe = {"command": "cross", "name": "X", "by": "X", "kind": "pnp", "qty": 1, "price": price}
    return "outside the NBBO" in exchange.post(probe)[1]


def test_each_sweeps_the_others_better_quote_and_finds_it_again(exchanges, checked_member):
    east, west = exchanges
    easterner, westerner = checked_member(east, "FIRM"), checked_member(west, "FIRM")
    westerner.enter("S", "sell", 300, "25.00")
    east.command("order", "S", by="OTHER", side="sell", qty=200, price="25.02")
    wait_until(lambda: is_through_an_away_quote(east, "25.01"), "WEST's offer")

    easterner.enter("B", "buy", 500, "25.02")
    easterner.expect_fill("B", 200, "25.02", "30=AEMI")
    easterner.expect_fill("B", 300, "25.00", "30=WEST 851=3 151=0")
    westerner.expect_fill("S", 300, "25.00", "30=AEMI 151=0")

    easterner.enter("BID", "buy", 200, "24.99")
    wait_until(lambda: is_through_an_away_quote(west, "24.98"), "EAST's bid")
    westerner.enter("S2", "sell", 100, "24.95")
    westerner.expect_fill("S2", 100, "24.99", "30=EAST")
    easterner.expect_fill("BID", 100, "24.99")

    east.kill()
    wait_until(lambda: not is_through_an_away_quote(west, "24.98"), "EAST's bid to go")
    east.start()
    wait_until(lambda: is_through_an_away_quote(west, "24.98"), "EAST's bid to come back")
    westerner.enter("S3", "sell", 100, "24.95")
    westerner.expect_fill("S3", 100, "24.99", "30=EAST")

    westerner.enter("S4", "sell", 100, "25.03")
    wait_until(lambda: is_through_an_away_quote(east, "25.04"), "WEST's offer")
    west.command("halt")
    wait_until(lambda: not is_through_an_away_quote(east, "25.04"), "the halt to end WEST's offer")
    east.terminate()
