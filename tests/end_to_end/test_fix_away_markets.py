"""The connector, against a market that a test speaks for. Its ways need not be AEMI's."""

from itertools import count

import pytest

from command_line import wait_until
from fix_member import FIX42, FIX44, FIXT11
from scripted_market import ScriptedMarket


@pytest.fixture
def connect(serve, checked_member, cleanup):
    """Gives NYSE, logged on and asked for its quotes, and a member of our exchange."""

    def connect(version=FIX44, expiration_delay=600):
        nyse = ScriptedMarket("NYSE", version)
        cleanup.callback(nyse.listener.close)
        cleanup.callback(nyse.close)
        keys = {"connect": nyse.address, "version": version, "expiration_delay": expiration_delay}
        nyse.exchange = serve(markets=[{"name": "NYSE", **keys}], members=[{"name": "BUYER"}])
        assert nyse.accept()[141] == "Y"
        nyse.expect_request_for_quotes()
        return nyse, checked_member(nyse.exchange, "BUYER")

    return connect


def offer(nyse, price="25.00", more=""):
    nyse.say(f"35=W 262=XYZ 55=XYZ 268=1 269=1 270={price} 271=300 {more}")


def route(nyse, buyer, name, price="25.00"):
    buyer.enter(name, "buy", 300, "25.05")
    return nyse.expect(f"35=D 55=XYZ 54=1 38=300 40=2 44={price} 59=3 18=f")


def expect_no_route(nyse, buyer, name):
    buyer.enter(name, "buy", 100, "25.05")
    buyer.cancel(f"{name}-C", name, "buy")
    buyer.expect("35=8 150=4")
    nyse.expect_nothing_more()


@pytest.mark.parametrize("version", [FIX42, FIXT11])
def test_the_timer_cancels_an_iso_and_a_late_fill_stands(connect, version):
    nyse, buyer = connect(version, expiration_delay=0.05)
    offer(nyse)
    iso = route(nyse, buyer, "A")
    cancel = nyse.expect(f"35=F 41={iso[11]} 55=XYZ 54=1 38=300")
    nyse.exchange.command("order", "S", by="SELLER", side="sell", qty=100, price="25.05")
    buyer.expect_fill("A", 100, "25.05", "30=AEMI")

    nyse.report(iso, "E1", 1, "32=100 31=25.00")
    nyse.report(iso | {11: cancel[11]}, "E2", 4, f"41={iso[11]}")
    buyer.expect_fill("A", 100, "25.00", "30=NYSE 14=200")


def test_what_another_venue_may_say(connect):
    nyse, buyer = connect()

    # The best entry counts wherever it stands, and a new best may come before the old one's end.
    nyse.say("35=W 55=XYZ 268=2 269=1 270=25.03 271=300 269=1 270=25.020000 271=300.0")
    nyse.say("35=X 268=2 279=0 269=1 55=XYZ 270=25.01 271=300 279=2 269=1 55=XYZ 270=25.02")
    iso = route(nyse, buyer, "A", "25.01")

    # A fill may be finer than $0.0001, and may be sent twice.
    nyse.report(iso, "E1", 1, "32=100 31=25.00512")
    nyse.report(iso, "E1", 1, "32=100 31=25.00512 97=Y")
    nyse.report(iso, "E2", 2, "32=200 31=25.01")
    buyer.expect_fill("A", 100, "25.0051", "30=NYSE")
    buyer.expect_fill("A", 200, "25.01", "30=NYSE")

    nyse.say("35=W 55=XYZ 268=2 269=1 270=25.03 271=300 269=1 270=25.02 271=300")
    nyse.report(route(nyse, buyer, "B", "25.02"), "E3", 2, "32=300 31=25.02")
    buyer.expect_fill("B", 300, "25.02")

    # A quote that is not firm, or that cannot be taken, ends the one before it.
    for name, price, more in [("C", "25.00", "276=I"), ("D", "25.005", "")]:
        offer(nyse)
        offer(nyse, price, more)
        expect_no_route(nyse, buyer, name)

    # A Reject ends the ISO without waiting for the timer.
    offer(nyse)
    iso = route(nyse, buyer, "E")
    nyse.say(f"35=3 45={iso[34]} 373=5")
    buyer.cancel("E-C", "E", "buy")
    buyer.expect("35=8 150=4 14=0")


def test_a_quote_that_outlasts_its_iso_is_protected_again(connect):
    """A market whose reserve tops its quote up has no change to publish."""
    nyse, buyer = connect()
    offer(nyse)
    nyse.report(route(nyse, buyer, "A"), "E1", 2, "32=300 31=25.00")
    buyer.expect_fill("A", 300, "25.00")
    numbers = count()

    def routes():
        name = f"B{next(numbers)}"
        buyer.enter(name, "buy", 300, "25.05")
        buyer.cancel(f"{name}-C", name, "buy")
        return buyer.receive()[150] == "6"

    wait_until(routes, "an order to route again")
    nyse.expect("35=D 38=300 44=25.00")


def test_fills_outlast_a_crash_and_a_lost_session(connect):
    nyse, buyer = connect()
    offer(nyse)
    iso = route(nyse, buyer, "A")
    number = nyse.next_number
    nyse.report(iso, "E1", 1, "32=100 31=25.00")
    nyse.expect_nothing_more()
    nyse.exchange.kill()
    nyse.exchange.start()
    buyer.log_on()

    assert 141 not in nyse.accept()
    nyse.expect(f"35=2 7={number}")
    nyse.expect_request_for_quotes()
    resent = "43=Y 122=20200101-00:00:00"
    following, nyse.next_number = nyse.next_number, number
    nyse.report(iso, "E1", 1, f"32=100 31=25.00 {resent}")
    nyse.send(f"35=4 123=Y 36={following} {resent}")
    nyse.next_number = following
    nyse.expect_nothing_more()

    # NYSE forgets the session, so the ISO's last report will never come.
    nyse.next_number = 1
    nyse.accept()
    assert "too low" in nyse.expect("35=5")[58]
    assert nyse.accept()[141] == "Y"
    buyer.expect_fill("A", 100, "25.00", "30=NYSE")


def test_a_request_for_quotes_that_a_gap_fill_covers_is_sent_again(connect):
    nyse, _ = connect()
    nyse.send("35=2 7=1 16=0")
    nyse.expect("35=4 123=Y")
    nyse.expect_request_for_quotes()
    offer(nyse)
