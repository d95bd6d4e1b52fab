"""Re-requests for what retention has removed, and status queries, in virtual time."""

import struct

import pytest

from exchange.model.times import SECOND
from gateways.marketdata.recovery import RerequestServer
from gateways.marketdata.status_requests import ASKER_LIFE_NS, ASKERS_MAX
from memory_feed import MemoryFeed
from mold_receiver import HEADER, messages_in

PAYLOAD_MAX = 1_500 - 20 - 8
QUERY = b"D-STATUS  " + bytes(27)
STATUS = struct.Struct(">10s10sQQc")


class Port:
    """The recovery address, with itself for a transport."""

    def __init__(self, feed):
        self.sent = []
        self.server = RerequestServer(feed.sequencer, feed.publishers, lambda: feed.now_ns)
        self.server.connection_made(self)

    def sendto(self, data, address):
        self.sent.append((data, address))

    def ask(self, data, address="subscriber"):
        self.sent.clear()
        self.server.datagram_received(data, address)
        return [data for data, _ in self.sent]

    def stop(self, feed):
        self.sent.clear()
        for publisher in feed.publishers:
            publisher.suspend_session()
        self.server.send_statuses()
        return {address: STATUS.unpack(data) for data, address in self.sent}


@pytest.fixture
def feed():
    feed = MemoryFeed(checks=False)
    feed.play("symbol XYZ last=25.00 specialist=none")
    return feed


def add_orders(feed, prefix, count):
    feed.play(*(f"order {prefix}{n} by=C1 side=buy qty=100 price=24.99" for n in range(count)))


def remove_all(feed):
    """Returns how many depth messages go."""
    feed.records.clear()
    feed.restart()
    return len(feed.depth)


def session_of(feed):
    return feed.packets["depth"][0][:10]


@pytest.mark.parametrize("kept", [0, 50])
@pytest.mark.parametrize("count", [1, 100, 65_534])
def test_a_receiver_that_cannot_skip_gets_from_number_1_to_the_end(feed, kept, count):
    add_orders(feed, "A", 1_000)
    removed = remove_all(feed)
    add_orders(feed, "B", kept)
    feed.restart()
    reads, read = [], feed.read_sent
    feed.read_sent = lambda *place: reads.append(place) or read(*place)

    port, received = Port(feed), []
    while len(received) < removed + kept:
        feed.now_ns += SECOND // 1_000
        [packet] = port.ask(HEADER.pack(session_of(feed), len(received) + 1, count))
        messages = messages_in(packet)
        assert HEADER.unpack_from(packet)[1:] == (len(received) + 1, len(messages))
        assert 0 < len(messages) <= count and len(packet) <= PAYLOAD_MAX
        received += messages
    sent = [message for packet in feed.packets["depth"] for message in messages_in(packet)]
    assert received == [b""] * removed + sent[removed:]
    assert len(reads) == 1


def test_the_first_feed_subscriber_still_gets_an_answer_that_begins_late(feed):
    add_orders(feed, "A", 200)
    removed = remove_all(feed)
    late, empty = Port(feed).ask(HEADER.pack(session_of(feed), 1, 103))
    assert HEADER.unpack_from(late)[1] == removed + 1
    assert messages_in(empty) == [b""] * 103


def test_a_stop_is_a_heartbeat_on_the_channel_and_a_status_to_those_who_asked(feed):
    port, session, number = Port(feed), session_of(feed), len(feed.depth) + 1
    [answer] = port.ask(QUERY)
    *_, run, _ = STATUS.unpack(answer)
    assert STATUS.unpack(answer) == (QUERY[:10], session, number, run, b"R")
    for bad in (answer, QUERY[:-1], QUERY + b"\0", b"X" + QUERY[1:]):
        assert not port.ask(bad, "stranger")
    assert port.ask(HEADER.pack(session, 1, 1), "stock receiver")

    assert port.stop(feed) == {"subscriber": (QUERY[:10], session, number, run, b"S")}
    assert feed.packets["depth"][-1] == HEADER.pack(session, number, 0)
    assert port.ask(QUERY, "latecomer")[0].endswith(b"S")


def test_those_who_asked_are_bounded_and_expire(feed):
    port = Port(feed)
    answers = [port.ask(QUERY, address) for address in (*range(ASKERS_MAX), 0, "last")]
    assert sum(map(len, answers)) == 500
    assert port.stop(feed).keys() == {*range(ASKERS_MAX), "last"} - {1}
    feed.now_ns += ASKER_LIFE_NS
    port.ask(QUERY, 7)
    assert port.stop(feed).keys() == {7}
