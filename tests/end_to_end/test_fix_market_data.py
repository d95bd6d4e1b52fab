"""Market data and security status. An entry reads: [action] type price [size] [condition]."""

import pytest


@pytest.fixture
def member(post):
    for side, price in [("buy", "24.98"), ("buy", "24.97"), ("buy", "24.96"), ("sell", "25.02")]:
        post.order(side, 200, price)
    return post.member()


def test_a_snapshot_goes_as_deep_as_it_is_asked_to(post, member):
    post.trade("25.00", 300)
    member.ask_market_data("A", 0, "264=1", kinds="012")
    member.expect_entries(
        f"35=W 262=A 55={post.symbol}", "0 24.98 200", "1 25.02 200", "2 25.00 300"
    )
    member.ask_market_data("A", 0, "264=2", kinds="0")
    member.expect_entries("35=W", "0 24.98 200", "0 24.97 200")
    member.ask_market_data("A", 0, "264=0", symbols=[post.list_symbol(), post.symbol])
    member.expect_entries("35=W")
    member.expect_entries("35=W", "0 24.98 200", "0 24.97 200", "0 24.96 200", "1 25.02 200")
    post.order("buy", 100, "24.99")
    member.expect_nothing_more()


def test_full_refreshes_follow_the_top_until_they_are_ended(post, member):
    member.ask_market_data("A", 1, "264=1 265=0")
    member.expect_entries("35=W", "0 24.98 200", "1 25.02 200")
    post.order("buy", 100, "24.90")
    post.order("buy", 200, "25.02")
    member.expect_entries("35=W 262=A", "0 24.98 200")

    member.ask_market_data("A", 2)
    member.expect_nothing_more()
    post.order("buy", 100, "24.99")
    member.expect_nothing_more()


def test_incremental_refreshes_follow_depth_and_trades(post, member):
    member.ask_market_data("A", 1, "264=2 265=1", kinds="012")
    member.expect_entries("35=W", "0 24.98 200", "0 24.97 200", "1 25.02 200")
    post.order("sell", 100, "25.02")
    member.expect_entries(f"35=X 262=A 55={post.symbol}", "1 1 25.02 300")
    post.order("sell", 200, "24.98")
    member.expect_entries("35=X", "0 2 24.98 200")
    member.expect_entries("35=X", "2 0 24.98", "0 0 24.96 200")


@pytest.mark.parametrize("depth", [1, 0])
def test_a_quote_that_is_not_firm_says_so(post, member, depth):
    post.configure(specialist=post.member(role="specialist").name)
    member.ask_market_data("A", 1, f"264={depth} 265=0", kinds="1")
    member.expect_entries("35=W", "1 25.02 200")
    post.command("unusual")
    member.expect_entries("35=W", "1 25.02 200 I")
    post.command("resume")
    member.expect_entries("35=W", "1 25.02 200")


def test_a_subscription_ends_with_its_connection(post, member):
    member.ask_market_data("A", 1, "264=1 265=0")
    member.expect("35=W")
    member.log_out()
    post.order("buy", 100, "24.99")
    assert member.log_on()[34] == "4"
    member.ask_market_data("A", 1, "264=1 265=0")
    member.expect_entries("35=W", "0 24.99 100", "1 25.02 200")


def test_refusals(member):
    member.ask_market_data("A", 1, symbols=[member.symbol, "NOSUCH"])
    assert "XYZ" in member.expect("35=Y 262=A 281=0")[58]
    member.ask_market_data("A", 1)
    member.expect("35=W")
    member.ask_market_data("A", 1)
    member.expect("35=Y 262=A 281=1")
    member.ask_market_data("B", 0, "264=0 266=N")
    member.expect("35=Y 262=B 281=7")
    member.ask_market_data("C", 0, kinds="9")
    member.expect("35=Y 262=C 281=8")
    member.send("35=e 324=D 55=NOSUCH 263=0")
    member.expect("35=j 372=e 379=D 380=2")


def test_security_status_follows_a_halt(post, member):
    asked = f"324=A 55={post.symbol}"
    member.send(f"35=e {asked} 263=1")
    member.expect(f"35=f {asked} 325=N 326=17")
    post.command("halt")
    member.expect(f"35=f {asked} 325=Y 326=2")
    member.ask_market_data("M", 0)
    assert member.expect("35=W").get(276, "I") == "I"
    post.command("resume")
    member.expect(f"35=f {asked} 325=Y 326=17")

    member.send(f"35=e {asked} 263=2")
    member.expect_nothing_more()
    post.command("halt")
    member.expect_nothing_more()
