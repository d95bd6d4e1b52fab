"""Credentials, TLS, and connecting anew when NATS has ended a connection for good."""

import asyncio
import signal
from urllib.parse import quote

import pytest

from certificates import Authority
from command_line import PATIENCE_SECONDS, wait_until
from gateways.journal.segments import JournalError
from gateways.settings import JournalSection, SettingsError, load_settings
from nats_cluster import NatsCluster
from ports import LOOPBACK, free_port
from replicas import Pair

SECRET = "p@ss/w:rd %41 #?é"


def users(password):
    return f'authorization {{ users: [{{user: aemi, password: "{password}"}}] }}'


def address(server, credentials, scheme="nats"):
    return f"{scheme}://{credentials}@{LOOPBACK}:{server.port}"


def change_password(server, old, new):
    file = server.folder / "nats.conf"
    file.write_text(file.read_text().replace(users(old), users(new)))
    server.process.send_signal(signal.SIGHUP)


def connected(*addresses):
    from gateways.replication import stream

    return stream.open_stream(JournalSection.model_validate({"nats": list(addresses)}), False)


@pytest.fixture
def start_nats(tmp_path, cleanup):
    return lambda more: cleanup.enter_context(NatsCluster(tmp_path, 1, more))


def test_a_leader_and_a_standby_recover_when_their_user_is_put_back(
    start_nats, tmp_path, cleanup, raw_member
):
    nats = start_nats(users(SECRET))
    [server] = nats.servers
    nats.urls = [address(server, f"aemi:{quote(SECRET, safe='')}")]
    pair = cleanup.enter_context(Pair(tmp_path, nats, "A"))
    leader, standby = pair.settle()
    member = raw_member(leader, "FIRM")
    member.enter("B1", "buy", 100, "24.00")

    change_password(server, SECRET, "typo")
    for replica in pair.replicas:
        wait_until(lambda r=replica: "Authorization Violation" in r.output(), "a refusal")
    change_password(server, "typo", SECRET)
    member.enter("B2", "buy", 100, "24.00")
    leader.terminate()
    wait_until(standby.leads, "the takeover")
    assert standby.command("show_book")["events"][0]["bid"] == ["200@24.00"]
    assert not any(word in r.output() for r in pair.replicas for word in ("p@ss", "p%40ss"))


def test_a_leader_recovers_when_its_subscriptions_are_allowed_again(
    start_nats, tmp_path, cleanup, raw_member
):
    nats = start_nats(users("one"))
    [server] = nats.servers
    nats.urls = [address(server, "aemi:one")]
    leader = cleanup.enter_context(Pair(tmp_path, nats, "A")).replicas[0].start()
    member = raw_member(leader, "FIRM")
    denied = 'one", permissions: {subscribe: {deny: [">"]}}, "password": "one'
    change_password(server, "one", denied)
    wait_until(lambda: "permissions violation" in leader.output().lower(), "a denial")
    change_password(server, denied, "one")
    member.enter("B", "buy", 100, "24.00")


def test_healthz_says_when_nats_is_out_of_reach(start_nats, tmp_path, cleanup):
    nats = start_nats("")
    leader, standby = cleanup.enter_context(Pair(tmp_path, nats, "A")).settle()
    nats.kill()
    for replica in (leader, standby):
        wait_until(
            lambda r=replica: "NATS has not answered" in r.health().get("error", ""), "a 503"
        )
    nats.start()
    wait_until(
        lambda: {leader.health()["status"], standby.health()["status"]} == {"ok", "standby"}, "both"
    )


async def test_a_reader_connects_anew(start_nats):
    from gateways.replication.retry import RETRYABLE_ERRORS, call_with_retry

    [server] = start_nats(users("one")).servers
    async with asyncio.timeout(PATIENCE_SECONDS), connected(address(server, "aemi:one")) as stream:
        await stream.create()
        change_password(server, "one", "typo")
        with pytest.raises(RETRYABLE_ERRORS):
            while True:
                await stream.info()
        change_password(server, "typo", "one")
        assert (await call_with_retry(stream.find)).config.name == "AEMI_A"


@pytest.mark.parametrize(
    ("authorization", "credentials"),
    [
        ('user: "a@b", password: "p@ss/word"', "a%40b:p%40ss%2Fword"),
        ('token: "to/k:en"', "to%2Fk%3Aen"),
        ('user: aemi, password: "p@ss+100%"', "aemi:p@ss+100%"),
        ('user: aemi, password: "a%ffb"', "aemi:a%ffb"),
    ],
)
async def test_credentials_are_decoded(start_nats, authorization, credentials):
    [server] = start_nats(f"authorization {{ {authorization} }}").servers
    async with connected(address(server, credentials)) as stream:
        await stream.create()
        assert (await stream.info()).state.messages == 0


def test_a_password_that_needs_escaping_is_refused_and_not_shown():
    with pytest.raises(SettingsError, match="%2F") as refusal:
        load_settings(
            None, {"journal": {"nats": [f"nats://aemi:hunter/2@{LOOPBACK}:{free_port()}"]}}
        )
    assert "hunter" not in str(refusal.value)


async def test_a_tls_address_gets_no_plain_text(monkeypatch):
    monkeypatch.setattr("gateways.replication.stream.TIMEOUT_S", 0.2)
    heard = []

    async def offer_no_tls(reader, writer):
        writer.write(b'INFO {"version": "2.11.0", "auth_required": true}\r\n')
        heard.append(await reader.read(1_000))
        writer.close()

    async with await asyncio.start_server(offer_no_tls, LOOPBACK, 0) as server:
        port = server.sockets[0].getsockname()[1]
        with pytest.raises(JournalError, match="secure connection"):
            async with connected(f"tls://aemi:secret@{LOOPBACK}:{port}"):
                pass
    assert set(heard) == {b""}


async def test_a_tls_address_works(start_nats, tmp_path, monkeypatch):
    files = Authority(tmp_path).fix_settings(wants_clients=True)
    monkeypatch.setenv("SSL_CERT_FILE", files["tls_client_ca"])
    tls = f'tls {{ cert_file: "{files["tls_certificate"]}", key_file: "{files["tls_key"]}" }}'
    [server] = start_nats(f"{tls}\n{users('one')}").servers
    async with connected(address(server, "aemi:one", "tls")) as stream:
        await stream.create()
        assert (await stream.info()).state.messages == 0


async def test_an_older_nats_py_is_refused(monkeypatch):
    monkeypatch.setattr("nats.aio.client.__version__", "2.9.0")
    with pytest.raises(JournalError, match=r"needs nats-py 2\.17 or later, and this is 2\.9\.0"):
        async with connected(f"nats://{LOOPBACK}:{free_port()}"):
            pass
