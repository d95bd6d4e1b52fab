"""A client that only moves bytes while the clock runs, so that it is never the limit.

The harness passes over the cancel of an order that it knows to be filled, so what it sends depends
on the venue's pace. This sends every venue the same bytes.
"""

import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor

from figures import WrongAnswers
from venues import PATIENCE_S

TAIL_BYTES = 1024


def drive(address, flow):
    """Returns the seconds from a flow's first byte to its last answer, and the answers."""
    requests = b"".join(flow.requests)
    with (
        ThreadPoolExecutor(1) as sender,
        socket.create_connection(address, PATIENCE_S) as connection,
    ):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.sendall(flow.logon)
        _read_through(connection, b"35=A")
        started = time.perf_counter()
        sender.submit(_send, connection, requests)
        chunks = _read_through(connection, b"11=" + flow.last_order.encode())
        seconds = time.perf_counter() - started
    return seconds, chunks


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
