"""A client that only moves bytes while the clock runs, and reads the answers afterwards."""

import re
import socket
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from order_flow import LAST_ORDER

MESSAGE = re.compile(rb"8=FIX.*?\x0110=\d{3}\x01", re.DOTALL)
SILENCE_SECONDS_MAX = 60
TAIL_BYTES = 1024


class WrongAnswers(Exception):
    pass


@dataclass(frozen=True)
class Run:
    messages_per_second: float
    client_cpu_share: float
    # The ClOrdID, ExecType and CumQty of each report, the same on any price-time book.
    reports: Counter


def drive(address, flow):
    """Times the flow from its first byte to the acknowledgement of its last order."""
    with (
        ThreadPoolExecutor(1) as sender,
        socket.create_connection(address, SILENCE_SECONDS_MAX) as connection,
    ):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.sendall(flow.logon)
        _read_through(connection, b"35=A")
        started, cpu_started = time.perf_counter(), time.process_time()
        sender.submit(_send, connection, flow.requests)
        chunks = _read_through(connection, b"11=" + LAST_ORDER.name.encode())
        seconds, cpu_seconds = time.perf_counter() - started, time.process_time() - cpu_started
    return Run(flow.messages / seconds, cpu_seconds / seconds, _check(flow, b"".join(chunks)))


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
    for number, found in enumerate(MESSAGE.finditer(answers), 2):
        message = dict(field.split("=", 1) for field in found[0].decode().split("\x01")[:-1])
        if int(message["34"]) != number:
            raise WrongAnswers(f"expected MsgSeqNum {number} in {message}")
        # Of a cancel that comes too late, ordermatch says nothing.
        if message["35"] == "9":
            continue
        if message["35"] != "8" or message["150"] not in ("0", "1", "2", "4"):
            raise WrongAnswers(f"the venue sent {message}")
        # ordermatch reports a cancel under the order's own ClOrdID.
        name = message.get("41", message["11"])
        reports[name, message["150"], float(message["14"])] += 1
        if message["150"] == "0":
            acknowledged.add(name)
        elif message["150"] in ("2", "4"):
            ended.add(name)
    if unanswered := (flow.orders - acknowledged) | (flow.cancels - ended):
        raise WrongAnswers(f"{len(unanswered)} orders or their cancels went unanswered")
    return reports
