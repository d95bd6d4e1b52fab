"""Intermarket sweep orders to stub markets, as the member sees them over FIX."""

import pytest


@pytest.fixture
def buy_through(serve, raw_member):
    """NYSE offers 400 at 25.00, and our book 500 at 25.02. A member bids 25.02 for 500."""

    def buy_through(**nyse):
        exchange = serve(markets=[{"name": "NYSE", **nyse}])
        exchange.command("away_quote", "NYSE", ask="400@25.00")
        exchange.command("order", "S1", by="SELLER", side="sell", qty=500, price="25.02")
        buyer = raw_member(exchange, "BUYER")
        buyer.enter("B1", "buy", 500, "25.02")
        assert buyer.expect_fill("B1", 100, "25.02", "151=400")[30] != "NYSE"
        return buyer

    return buy_through


def test_an_away_fill_names_its_market(buy_through):
    buy_through(respond="fill").expect_fill("B1", 400, "25.00", "30=NYSE 151=0 6=25.004")


def test_what_comes_back_from_a_partial_fill_trades_here(buy_through):
    buyer = buy_through(respond="partial")
    buyer.expect_fill("B1", 200, "25.00", "30=NYSE")
    assert buyer.expect_fill("B1", 200, "25.02", "151=0")[30] != "NYSE"


@pytest.mark.parametrize("respond", ["reject", "silent", "late"])
def test_shares_that_are_not_filled_in_time_trade_here(buy_through, respond):
    buyer = buy_through(respond=respond)
    assert buyer.expect_fill("B1", 400, "25.02", "151=0")[30] != "NYSE"
    buyer.expect_nothing_more()


def test_an_immediate_order_neither_routes_nor_trades_through(serve, raw_member):
    exchange = serve(markets=[{"name": "NYSE", "respond": "fill"}])
    exchange.command("away_quote", "NYSE", ask="400@25.00")
    exchange.command("order", "S1", by="SELLER", side="sell", qty=500, price="25.02")
    buyer = raw_member(exchange, "BUYER")
    buyer.enter("B1", "buy", 500, "25.02", "59=3")
    buyer.expect("35=8 150=4 11=B1 14=0")
