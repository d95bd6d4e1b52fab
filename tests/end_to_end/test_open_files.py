"""Under a low limit on open files, connections leave the journal what it needs."""

import json
import os
import socket
import subprocess
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import stored
from certificates import Authority
from command_line import AEMI, PATIENCE_SECONDS, cause, wait_until
from gateways.journal.files import Journal
from gateways.wire.journal_records import Mark, Record
from ports import LOOPBACK, accepts
from running_exchange import TOKEN

LIMIT = 72
PORTS = [("fix", "listen"), ("control", "listen"), ("feed", "recovery")]


def under(limit, exchange):
    serve = [AEMI, "serve", "--config", exchange.config]
    return ["sh", "-c", f'ulimit -n {limit} && exec "$@"', "sh", *serve]


@pytest.fixture
def serve_cramped(configure):
    def serve_cramped(**settings):
        exchange = configure(**settings)
        with exchange.log.open("ab") as log:
            exchange.process = subprocess.Popen(under(LIMIT, exchange), stdout=log, stderr=log)
        wait_until(lambda: accepts(exchange.address("control")[1]), "the control port")
        return exchange

    return serve_cramped


def health(exchange):
    with closing(HTTPConnection(*exchange.address("control"), PATIENCE_SECONDS)) as http:
        http.request("GET", "/healthz")
        return http.getresponse().status


def segment_count(exchange):
    return len(list(Path(exchange.settings["data_dir"]).glob("journal-*.aemi")))


@pytest.mark.parametrize("has_tls", [False, True])
def test_a_burst_of_idle_connections_on_every_port_stops_nothing(
    serve_cramped, raw_member, cleanup, tmp_path, has_tls
):
    authority = Authority(tmp_path)
    fix = authority.fix_settings() if has_tls else {}
    exchange = serve_cramped(fix=fix, journal={"segment_mb": 0.002})

    def log_on(name):
        member = raw_member(exchange, name, log_on=False)
        member.connect()
        if has_tls:
            member.socket = authority.client().wrap_socket(member.socket, server_hostname=LOOPBACK)
        member.send("35=A 98=0 108=600")
        member.expect("35=A")
        return member

    early = log_on("EARLY")
    with exchange.frozen():
        for port in PORTS:
            for number in range(LIMIT + 30):
                idle = cleanup.enter_context(socket.create_connection(exchange.address(*port)))
                if number % 2 and port[0] != "feed":
                    idle.sendall(b"\x16" if has_tls and port[0] == "fix" else b"8")
    number, wanted = 0, segment_count(exchange) + 3
    while segment_count(exchange) < wanted:
        early.enter(f"B{(number := number + 1)}", "buy", 100, "24.00")

    log_on("LATE").enter("B1", "buy", 100, "24.00")
    assert health(exchange) == 200
    with socket.create_connection(exchange.address(*PORTS[2]), PATIENCE_SECONDS) as asking:
        asking.sendall(b"T")
        assert asking.recv(1) == b"T"
    exchange.terminate()
    # On a busy machine a snapshot's writer may starve, which has nothing to do with open files.
    lines = [line for line in exchange.output().splitlines() if "too little idle time" not in line]
    assert "cannot" not in "\n".join(lines)


def test_members_and_streams_get_their_shares_and_no_more(serve_cramped, raw_member, cleanup):
    exchange = serve_cramped()
    shares = json.loads(exchange.output().splitlines()[0])
    address = f"ws://{exchange.settings['control']['listen']}/api/stream"
    options = {"additional_headers": {"Authorization": f"Bearer {TOKEN}"}, "proxy": None}
    for _ in range(shares["control"] // 2):
        cleanup.enter_context(connect(address, max_queue=None, **options))
    with pytest.raises(InvalidStatus, match="503"), connect(address, **options):
        pass
    assert health(exchange) == 200

    members = [raw_member(exchange, f"M{number}") for number in range(shares["fix"])]
    with socket.create_connection(exchange.address("fix"), PATIENCE_SECONDS) as extra:
        assert extra.recv(1) == b""
    members[0].enter("B1", "buy", 100, "24.00")


@pytest.mark.parametrize("limit", [10, 40])
def test_a_limit_too_low_to_run_is_named(configure, limit):
    finished = subprocess.run(
        under(limit, configure()), capture_output=True, text=True, timeout=PATIENCE_SECONDS
    )
    assert f"the limit on open files is {limit}" in cause(finished)


def open_count():
    count = 0
    for descriptor in range(1_024):
        with suppress(OSError):
            count += bool(os.fstat(descriptor))
    return count


def test_a_resend_that_waits_holds_no_file_open(tmp_path):
    sent = [bytes([number]) * 5_000 for number in range(1, 41)]
    with closing(Journal(tmp_path)) as journal:
        journal.open_for_writing()
        for number, data in enumerate(sent, 1):
            stored.append(journal, Record([], [Mark("tape", "T", 0, number, number + 1, 0, data)]))
        before = open_count()
        resends = [journal.read_sent("tape", 1) for _ in range(50)]
        assert [next(resend).data for resend in resends] == sent[:1] * 50
        assert open_count() <= before
        assert [mark.data for mark in resends[0]] == sent[1:]
