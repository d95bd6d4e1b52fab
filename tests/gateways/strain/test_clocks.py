"""A step of the machine's clock, or a pause of the exchange, logs nobody out and stops no timer."""

import asyncio
import socket
import time

import pytest

from exchange.model import events
from exchange.model.refusal import Refusal
from gateways.control.drill_commands import Date, Wait
from gateways.system.awake_timeout import awake_timeout
from memory_exchange import SECOND, MemoryMember
from ports import LOOPBACK

STEPS_S = [-86_400 * 400, -3_600, -60, 60, 3_600, 86_400 * 400]


def brisk(exchange):
    return exchange.member("FIRM", more="108=1")


@pytest.mark.parametrize("step_s", STEPS_S)
@pytest.mark.parametrize("member_steps_too", [False, True])
def test_heartbeats_go_on_through_a_step(journaled, step_s, member_steps_too):
    exchange = journaled()
    member = brisk(exchange)
    exchange.step_ns = step_s * SECOND
    for _ in range(5):
        exchange.wait(1)
        member.expect(f"35=0 52={exchange.timestamp(step_s)}")
        member.send(f"35=0 52={exchange.timestamp(step_s if member_steps_too else 0)}")
    member.expect_silence()


def test_a_message_that_was_on_its_way_at_the_step_is_taken(journaled):
    exchange = journaled()
    member = brisk(exchange)
    exchange.step_ns = 3_600 * SECOND
    member.send("35=1 112=BEFORE")
    member.send(f"35=1 112=AFTER 52={exchange.timestamp(3_600)}")
    assert [message[112] for message in member.receive_all()] == ["BEFORE", "AFTER"]
    member.send(f"35=0 52={exchange.timestamp(1_800)}")
    member.expect("35=3 373=10")


def test_a_resend_after_a_step_back_was_not_first_sent_in_the_future(journaled):
    exchange = journaled()
    member = brisk(exchange)
    member.enter("B", "buy", 100, "24.00")
    exchange.step_ns = -60 * SECOND
    member.send("35=2 7=2 16=0")
    member.expect(f"35=8 43=Y 52={exchange.timestamp(-60)} 122={exchange.timestamp(-60)}")


@pytest.mark.parametrize("step_s", STEPS_S)
def test_timers_and_the_feed_keep_their_pace_through_a_step(journaled, step_s):
    exchange = journaled(markets=[{"name": "NYSE", "latency": 0.5}])
    packets = []
    exchange.sendto = lambda packet, address: packets.append(packet)
    exchange.restart().wait(0.1)
    sent_ns = exchange.command("away_quote NYSE ask=100@25.00")[0].time_ns
    exchange.command("order B by=A side=buy qty=100 price=25.00")
    exchange.step_ns = step_s * SECOND
    exchange.wait(0.4)
    assert not exchange.recorded(events.Filled)
    packets.clear()
    exchange.wait(1)
    assert [fill.time_ns for fill in exchange.recorded(events.Filled)] == [sent_ns + SECOND // 2]
    assert len(packets) == 2, "a heartbeat on each channel"
    assert len(exchange.recorded(events.DayStarted)) == 1


@pytest.mark.parametrize("pause_s", [3, 600])
def test_what_a_member_sent_during_a_pause_counts(journaled, pause_s):
    exchange = journaled()
    member = brisk(exchange)
    waiting = []
    for second in range(pause_s):
        exchange.now_ns += SECOND
        waiting.append(member.encode("35=0" if second else "35=1 112=OLDEST"))
    exchange.wait(0.1)
    member.expect("35=0")
    member.send_bytes(b"".join(waiting))
    member.expect("35=0 112=OLDEST")
    member.expect_nothing_more()


def test_a_pause_does_not_use_up_the_time_to_log_on(journaled):
    exchange = journaled()
    member = MemoryMember(exchange, "FIRM")
    member.connect()
    exchange.now_ns += 60 * SECOND
    exchange.wait(0.1)
    member.send(member.logon())
    member.expect("35=A")


def test_a_member_whose_bytes_wait_in_the_socket_is_not_silent(journaled, cleanup):
    listener = cleanup.enter_context(socket.create_server((LOOPBACK, 0)))
    peer = cleanup.enter_context(socket.create_connection(listener.getsockname()))
    ours = cleanup.enter_context(listener.accept()[0])
    exchange = journaled()
    member = brisk(exchange)
    member.wire.get_extra_info = lambda name: ours
    peer.send(b"8")
    ours.recv(1, socket.MSG_PEEK)
    exchange.wait(5)
    assert {message[35] for message in member.receive_all()} == {"0"}

    ours.recv(1)
    exchange.wait(3)
    assert [message[35] for message in member.receive_all()][-2:] == ["1", "5"]


def test_the_clock_ends_with_2099(journaled):
    exchange = journaled()
    exchange.kill()
    exchange = type(exchange)(exchange.folder / "late", now_ns=4_102_400_000 * SECOND).start()
    with pytest.raises(Refusal, match="not past 2099"):
        exchange.components.drill_runner.perform(Wait(86_400 * SECOND))
    with pytest.raises(Refusal, match="1971 to 2099"):
        exchange.components.drill_runner.perform(Date("2100-01-01"))
    exchange.now_ns += 50 * 365 * 86_400 * SECOND
    [accepted, *_] = exchange.command("order B by=A side=buy qty=100 price=25.00")
    # 2099-12-31 23:59:59 in New York.
    assert accepted.time_ns == 4_102_462_799 * SECOND
    exchange.kill()


def test_a_logon_that_waited_through_a_long_pause_is_taken(journaled):
    exchange = journaled()
    member = MemoryMember(exchange, "FIRM")
    member.connect()
    logon = member.encode(member.logon())
    exchange.now_ns += 600 * SECOND
    member.send_bytes(logon)
    member.expect("35=A")


def test_a_pause_does_not_put_a_member_over_its_rate(journaled):
    exchange = journaled(members=[{"name": "FIRM", "messages_per_second": 5}])
    member = exchange.member("FIRM")
    exchange.wait(6)
    exchange.now_ns += 10 * SECOND
    for number in range(60):
        member.order(f"B{number}", "buy", 100, "24.00")
    # Ten seconds' worth, and the second's worth that may always come at once.
    assert [report[39] for report in member.receive_all()] == ["0"] * 55 + ["8"] * 5


async def test_a_time_out_counts_a_pause_as_one_step():
    async with awake_timeout(3):
        time.sleep(3.1)
        await asyncio.sleep(0.05)
    with pytest.raises(TimeoutError):
        async with awake_timeout(0.01):
            await asyncio.Event().wait()
