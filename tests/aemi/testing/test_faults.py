"""Each fault, as a FIX client or a subscriber meets it."""

import asyncio
import socket
import subprocess
import sys
from itertools import count

import pytest

from aemi import CommandRefused, PrivateExchange
from command_line import PATIENCE_SECONDS
from gateways.wire import mold
from raw_member import RawMember

CONFIG = """
partitions = [{ name = "A" }, { name = "B" }]
markets = [{ name = "NYSE", latency = 0.25 }]
members = [{ name = "FIRM1", password = "sesame" }]
"""
_numbers = count(1)


@pytest.fixture(scope="module")
def kit():
    with PrivateExchange(CONFIG) as kit:
        yield kit
        assert "Traceback" not in kit.log


@pytest.fixture
def symbol(kit):
    name = f"S{next(_numbers)}"
    kit.command(f"symbol {name} last=25.00 specialist=none")
    return name


@pytest.fixture
async def client(kit, symbol):
    """It is named as the symbol is, and bids 300 at 25.00 as B1."""
    async with kit.client(symbol) as client:
        await client.order("B1", symbol, "buy", 300, "25.00")
        await expect(client, {150: "0"})
        yield client


async def expect(client, fields):
    message = await asyncio.wait_for(client.receive(), PATIENCE_SECONDS)
    assert {tag: (message.get(tag) or b"").decode() for tag in fields} == fields
    return message


def sell(kit, symbol, qty=100):
    line = f"order O{next(_numbers)} by=OTHER symbol={symbol} side=sell qty={qty} price=25.00"
    return kit.command(line)


async def test_a_dropped_session_has_no_logout_and_recovers_what_it_missed(kit, symbol, client):
    kit.command(f"drop_session {symbol}")
    with pytest.raises(ConnectionError, match="closed the connection"):
        await expect(client, {})
    with pytest.raises(CommandRefused, match=f"{symbol} is not logged on"):
        kit.command(f"drop_session {symbol}")
    sell(kit, symbol)
    await client.connect()
    await expect(client, {150: "F", 32: "100", 43: "Y"})


async def test_a_client_recovers_from_skipped_numbers(kit, symbol, client):
    kit.command(f"skip_numbers {symbol} count=5")
    sell(kit, symbol)
    fill = await expect(client, {150: "F", 14: "100"})
    assert int(fill.get(34)) == 9
    sell(kit, symbol)
    await expect(client, {150: "F", 14: "200"})


def test_skipped_numbers_are_a_gap_that_is_filled_on_request(kit, symbol, cleanup):
    member = RawMember(_Addressed(kit), symbol, "FIX.4.4")
    cleanup.callback(member.close)
    member.log_on()
    member.symbol = symbol
    member.enter("B1", "buy", 100, "25.00")
    kit.command(f"skip_numbers {symbol} count=3")
    member.expect("35=0 34=6")
    sell(kit, symbol)
    member.expect("35=8 34=7 150=F")
    member.send("35=2 7=2 16=0")
    member.expect("35=8 34=2 43=Y")
    member.expect("35=4 34=3 123=Y 36=7")
    member.expect("35=8 34=7 43=Y")


class _Addressed:
    def __init__(self, kit):
        self.address = lambda _: kit.fix
        self.settings = {"fix": {"comp_id": kit.comp_id}}


async def test_delayed_reports_are_held_and_then_come_in_order(kit, symbol, client):
    kit.command(f"delay_reports {symbol} delay=600")
    sell(kit, symbol)
    await client.cancel("C1", "B1", symbol, "buy")
    while kit.command(f"status B1 by={symbol}")[0]["order"]["status"] != "cancelled":
        await asyncio.sleep(0)
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(client.receive(), 0.25)
    kit.command(f"delay_reports {symbol} delay=0")
    await expect(client, {150: "F"})
    while (await expect(client, {})).get(150) != b"4":
        pass


async def test_a_delay_is_in_real_seconds(kit, symbol, client):
    kit.command(f"delay_reports {symbol} delay=0.3")
    began = asyncio.get_running_loop().time()
    sell(kit, symbol)
    await expect(client, {150: "F"})
    assert asyncio.get_running_loop().time() - began >= 0.29


async def test_reports_that_were_delayed_survive_a_drop(kit, symbol, client):
    kit.command(f"delay_reports {symbol} delay=600")
    sell(kit, symbol)
    kit.command(f"drop_session {symbol}")
    with pytest.raises(ConnectionError):
        await expect(client, {})
    await client.connect()
    await expect(client, {150: "F", 43: "Y"})


async def test_an_order_is_cancelled_unasked(kit, symbol, client):
    kit.command(f"cancel B1 symbol={symbol}")
    await expect(client, {35: "8", 11: "B1", 150: "4", 39: "4", 151: "0"})


async def test_a_bust_reaches_the_member_and_the_tape(kit, symbol, client):
    async with kit.subscriber(channels=["tape"]) as feed, asyncio.timeout(PATIENCE_SECONDS):
        sell(kit, symbol)
        fill = await expect(client, {150: "F"})
        kit.command(f"bust last symbol={symbol}")
        await expect(client, {150: "H", 19: fill.get(17).decode(), 14: "0"})
        correction = await anext(m async for m in feed if m["message"] == "Correction")
        assert (correction["symbol"], correction["size"]) == (symbol, 0)


@pytest.mark.parametrize(
    ("respond", "seconds", "outcome", "filled"),
    [
        ("fill", 0.25, "answered", 200),
        ("partial", 0.25, "answered", 100),
        ("reject", 0.25, "answered", 0),
        ("silent", 1, "timed_out", 0),
    ],
)
async def test_a_stub_changes_its_answer_and_keeps_its_latency(
    kit, symbol, client, respond, seconds, outcome, filled
):
    kit.command(f"market NYSE respond={respond}")
    kit.command(f"away_quote NYSE symbol={symbol} ask=200@25.01")
    await client.order("B2", symbol, "buy", 200, "25.01")
    await expect(client, {11: "B2", 150: "0"})
    assert kit.command(f"wait {seconds - 0.001}") == []
    [answer] = [event for event in kit.command("wait 0.001") if event["event"] == "iso_returned"]
    assert (answer["outcome"], answer["filled"]) == (outcome, filled)
    if filled:
        await expect(client, {150: "F", 32: str(filled), 30: "NYSE"})


async def test_dropped_packets_are_never_sent_and_a_subscriber_recovers_them(kit, symbol, client):
    async with kit.subscriber(channels=["tape"]) as feed, asyncio.timeout(PATIENCE_SECONDS):
        with socket.socket(type=socket.SOCK_DGRAM) as bare:
            bare.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            group = socket.inet_aton(kit.tape.host) + socket.inet_aton("127.0.0.1")
            bare.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group)
            bare.bind(kit.tape)
            bare.settimeout(PATIENCE_SECONDS)
            kit.command("drop_packets count=1 channel=tape")
            sell(kit, symbol, 100)
            sell(kit, symbol, 200)
            while not (packet := mold.read_packet(bare.recv(65_536))).messages:
                pass
        trades = (m async for m in feed if m["message"] == "Trade" and m["sequence"])
        lost, sent = await anext(trades), await anext(trades)
    assert (lost["size"], sent["size"]) == (100, 200)
    assert lost["sequence"] < packet.first <= sent["sequence"]


def test_declaring_again_keeps_the_keys_that_are_left_out(kit, symbol):
    [listed] = [e for e in kit.command(f"symbol {symbol} round_lot=10") if e["event"] == "listed"]
    assert (listed["round_lot"], listed["specialist"]) == (10, "")
    kit.command("member FB role=broker")
    kit.command("member FB order_size_max=500")
    order = f"by=FB symbol={symbol} side=buy price=25.00 display=100"
    kit.command(f"order R1 {order} qty=500")
    with pytest.raises(CommandRefused, match="500"):
        kit.command(f"order R2 {order} qty=600")
    kit.command("symbol FUND kind=etf close=16:15 specialist=none")
    with pytest.raises(CommandRefused, match="only an ETF"):
        kit.command("symbol FUND kind=listed")


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("ordr B1", "unreadable", "did you mean 'order'"),
        ("order B1 buy", "unreadable", "should be key=value"),
        ("skip_numbers X count=-1", "unreadable", "count must be"),
        ("order B1 by=X symbol=NO side=buy qty=1", "unknown_symbol", "Unknown symbol NO"),
        ("at 09:00", "wrong_time", "It is 2026-03-11 10:00"),
        ("at noon", "invalid", "as 15:40:00"),
    ],
)
def test_a_refusal_names_the_line_and_the_cause(kit, line, code, cause):
    with pytest.raises(CommandRefused, match=f"`{line}` was refused: .*{cause}") as raised:
        kit.command(line)
    assert raised.value.code == code


async def test_a_client_has_its_members_password(kit):
    async with kit.client("FIRM1"):
        pass


async def test_a_crash_keeps_the_addresses_the_book_and_the_time(kit, symbol, client):
    kit.command("at 11:30")
    kit.stop(kill=True)
    with pytest.raises(ConnectionError, match="not running"):
        kit.command("wait 1")
    kit.start()
    await client.connect()
    sell(kit, symbol)
    fill = await expect(client, {11: "B1", 150: "F"})
    assert fill.get(60).startswith(b"20260311-15:30:00")


@pytest.mark.skipif(sys.platform != "linux", reason="it reaches the exchange's pipe through /proc")
def test_a_kill_waits_for_a_snapshots_writer_to_leave_the_folder():
    """The stand-in holds the exchange's standard output, as a forked writer does."""
    with PrivateExchange() as killed:
        late = killed.data_dir / "late.unfinished"
        with open(f"/proc/{killed._process.pid}/fd/1", "wb") as output:
            writer = subprocess.Popen(["sh", "-c", 'sleep 0.3; : > "$0"', late], stdout=output)
        with writer:
            killed.stop(kill=True)
            assert late.exists()
    assert not killed.data_dir.exists()
