"""A client that only moves bytes while the clock runs, and reads the answers afterwards.

The harness passes over the cancel of an order that it knows to be filled, so what it sends depends
on the venue's pace. This sends every venue the same bytes.
"""

import re
import socket
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from figures import WrongAnswers
from venues import AAPL, MEMBER, PATIENCE_S, VENUE, VERSION

from aemi import NewOrder
from aemi.load.blotter import CANCEL, write_cancel, write_request
from aemi.load.encoding import encode
from aemi.load.target_sessions import new_run_number
from gateways.wire.fix import admin
from gateways.wire.fix.dictionary import dictionary_of
from gateways.wire.fix.scanner import Scanner
from gateways.wire.fix.session import FixSession

TAIL_BYTES = 1024
# A bid too low to trade ends the flow. Its acknowledgement is the last thing that a venue sends.
LAST_ORDER = NewOrder("LAST", MEMBER, "buy", 1, 10_000, AAPL.symbol)


@dataclass(frozen=True)
class Flow:
    """`orders` and `cancels` hold the ClOrdIDs of the orders that are entered, and cancelled."""

    logon: bytes
    requests: bytes
    orders: set[str]
    cancels: set[str]
    last_order: str


@dataclass(frozen=True)
class Run:
    messages_per_second: float
    # The ClOrdID, ExecType and CumQty of each report, the same on any price-time book.
    reports: Counter


def flow_of(lap, laps):
    """With fresh ClOrdIDs each lap, and the present time: a venue takes it for two minutes."""
    session = FixSession(MEMBER, VENUE, dictionary_of(VERSION))
    session.now_ns = time.time_ns()
    admin.send_logon(session, 600, False)
    [logon] = session.take_outbox()
    run, requests = new_run_number(), encode(lap, [MEMBER])
    orders, cancels = set(), set()
    for number, request in enumerate(requests * laps + encode([LAST_ORDER], [MEMBER])):
        if request.kind == CANCEL:
            original = number - number % len(requests) + request.order_index
            write_cancel(session, requests[request.order_index], run, number, original)
            cancels.add(f"{run}-{original}")
        else:
            write_request(session, request, run, number)
            orders.add(f"{run}-{number}")
    [frames] = session.take_outbox()
    return Flow(logon.data, frames.data, orders, cancels, f"{run}-{number}")


def drive(address, flow):
    """Times the flow from its first byte to the acknowledgement of its last order."""
    with (
        ThreadPoolExecutor(1) as sender,
        socket.create_connection(address, PATIENCE_S) as connection,
    ):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.sendall(flow.logon)
        _read_through(connection, b"35=A")
        started = time.perf_counter()
        sender.submit(_send, connection, flow.requests)
        chunks = _read_through(connection, b"11=" + flow.last_order.encode())
        seconds = time.perf_counter() - started
    messages = len(flow.orders) + len(flow.cancels)
    return Run(messages / seconds, _check(flow, b"".join(chunks)))


def _send(connection, data):
    """Unlike `sendall`, whose timeout covers the whole flow, this gives up only on a stall."""
    unsent = memoryview(data)
    while unsent:
        unsent = unsent[connection.send(unsent) :]


def _read_through(connection, field):
    """Everything up to the end of the message that has this field."""
    ending = re.compile(rb"\x01%b\x01(.*\x01)?10=\d{3}\x01" % field, re.DOTALL)
    chunks, tail = [], b""
    while not ending.search(tail):
        chunks.append(connection.recv(1 << 18))
        if not chunks[-1]:
            raise WrongAnswers(f"the venue hung up after {tail[-300:]!r}")
        tail = (tail + chunks[-1][-TAIL_BYTES:])[-TAIL_BYTES:]
    return chunks


def _check(flow, answers):
    """Every order is acknowledged, and every cancel is done unless its order had been filled."""
    reports = Counter()
    acknowledged, ended = set(), set()
    scanner = Scanner()
    scanner.feed(answers)
    for number, message in enumerate(iter(scanner.next_message, None), 2):
        if message.number(34) != number:
            raise WrongAnswers(f"expected MsgSeqNum {number} in {message.raw!r}")
        # Of a cancel that comes too late, ordermatch says nothing.
        if message.type == "9":
            continue
        exec_type = message.text(150)
        if message.type != "8" or exec_type not in ("0", "1", "2", "4"):
            raise WrongAnswers(f"the venue sent {message.raw!r}")
        # ordermatch reports a cancel under the order's own ClOrdID.
        name = message.text(41) or message.text(11)
        reports[name, exec_type, message.fixed_point(14, 0)] += 1
        if exec_type == "0":
            acknowledged.add(name)
        elif exec_type in ("2", "4"):
            ended.add(name)
    if unanswered := (flow.orders - acknowledged) | (flow.cancels - ended):
        raise WrongAnswers(f"{len(unanswered)} orders or their cancels went unanswered")
    return reports
