"""The limits on message size, connections, time to log on, and output that is not read."""

import socket
import sys
from contextlib import suppress
from unittest.mock import Mock

import pytest

from command_line import wait_until
from gateways.fix.output_buffer import OutputBuffer
from gateways.wire.fix.connection import FixConnection
from gateways.wire.fix.transcript import Transcript
from memory_exchange import MemoryMember
from ports import LOOPBACK

BODY_SIZE_MAX = 65_536
CONNECTIONS_MAX = 1_000
UNSENT_SIZE_MAX = 4 * 1024 * 1024
PADDING = "x" * 60_000


def with_body_of(member, size):
    bare = member.encode(f"35=1 34={member.next_number} 112=")
    bare_size = int(bare.split(b"\x01")[1].removeprefix(b"9="))
    return member.encode(f"35=1 112={'x' * (size - bare_size)}")


def stall(member):
    """It reads no more, and asks for Heartbeats until the exchange stops reading it."""
    member.wire.is_stalled = True
    while not member.wire.is_paused:
        assert len(member.wire.unsent) < UNSENT_SIZE_MAX
        member.send(f"35=1 112={PADDING}")


def test_the_largest_message_is_taken_and_a_larger_one_is_not_waited_for(member):
    member.send_bytes(with_body_of(member, BODY_SIZE_MAX))
    member.expect("35=0")
    member.send_bytes(with_body_of(member, BODY_SIZE_MAX + 1)[:30])
    member.expect_refusal(str(BODY_SIZE_MAX))


def test_a_trickle_does_not_extend_the_ten_seconds_to_log_on(exchange):
    member = MemoryMember(exchange, "FIRM")
    member.connect()
    for byte in member.encode(member.logon())[:10]:
        member.expect_silence()
        member.send_bytes(bytes([byte]))
        exchange.wait(1)
    member.expect_disconnect()
    exchange.wait(2)
    assert member.wire.is_closed


def test_the_limit_on_connections(exchange):
    members = [exchange.member(f"M{number}") for number in range(CONNECTIONS_MAX)]
    assert exchange.connect().is_closed
    members.pop().drop()
    exchange.member("LATE")
    members[0].expect_nothing_more()


def test_connections_that_never_log_on_keep_no_member_out(exchange, member):
    oldest = exchange.connect()
    exchange.wait(0.1)
    others = [exchange.connect() for _ in range(CONNECTIONS_MAX - 2)]
    exchange.member("LATE")
    assert oldest.is_closed
    assert not any(wire.is_closed for wire in others)
    member.expect_nothing_more()


def test_what_waits_behind_a_gap_is_bounded_and_the_rest_is_asked_for_again(exchange, member):
    for number in range(3, 78):
        member.send(f"35=1 34={number} 112={number} 9999={PADDING}")
    member.expect("35=2 7=2 16=0")
    member.send(f"35=4 123=Y 36=3 {member.again(2)}")
    answered = [int(message[112]) for message in member.receive_all()]
    assert answered == list(range(3, 73)), "seventy of them make 4 MiB"
    exchange.wait(10)
    member.expect("35=2 7=73 16=0")


def test_a_stalled_reader_is_dropped_and_recovers_while_others_trade_on(exchange, member):
    buyer = exchange.member("BUYER")
    member.enter("S1", "sell", 2000, "25.00")
    stall(member)
    unsent = len(member.wire.unsent)
    for number in range(20):
        assert member.wire.is_closed == (number > 10)
        buyer.enter(f"B{number}", "buy", 100, "25.00")
        buyer.expect_fill(f"B{number}", 100, "25.00")
        assert len(member.wire.unsent) <= unsent
        exchange.wait(0.95)

    member.log_on()
    member.send("35=2 7=3 16=0")
    member.expect("35=4 34=3 123=Y")
    for number in range(1, 21):
        member.expect_fill("S1", 100, "25.00", f"43=Y 14={100 * number}")
    member.expect("35=4 123=Y")
    member.expect_nothing_more()


def test_a_slow_reader_loses_nothing_and_is_not_blamed_for_the_wait(exchange):
    member = exchange.member("FIRM", more="108=30")
    member.enter("S1", "sell", 100, "25.00")
    stall(member)
    member.order("S2", "sell", 100, "26.00")
    exchange.member("BUYER").enter("B1", "buy", 100, "25.00")
    for _ in range(30):
        member.wire.take(1)
        exchange.wait(5)
    member.wire.recover()
    exchange.settle()

    messages = member.receive_all()
    assert [int(message[34]) for message in messages] == list(range(3, 3 + len(messages)))
    assert not any(43 in message for message in messages)
    others = [(message[35], message.get(11)) for message in messages if message[35] != "0"]
    assert others == [("8", "S1"), ("8", "S2")]

    member.send(f"35=0 52={exchange.timestamp()}")
    member.send(f"35=0 52={exchange.timestamp(-121)}")
    member.expect("35=3 373=10")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux says what a socket still holds")
def test_bytes_taken_from_the_kernels_buffer_count_as_taken(cleanup):
    listener = cleanup.enter_context(socket.create_server((LOOPBACK, 0)))
    peer = cleanup.enter_context(socket.create_connection(listener.getsockname()))
    ours = cleanup.enter_context(listener.accept()[0])
    ours.setblocking(False)
    with suppress(BlockingIOError):
        while True:
            ours.send(bytes(65_536))
    transport = Mock(get_extra_info=lambda name: ours, get_write_buffer_size=lambda: 0)
    connection = FixConnection("AEMI", False, 0, 0)
    outbound = OutputBuffer(transport, connection.session, None, Transcript(1, connection, "", 0))
    before = outbound.consumed_size()
    peer.recv(256 * 1024, socket.MSG_WAITALL)
    wait_until(lambda: outbound.consumed_size() > before, "the count to move")
