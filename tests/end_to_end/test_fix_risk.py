"""A member's limits, its kill switch, and self-trade prevention."""

import pytest

from fix_member import FIX44

pytestmark = pytest.mark.parametrize("post", [FIX44], indirect=True)


def test_nothing_is_limited_unless_it_is_configured(post):
    member = post.member()
    member.enter("S", "sell", 900_000_000, "25.00")
    member.enter("B", "buy", 900_000_000, "100000")
    member.expect_fill("B", 900_000_000, "25.00")


def test_order_size(post):
    post.configure(kind="etf")
    member = post.member(role="trader", order_size_max=500)
    member.send(f"35=S 117=Q 55={post.symbol} 132=24.98 133=25.02 134=500 135=600")
    assert "limit of 500" in member.expect("35=AI 297=5")[58]
    member.order("X", "buy", 600, "25.00", "54=8")
    member.expect_refusal("X", "limit of 500", "103=3")
    member.order("A", "buy", 501, "25.00")
    member.expect_refusal("A", "limit of 500", "103=3")
    member.enter("B", "buy", 500, "25.00")
    member.replace("C", "B", "buy", 600, "25.00")
    assert "limit of 500" in member.expect("35=9 11=C 39=0")[58]


def test_order_value(post):
    member = post.member(order_value_max=5000)
    member.enter("A", "buy", 200, "25.00")
    member.order("B", "buy", 200, "25.01")
    member.expect_refusal("B", "$5000", "103=3")
    member.order("MARKET", "buy", 300)
    member.expect_refusal("MARKET", "$5000", "103=3")
    member.replace("C", "A", "buy", 200, "25.01")
    member.expect("35=9 11=C 39=0")


@pytest.mark.parametrize(
    ("side", "at_the_collar", "through_it", "far_behind"),
    [("buy", "25.50", "25.51", "1.00"), ("sell", "24.50", "24.49", "99.00")],
)
def test_price_collar(post, side, at_the_collar, through_it, far_behind):
    member = post.member(price_collar=2)
    member.enter("A", side, 100, at_the_collar)
    member.enter("B", side, 100, far_behind)
    member.order("C", side, 100, through_it)
    member.expect_refusal("C", "2%", "103=3")
    member.replace("D", "B", side, 100, through_it)
    member.expect("35=9 11=D 39=0")


def test_open_orders(post):
    member = post.member(open_orders_max=2)
    member.enter("A", "buy", 100, "25.00")
    member.enter("B", "buy", 100, "24.00", f"55={post.list_symbol()}")
    member.order("C", "buy", 100, "24.00")
    member.expect_refusal("C", "2 open orders", "103=3")
    member.replace("D", "A", "buy", 200, "25.00")
    member.expect("35=8 150=5")
    post.order("sell", 200, "25.00")
    member.expect_fill("D", 200, "25.00")
    member.enter("E", "buy", 100, "24.00")


def test_the_kill_switch(post):
    post.configure(kind="etf")
    member, bystander = post.member(role="trader"), post.member()
    bystander.enter("A", "buy", 100, "24.00")
    member.enter("A", "buy", 100, "25.00", f"59=1 55={post.list_symbol(kind='etf')}")
    quote = f"35=S 117=Q 55={post.symbol} 132=24.98 133=25.02 134=100 135=100"
    member.send(quote)
    member.expect("35=AI 297=0")

    post.exchange.command("kill", member.name)
    assert "kill switch" in member.expect("35=8 150=4 11=A 151=0")[58]
    member.ask_market_data("M", 0, "264=0")
    member.expect_entries("35=W", "0 24.00 100")
    member.order("B", "buy", 100, "25.00")
    member.expect_refusal("B", "kill switch")
    member.send(quote)
    assert "kill switch" in member.expect("35=AI 297=5")[58]

    post.exchange.command("kill", member.name, off=True)
    member.enter("C", "buy", 100, "25.00")


@pytest.mark.parametrize(
    ("self_trade", "cancelled", "then_fills"),
    [
        ("cancel_newest", ["NEW"], False),
        ("cancel_oldest", ["OLD"], True),
        ("cancel_both", ["OLD", "NEW"], False),
    ],
)
def test_self_trade_prevention(post, self_trade, cancelled, then_fills):
    member = post.member(self_trade=self_trade)
    post.order("sell", 100, "25.01")
    member.enter("OLD", "sell", 100, "25.02")
    post.order("sell", 100, "25.03")

    member.enter("NEW", "buy", 200, "25.03")
    member.expect_fill("NEW", 100, "25.01")
    for name in cancelled:
        assert "own order" in member.expect(f"35=8 150=4 11={name} 151=0")[58]
    if then_fills:
        member.expect_fill("NEW", 100, "25.03")
    member.expect_nothing_more()
