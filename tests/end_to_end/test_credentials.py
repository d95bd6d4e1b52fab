"""Passwords and TLS, on a running exchange."""

import socket
import ssl
import subprocess
import tomllib
from contextlib import closing, suppress
from pathlib import Path

import pytest

from certificates import Authority
from command_line import AEMI, PATIENCE_SECONDS, aemi, cause
from fix_member import FIX42, FIX44
from gateways.server.tls import server_tls_context
from gateways.settings import FixSection, SettingsError
from ports import LOOPBACK
from raw_member import RawMember


class TlsMember(RawMember):
    def __init__(self, exchange, name, context):
        super().__init__(exchange, name)
        self.context = context

    def connect(self):
        super().connect()
        self.socket = self.context.wrap_socket(self.socket, server_hostname=LOOPBACK)


@pytest.fixture
def authority(tmp_path):
    return Authority(tmp_path)


@pytest.fixture
def tls_member(cleanup):
    return lambda *arguments: cleanup.enter_context(closing(TlsMember(*arguments)))


def assert_no_fix_comes(member):
    """The handshake fails. Under TLS 1.3 a client learns so only when it reads."""
    with suppress(ssl.SSLError, ConnectionError):
        member.send_logon()
        assert b"8=FIX" not in member.socket.recv(1_000)


def test_passwords_let_members_in_and_are_written_nowhere(serve, raw_member):
    printed = subprocess.run(
        [AEMI, "password"], input=b"hashed-secret\r\n", capture_output=True, timeout=60
    )
    hashed = {"name": "HASHED", **tomllib.loads(printed.stdout.decode())}
    exchange = serve(members=[hashed, {"name": "PLAIN", "password": "plain-secret"}])

    member = raw_member(exchange, "HASHED", FIX42, password="hashed-secret")
    member.enter("B1", "buy", 100, "25.00")
    member.send("35=A 98=0 108=x 95=13 96=hashed-secret")
    member.expect("35=3")
    raw_member(exchange, "PLAIN", FIX44, password="plain-secret").log_out()
    for version, more in [
        (FIX44, "554=wrong-secret"),
        (FIX44, "554=plain-secret 554=plain-secret"),
        (FIX44, "95=3 96=plain-secret"),
        (FIX42, "554=plain-secret"),
    ]:
        refused = raw_member(exchange, "PLAIN", version, log_on=False)
        refused.send_logon(more)
        refused.expect_disconnect()
    member.close()
    exchange.terminate()

    assert exchange.output().count("Refused a Logon") == 4
    kept = [file for file in Path(exchange.settings["data_dir"]).rglob("*") if file.is_file()]
    written = b"".join(file.read_bytes() for file in [exchange.log, *kept])
    assert b"11=B1" in written
    assert b"-secret" not in written
    assert hashed["password_hash"].encode() not in written


def test_an_empty_password_gets_no_hash():
    assert "empty" in cause(aemi("password"))


def test_tls_without_client_certificates(serve, authority, tls_member, raw_member):
    exchange = serve(fix=authority.fix_settings())
    with socket.create_connection(exchange.address("fix"), PATIENCE_SECONDS):
        assert_no_fix_comes(raw_member(exchange, "PLAIN", log_on=False))
        for version in (ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3):
            context = authority.client()
            context.minimum_version = context.maximum_version = version
            member = tls_member(exchange, version.name, context)
            member.log_on()
            member.enter("B1", "buy", 100, "25.00")
            member.log_out()


def test_a_member_needs_its_own_certificate(serve, authority, tls_member, tmp_path):
    exchange = serve(
        fix={"guests": False, **authority.fix_settings(wants_clients=True)},
        members=[{"name": "FIRM", "certificate": "firm.example"}],
    )
    forged = authority.client("firm.example", issuer=Authority(tmp_path))
    for context in (authority.client(), forged):
        assert_no_fix_comes(tls_member(exchange, "FIRM", context))

    for name in ("other.example", "firm.example.test", "*.example"):
        other = tls_member(exchange, "FIRM", authority.client(name))
        other.send_logon()
        assert "certificate" in other.expect("35=5")[58]

    member = tls_member(exchange, "FIRM", authority.client("firm.example"))
    member.log_on()
    member.enter("B1", "buy", 100, "25.00")


def test_tls_files_that_cannot_be_used_are_named(authority, tmp_path):
    files = authority.fix_settings(wants_clients=True)
    for key, words in [(files["tls_client_ca"], "PEM"), (tmp_path / "absent.pem", "No such file")]:
        with pytest.raises(SettingsError, match=f"{Path(key).name}.*{words}"):
            server_tls_context(FixSection.model_validate(files | {"tls_key": key}))
