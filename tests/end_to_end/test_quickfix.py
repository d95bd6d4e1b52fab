"""A stock FIX engine, with validation on, accepts everything that the exchange sends."""

import pytest

from fix_member import FIX42, FIX44

pytestmark = pytest.mark.parametrize("version", [FIX42, FIX44])


def test_an_order_trades_is_replaced_and_is_cancelled(exchange, quickfix_member, version):
    seller = quickfix_member(exchange, "SELLER", version)
    buyer = quickfix_member(exchange, "BUYER", version)

    order_id = seller.enter("S1", "sell", 500, "25.02")[37]
    buyer.enter("B1", "buy", 200, "25.05")
    buyer.expect_fill("B1", 200, "25.02", "14=200 151=0 6=25.02 44=25.05 54=1 55=XYZ")
    seller.expect_fill("S1", 200, "25.02", f"14=200 151=300 37={order_id}")

    seller.replace("S2", "S1", "sell", 400, "25.03")
    seller.expect("35=8 150=5 11=S2 41=S1 38=400 44=25.03 14=200 151=200")

    seller.ask_status("S2", "sell")
    status = "20=3" if version == FIX42 else "150=I"
    seller.expect(f"35=8 {status} 39=1 11=S2 38=400 14=200 151=200 6=25.02")

    seller.cancel("S3", "S2", "sell")
    seller.expect("35=8 150=4 39=4 11=S3 41=S2 14=200 151=0")


def test_market_and_immediate_orders(exchange, quickfix_member, version):
    for name, price in [("S1", "25.01"), ("S2", "25.01"), ("S3", "25.04"), ("S4", "25.05")]:
        exchange.command("order", name, by="SELLER", side="sell", qty=100, price=price)
    buyer = quickfix_member(exchange, "BUYER", version)

    buyer.enter("MARKET", "buy", 300)
    reports = [buyer.expect_fill("MARKET", 100, price) for price in ("25.01", "25.01", "25.04")]
    assert float(reports[-1][6]) == 25.02
    assert len({report[17] for report in reports}) == 3

    buyer.enter("FOK", "buy", 200, "25.05", "59=4")
    buyer.expect("35=8 150=4 39=4 11=FOK 14=0 151=0")

    buyer.enter("IOC", "buy", 200, "25.05", "59=3")
    buyer.expect_fill("IOC", 100, "25.05")
    buyer.expect("35=8 150=4 39=4 11=IOC 14=100 151=0")


def test_refusals_carry_the_standard_code_and_a_reason(exchange, quickfix_member, version):
    member = quickfix_member(exchange, "FIRM1", version)

    member.order("A", "buy", 100, "25.00", "55=NOSUCH")
    assert "XYZ" in member.expect("35=8 150=8 39=8 11=A 103=1 151=0")[58]

    member.order("B", "buy", 100, "25.005")
    assert "Rule 127-AEMI" in member.expect("35=8 150=8 39=8 11=B")[58]

    member.enter("C", "buy", 100, "25.00")
    member.order("C", "buy", 100, "25.00")
    member.expect("35=8 150=8 11=C 103=6")

    member.cancel("D", "NOSUCH", "buy")
    member.expect("35=9 11=D 41=NOSUCH 39=8 434=1 102=1")

    member.ask_status("NOSUCH", "buy")
    member.expect("35=8 11=NOSUCH 39=8")

    exchange.command("order", "S", by="SELLER", side="sell", qty=100, price="25.00")
    member.expect_fill("C", 100, "25.00")
    member.replace("E", "C", "buy", 200, "25.00")
    member.expect("35=9 11=E 41=C 39=2 434=2 102=0")


def test_a_cancel_waits_for_routed_shares(serve, quickfix_member, version):
    exchange = serve(markets=[{"name": "NYSE", "respond": "manual", "expiration_delay": 600}])
    exchange.command("away_quote", "NYSE", ask="300@25.00")
    buyer = quickfix_member(exchange, "BUYER", version)
    buyer.enter("B1", "buy", 500, "25.00")

    buyer.cancel("B2", "B1", "buy")
    buyer.expect("35=8 150=6 39=6 11=B2 41=B1")

    exchange.command("away_report", "NYSE", filled=100)
    buyer.expect("35=8 11=B1 32=100 31=25.00 30=NYSE 14=100")
    buyer.expect("35=8 150=4 39=4 11=B2 41=B1 14=100 151=0")


def test_the_session_carries_on_after_a_crash(serve, quickfix_member, version):
    exchange = serve(members=[{"name": "SELLER"}])
    seller = quickfix_member(exchange, "SELLER", version)
    seller.enter("S1", "sell", 300, "25.02")

    exchange.kill()
    exchange.start()
    exchange.command("order", "B1", by="BUYER", side="buy", qty=100, price="25.02")

    seller.expect_fill("S1", 100, "25.02", "151=200")
    seller.cancel("S2", "S1", "sell")
    seller.expect("35=8 150=4 11=S2 14=100")
