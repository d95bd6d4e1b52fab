"""One member's flood takes turns with everybody else, and counts against its own rate."""

import pytest

from fix_member import FIX44, timestamp
from gateways.sequencer import BATCH_TIME_MAX_NS, BATCH_WORK_MAX, Outlet
from memory_exchange import SECOND, MemoryExchange, MemoryMember

NOW = f"60={timestamp()}"
REQUESTS = {
    "order": (f"35=D 11=N 21=1 55=XYZ 54=1 38=100 40=2 44=24.00 {NOW}", "35=8 39=8 103=3"),
    "duplicate": (f"35=D 11=A 21=1 55=XYZ 54=1 38=100 40=2 44=24.00 {NOW}", "35=8 103=6"),
    "status": ("35=H 11=A 55=XYZ 54=1", "35=j 372=H 379=A"),
    "cancel": (f"35=F 11=N 41=NONE 55=XYZ 54=1 {NOW}", "35=9 102=1"),
    "mass cancel": (f"35=q 11=N 530=7 54=2 {NOW}", "35=r 531=0"),
    "quote": ("35=S 117=Q 55=XYZ 132=24.00 134=100", "35=AI 297=5"),
    "quote cancel": ("35=Z 117=Q 298=4", "35=b 297=5 300=3"),
    "market data": ("35=V 262=M 263=0 264=1 267=1 269=0 146=1 55=XYZ", "35=Y 281=2"),
    "security status": ("35=e 324=M 55=XYZ 263=0", "35=j 372=e"),
    "unsupported": ("35=B 148=News 33=1 58=Words", "35=j 380=3"),
}


@pytest.fixture
def limited():
    """It may send three requests a second, and has one order, which took the first."""
    member = MemoryExchange(members=[{"name": "FIRM", "messages_per_second": 3}]).member(
        "FIRM", FIX44
    )
    member.enter("A", "buy", 100, "24.00")
    return member


@pytest.mark.parametrize("kind", REQUESTS)
def test_every_request_counts_against_the_rate(limited, kind):
    request, answer_over_the_rate = REQUESTS[kind]
    for number in range(2):
        limited.send(request.replace("11=N", f"11=N{number}"))
    limited.receive_all()
    limited.order("B", "buy", 100, "24.00")
    assert "3 messages a second" in limited.expect("35=8 39=8 103=3")[58]
    limited.send(request)
    limited.expect(answer_over_the_rate)
    limited.exchange.wait(0.4)
    limited.enter("C", "buy", 100, "24.00")


def test_what_cancels_something_passes_whatever_the_rate(limited):
    limited.enter("B", "buy", 100, "24.00")
    limited.enter("C", "sell", 100, "26.00")
    limited.cancel("X", "A", "buy")
    limited.expect("35=8 39=4 41=A")
    limited.send(f"35=q 11=Y 530=7 {NOW}")
    assert [message[35] for message in limited.receive_all()] == ["8", "8", "r"]


def test_a_turn_ends_when_its_batch_is_full():
    exchange = MemoryExchange()
    flooder, other = exchange.member("FLOOD"), exchange.member("OTHER")
    for cent in range(50):
        other.enter(f"B{cent}", "buy", 100, f"24.{cent:02d}")
    snapshots = [
        flooder.encode(REQUESTS["market data"][0].replace("264=1", "264=0")) for _ in range(200)
    ]

    flooder.wire.put(b"".join(snapshots))
    assert 0 < len(flooder.receive_all()) <= BATCH_WORK_MAX // 50 + 1
    assert flooder.wire.is_paused
    other.wire.put(other.encode("35=1 112=MEANWHILE"))
    other.expect("35=0 112=MEANWHILE")

    exchange.settle()
    assert int(flooder.receive_all()[-1][34]) == 201
    flooder.expect_nothing_more()


def test_a_turn_ends_when_its_time_is_up():
    exchange = MemoryExchange()

    class Slow(Outlet):
        def on_events(self, events):
            exchange.now_ns += BATCH_TIME_MAX_NS

        def seal(self, marks):
            return None

    member = exchange.member("FIRM", FIX44)
    exchange.sequencer.outlets.append(Slow())
    member.wire.put(b"".join(member.encode(f"35=q 11=N{n} 530=7 {NOW}") for n in range(100)))
    answered = len(member.receive_all())
    assert 0 < answered <= 16
    exchange.settle()
    assert answered + len(member.receive_all()) == 100


def test_a_flood_of_slow_resends_has_a_fifth_of_the_time():
    exchange = MemoryExchange()
    member = exchange.member("FIRM")
    member.enter("A", "buy", 100, "24.00")
    sent = exchange.store.read_sent

    def slowly(stream, number):
        exchange.now_ns += SECOND // 10
        return sent(stream, number)

    exchange.store.read_sent = slowly
    member.send_bytes(b"".join(member.encode("35=2 7=2 16=2") for _ in range(20)))
    assert len(member.receive_all()) == 1
    exchange.wait(5)
    assert 8 <= len(member.receive_all()) <= 10
    exchange.wait(6)
    member.receive_all()
    member.expect_nothing_more()


def test_guests_leave_room_for_the_operators_members(journaled):
    exchange = journaled()
    ledger = exchange.engine.ledger
    for number in range(10_000 - len(ledger.members)):
        ledger.member(f"GUEST{number}")
    late = MemoryMember(exchange, "LATE")
    late.send_logon()
    late.expect_refusal("ask the operator")
    exchange.command("member LATE")
    exchange.member("LATE").enter("A", "buy", 100, "24.00")
