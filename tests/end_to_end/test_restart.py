"""What a member was told stays true, however the exchange went down."""

import re

import pytest

from running_exchange import RunningExchange

pytestmark = pytest.mark.parametrize(
    "stop", [RunningExchange.kill, RunningExchange.terminate], ids=["SIGKILL", "SIGTERM"]
)


@pytest.fixture
def exchange(serve):
    return serve(members=[{"name": "BUYER"}, {"name": "SELLER"}])


def test_the_book_comes_back_in_its_order(exchange, raw_member, stop):
    seller, buyer = raw_member(exchange, "SELLER"), raw_member(exchange, "BUYER")
    acks = [seller.enter(name, "sell", 300, "25.02") for name in ("S1", "S2", "S3", "S4")]
    seller.replace("S1a", "S1", "sell", 400, "25.02")
    seller.expect("35=8 150=5")
    seller.cancel("S3a", "S3", "sell")
    seller.expect("35=8 150=4")
    buyer.enter("B1", "buy", 100, "25.02")
    earlier = [*acks, seller.expect_fill("S2", 100, "25.02")]

    stop(exchange)
    exchange.start()

    seller.log_on()
    seller.order("S3", "sell", 300, "25.02")
    seller.expect("35=8 150=8 103=6")
    exchange.command("order", "B2", by="OTHER", side="buy", qty=2000, price="25.02", tif="ioc")
    later = [
        seller.expect_fill("S2", 200, "25.02", f"14=300 37={acks[1][37]}"),
        seller.expect_fill("S4", 300, "25.02"),
        seller.expect_fill("S1a", 400, "25.02"),
        seller.enter("S5", "sell", 100, "25.10"),
    ]
    assert not {report[17] for report in earlier} & {report[17] for report in later}
    assert later[-1][37] not in {ack[37] for ack in acks}


def test_sequence_numbers_carry_on(exchange, raw_member, stop):
    seller = raw_member(exchange, "SELLER")
    seller.enter("S1", "sell", 300, "25.02")
    seller.expect_nothing_more()
    seller.log_out()

    stop(exchange)
    exchange.start()

    assert seller.log_on()[34] == "5"
    seller.expect_nothing_more()
    seller.log_out()

    seller.next_number = 1
    seller.send_logon()
    assert re.search(r"\b8\b", seller.expect("35=5")[58])


def test_reports_from_before_are_resent_as_they_were(exchange, raw_member, stop):
    seller = raw_member(exchange, "SELLER")
    ack = seller.enter("S1", "sell", 300, "25.02")
    seller.log_out()

    stop(exchange)
    exchange.start()

    seller.log_on()
    seller.send("35=2 7=1 16=0")
    seller.expect("35=4 34=1 123=Y 36=2")
    resent = seller.expect(f"35=8 34=2 43=Y 122={ack[52]}")
    seller.expect("35=4 34=3 123=Y 36=5")

    for tag in (9, 10, 43, 52, 122):
        ack.pop(tag, None)
        resent.pop(tag)
    assert resent == ack


def test_a_fill_that_its_member_missed_is_resent(exchange, raw_member, stop):
    seller = raw_member(exchange, "SELLER")
    seller.enter("S1", "sell", 300, "25.02")
    seller.log_out()
    exchange.command("order", "B1", by="BUYER", side="buy", qty=100, price="25.02")

    stop(exchange)
    exchange.start()

    assert seller.log_on()[34] == "5"
    seller.send("35=2 7=4 16=4")
    seller.expect_fill("S1", 100, "25.02", "34=4 43=Y 151=200")
