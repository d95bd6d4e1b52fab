"""MoldUDP64: packets, heartbeats and re-requests, in virtual time."""

import errno
import shutil
import struct
import subprocess
from types import SimpleNamespace

import pytest
from structlog.testing import capture_logs

from command_line import PATIENCE_SECONDS
from exchange.model.command_syntax import parse_line
from exchange.model.times import SECOND
from gateways.marketdata.recovery import RerequestServer
from memory_feed import MemoryFeed
from mold_receiver import HEADER, messages_in

# An Ethernet frame's 1,500 bytes, less the IP and UDP headers.
PAYLOAD_MAX = 1_500 - 20 - 8
ADD_BLOCK_SIZE = 2 + 36
PORT = 30_002
TSHARK_WARNING = 0x60_0000


@pytest.fixture
def feed():
    """One batch has added 200 orders."""
    feed = MemoryFeed()
    feed.play("symbol XYZ last=25.00 specialist=none")
    for number in range(200):
        feed.sequencer.submit(parse_line(f"order O{number} by=C1 side=buy qty=100 price=24.99"))
    feed.sequencer.commit()
    return feed


def request(feed, first, count):
    return HEADER.pack(feed.packets["depth"][0][:10], first, count)


def rerequester(feed):
    """Return a function that sends a re-request, and returns the packet that answers it or b""."""
    sent = []
    server = RerequestServer(feed.sequencer, feed.publishers, lambda: feed.now_ns)
    server.connection_made(SimpleNamespace(sendto=lambda packet, _: sent.append(packet)))

    def answer(datagram):
        server.datagram_received(datagram, ("subscriber", 0))
        assert len(sent) <= 1
        return sent.pop() if sent else b""

    return answer


def test_packets_are_filled_and_none_waits(feed):
    *full, last = feed.packets["depth"][2:]
    assert all(PAYLOAD_MAX - ADD_BLOCK_SIZE < len(packet) <= PAYLOAD_MAX for packet in full)
    assert (len(full), len(messages_in(last)), len(feed.reader.orders)) == (5, 10, 200)


def test_each_idle_second_has_a_heartbeat(feed):
    sent = len(feed.packets["depth"])
    for _ in range(35):
        feed.wait_until(feed.now_ns + SECOND // 10)
        feed.publishers[1].tick()
    assert feed.packets["depth"][sent:] == [request(feed, len(feed.depth) + 1, 0)] * 3


@pytest.mark.parametrize("restarts", [False, True])
def test_a_request_gets_what_fits_in_one_packet(feed, restarts):
    sent = [message for packet in feed.packets["depth"] for message in messages_in(packet)]
    if restarts:
        feed.restart()
    answer = rerequester(feed)
    for first, wanted, given in [(1, 2, 2), (50, 1, 1), (50, 65_535, 38), (len(sent), 9, 1)]:
        packet = answer(request(feed, first, wanted))
        assert packet[: HEADER.size] == request(feed, first, given)
        assert messages_in(packet) == sent[first - 1 :][:given]


def test_a_malformed_request_gets_nothing(feed):
    good, answer = request(feed, 1, 1), rerequester(feed)
    beyond = [request(feed, first, 1) for first in (0, len(feed.depth) + 1, 2**64 - 1)]
    for bad in (b"", good[:-1], good + b"\0", b"\xff" * 20, request(feed, 1, 0), *beyond):
        assert answer(bad) == b""
    assert answer(good)


def test_requests_are_bounded_in_rate(feed):
    good, answer = request(feed, 1, 1), rerequester(feed)
    assert sum(bool(answer(good)) for _ in range(2_000)) == 500
    feed.now_ns += SECOND // 100
    assert sum(bool(answer(good)) for _ in range(2_000)) == 50


def test_a_slow_journal_is_read_for_a_fifth_of_the_time(feed):
    def read_slowly(stream, number):
        feed.now_ns += SECOND
        return iter([])

    feed.restart()
    feed.read_sent = read_slowly
    good, answer = request(feed, 1, 1), rerequester(feed)
    assert answer(good)
    feed.now_ns += 3 * SECOND
    assert not answer(good)
    feed.now_ns += SECOND
    assert answer(good)


def test_a_feed_that_cannot_be_sent_is_logged_once_and_stops_nothing(feed):
    def fail(packet, address):
        raise OSError(errno.ENETUNREACH, "Network is unreachable")

    feed.sendto, feed.checks = fail, False
    with capture_logs() as logs:
        feed.play(*(f"order S{number} by=C2 side=sell qty=100" for number in range(3)))
    assert [log["channel"] for log in logs] == ["tape", "depth"]
    missed = rerequester(feed)(request(feed, len(feed.depth) + 1, 99))
    assert [message[:1] for message in messages_in(missed)] == [b"E"] * 3


def as_pcap(payloads):
    """Raw IPv4 frames, from loopback to loopback."""
    file = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65_535, 101)
    for payload in payloads:
        udp = struct.pack(">4H", PORT, PORT, 8 + len(payload), 0) + payload
        ip = struct.pack(">BBHHHBBH", 0x45, 0, 20 + len(udp), 0, 0, 64, 17, 0) + b"\x7f\0\0\1" * 2
        file += struct.pack("<4I", 0, 0, 20 + len(udp), 20 + len(udp)) + ip + udp
    return file


def complains(severities):
    """tshark takes an end of session for a request too, and says so at a level below a warning."""
    return any(int(level, 0) >= TSHARK_WARNING for level in severities.split(",") if level)


@pytest.mark.skipif(shutil.which("tshark") is None, reason="needs tshark")
def test_tshark_dissects_the_packets(feed, tmp_path):
    feed.wait_until(feed.now_ns + SECOND)
    for publisher in feed.publishers:
        publisher.tick()
        publisher.end_session()
    answer = rerequester(feed)(request(feed, 3, 500))
    packets = [*feed.packets["tape"], *feed.packets["depth"], answer]
    (tmp_path / "feed.pcap").write_bytes(as_pcap([*packets, answer[:-1]]))
    fields = [f"moldudp64.{name}" for name in ("session", "sequence", "count", "msglen")]
    command = ["tshark", "-n", "-r", tmp_path / "feed.pcap", "-d", f"udp.port=={PORT},moldudp64"]
    command += ["-Tfields", *(f"-e{field}" for field in [*fields, "_ws.expert.severity"])]
    output = subprocess.check_output(command, text=True, timeout=PATIENCE_SECONDS)

    *rows, cut_short = [line.split("\t") for line in output.splitlines()]
    assert complains(cut_short[-1])
    for packet, row in zip(packets, rows, strict=True):
        session, first, count = HEADER.unpack_from(packet)
        sizes = ",".join(str(len(message)) for message in messages_in(packet))
        assert row[:-1] == [session.decode(), str(first), str(count), sizes]
        assert not complains(row[-1])
    assert {"0", "65535"} <= {row[2] for row in rows}
