"""Bad FIX gets the protocol's answer, and another member never notices."""

import random

import pytest

from fix_member import timestamp


@pytest.fixture(autouse=True)
def bystander(exchange, raw_member):
    """Rests an offer before each test. Afterwards it must be whole, and still trade."""
    member = raw_member(exchange, "BYSTANDER")
    member.enter("S1", "sell", 100, "25.02")
    yield
    exchange.command("order", "B1", by="BUYER", side="buy", qty=100, price="25.02")
    member.expect_fill("S1", 100, "25.02", "34=3")
    member.expect_nothing_more()


@pytest.fixture
def culprit(exchange, raw_member):
    return raw_member(exchange, "CULPRIT")


def marketable_order():
    return f"35=D 11=B1 21=1 55=XYZ 54=1 38=100 40=2 44=25.02 60={timestamp()}"


def test_garbled_messages_are_ignored(culprit):
    for good, bad in [
        (b"11=B1", b"11=B2"),  # the checksum no longer fits
        (b"11=B1", b"11=B1000"),  # nor does the length
        (b"8=FIX.4.2", b"not FIX at all"),
    ]:
        culprit.send_bytes(culprit.encode(marketable_order()).replace(good, bad))
        culprit.expect_nothing_more()


def test_a_message_may_arrive_a_byte_at_a_time(culprit):
    for byte in culprit.encode("35=1 112=SLOWLY"):
        culprit.send_bytes(bytes([byte]))
    culprit.expect("35=0 112=SLOWLY")


def test_invalid_fields_get_a_session_reject(culprit):
    for good, bad, answer in [
        ("55=XYZ", "", "371=55 373=1"),
        ("55=XYZ", "55=", "371=55 373=4"),
        ("54=1", "54=Z", "371=54 373=5"),
        ("38=100", "38=lots", "371=38 373=6"),
        ("44=25.02", "44=1e9", "371=44 373=6"),
        ("35=D", "35=*", "373=11"),
    ]:
        number = culprit.next_number
        culprit.send(marketable_order().replace(good, bad))
        culprit.expect(f"35=3 45={number} {answer}")
    culprit.expect_nothing_more()


def test_impossible_numbers_are_refused(culprit):
    """Sixty-four bits would wrap the longest of these round to 100 shares and to 25.02."""
    impossible = ["38=0", "38=-100", "38=100.5", f"38={2**64 + 100}"]
    impossible += ["44=0", "44=-25.02", "44=25.02001", f"44={2**64 + 25}.02"]
    for number, field in enumerate(impossible):
        culprit.order(f"B{number}", "buy", 100, "25.02", field)
        answer = culprit.receive()
        assert answer[35] == "3" or answer[150] == "8", field
        assert answer[58]
    culprit.expect_nothing_more()


def test_a_member_cannot_touch_another_members_order(culprit):
    culprit.cancel("C1", "S1", "sell")
    culprit.expect("35=9 102=1")
    culprit.replace("C2", "S1", "sell", 100, "26.00")
    culprit.expect("35=9 102=1")


def test_a_second_logon_does_not_displace_the_first(exchange, raw_member):
    twin = raw_member(exchange, "BYSTANDER", log_on=False)
    twin.send_logon()
    twin.expect_disconnect()


@pytest.mark.parametrize("logged_on", [False, True], ids=["before_logon", "after_logon"])
def test_oversized_and_endless_input_is_dropped(exchange, raw_member, logged_on):
    """The exchange may skip it or hang up. Either way it has finished once the socket closes."""
    for number, flood in enumerate(
        [
            b"8=FIX.4.2\x019=2000000000\x0135=D\x0158=" + b"x" * 2_000_000,
            b"8=FIX.4.2\x019=" + b"9" * 2_000_000,
            random.Random(1).randbytes(2_000_000),
        ]
    ):
        culprit = raw_member(exchange, f"CULPRIT{number}", log_on=logged_on)
        if not logged_on:
            culprit.connect()
        culprit.send_bytes(flood)
        culprit.stop_sending()
        culprit.expect_disconnect()


def test_an_order_before_logon_is_not_taken(exchange, raw_member):
    stranger = raw_member(exchange, "STRANGER", log_on=False)
    stranger.connect()
    stranger.send(marketable_order())
    stranger.expect_disconnect()
