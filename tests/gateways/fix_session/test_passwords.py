"""Who is let in, and how fast a password can be guessed."""

import hashlib
from itertools import pairwise

import pytest

from fix_member import FIX42, FIX44, FIXT11
from gateways.settings import SettingsError, load_settings
from memory_exchange import SECOND, MemoryExchange, MemoryMember

SALT = bytes(range(16))
KEY = hashlib.scrypt(b"sesame", salt=SALT, n=2**14, r=8, p=1, dklen=32)
HASH = f"scrypt${SALT.hex()}${KEY.hex()}"


@pytest.fixture
def exchange():
    members = [{"name": "PLAIN", "password": "sesame"}, {"name": "HASHED", "password_hash": HASH}]
    members += [{"name": f"M{number}", "password": "sesame"} for number in range(50)]
    return MemoryExchange(fix={"guests": False}, members=members)


def log_on_together(exchange, names_and_passwords):
    """All the Logons are read before any password has been tried."""
    members = [MemoryMember(exchange, name, password=word) for name, word in names_and_passwords]
    for member in members:
        member.connect()
    for member in members:
        member.wire.put(member.encode(member.logon()))
    exchange.settle()
    return members


@pytest.mark.parametrize("name", ["PLAIN", "HASHED"])
@pytest.mark.parametrize("version", [FIX42, FIX44, FIXT11])
def test_the_right_password_is_answered_at_once_and_not_echoed(exchange, name, version):
    member = MemoryMember(exchange, name, version, "sesame")
    assert "sesame" not in member.log_on().values()


@pytest.mark.parametrize("name", ["PLAIN", "HASHED"])
@pytest.mark.parametrize("password", [None, "sesam", "sesame!", "SESAME", HASH])
def test_any_other_is_refused_a_second_later(exchange, name, password):
    member = MemoryMember(exchange, name, FIX44, password)
    member.send_logon()
    exchange.wait(0.9)
    member.expect_silence()
    exchange.wait(0.1)
    member.expect_refusal("Password (554)")


def test_a_stranger_is_refused_where_there_are_no_guests(exchange):
    member = MemoryMember(exchange, "plain", password="sesame")
    member.send_logon()
    member.expect_refusal("not a member")


def test_an_order_sent_with_the_logon_waits_for_the_password(exchange):
    for password, name in [("wrong", "FORGED"), ("sesame", "TRUE")]:
        member = MemoryMember(exchange, "PLAIN", password=password)
        member.connect()
        order = f"35=D 11={name} 21=1 55=XYZ 54=1 38=100 40=2 44=25 60={exchange.timestamp()}"
        member.send_bytes(member.encode(member.logon()) + member.encode(order))
        exchange.wait(1)
    member.expect("35=A 34=1")
    member.expect("35=8 150=0 11=TRUE")
    member.ask_status("FORGED", "buy")
    member.expect("35=8 39=8")


def test_many_connections_guess_no_faster_than_one(exchange):
    guesses = [("PLAIN", f"guess{number}") for number in range(200)]
    members = log_on_together(exchange, [*guesses, ("PLAIN", "sesame")])
    exchange.wait(12)
    tried_ns = exchange.passwords_tried_ns
    assert all(later - earlier >= SECOND for earlier, later in pairwise(tried_ns))
    members[-1].expect_refusal("Too many wrong passwords")
    assert all(member.wire.is_closed for member in members)
    exchange.member("PLAIN", password="sesame")


def test_hanging_up_does_not_shorten_the_wait(exchange):
    guesser = MemoryMember(exchange, "PLAIN", password="wrong")
    for _ in range(5):
        guesser.send_logon("34=1")
        guesser.drop()
    assert len(exchange.passwords_tried_ns) == 1


def test_another_host_does_not_wait(exchange):
    log_on_together(exchange, [("PLAIN", "wrong")] * 20)
    exchange.member("PLAIN", password="sesame", host="127.0.0.2")


def test_a_host_may_log_many_members_on_at_once(exchange):
    for member in log_on_together(exchange, [(f"M{number}", "sesame") for number in range(50)]):
        member.expect("35=A")


def beyond_loopback(host, guests=False, **credentials):
    """Settings alone: nothing is bound."""
    fix = {"listen": f"{host}:9878", "guests": guests}
    fix |= {"tls_certificate": "own.pem", "tls_client_ca": "ca.pem"}
    members = [{"name": "FIRST", "password": "sesame"}, {"name": "SECOND", **credentials}]
    return load_settings(None, {"fix": fix, "members": members})


@pytest.mark.parametrize("host", ["[::]", "192.0.2.1", "0", "localhost.example"])
def test_beyond_loopback_everyone_needs_credentials(host):
    with pytest.raises(SettingsError, match="guests = false"):
        beyond_loopback(host, guests=True, password="sesame")
    for nothing in ({}, {"password_hash": ""}, {"certificate": ""}):
        with pytest.raises(SettingsError, match="SECOND needs a password"):
            beyond_loopback(host, **nothing)
    for credentials in ({"password": "x"}, {"password_hash": HASH}, {"certificate": "second"}):
        beyond_loopback(host, **credentials)


@pytest.mark.parametrize(
    "keys",
    [
        {"password": ""},
        {"password": ["sesame"]},
        {"password_hash": "sesame"},
        {"password": "sesame", "password_hash": HASH},
        {"pasword": "sesame"},
    ],
)
def test_a_fault_in_the_configuration_does_not_show_the_password(keys):
    with pytest.raises(SettingsError) as refusal:
        load_settings(None, {"members": [{"name": "FIRM", **keys}]})
    assert "sesame" not in str(refusal.value)
