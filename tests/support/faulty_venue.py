"""A FIX venue on loopback, for one session, that answers each request as a test tells it to."""

import socket
import time
from contextlib import contextmanager, suppress
from threading import Thread

from command_line import PATIENCE_SECONDS
from gateways.settings import Address
from gateways.wire.fix.dictionary import dictionary_of
from gateways.wire.fix.scanner import Scanner
from gateways.wire.fix.session import FixSession
from ports import LOOPBACK


class HangUp(Exception):
    pass


def report(request, status, **tags):
    """An ExecutionReport. `t14=100` is tag 14."""
    fields = {11: request.text(11), 39: status, 150: status, 14: 0}
    if request.has(41):
        fields[41] = request.text(41)
    return "8", fields | {int(tag[1:]): value for tag, value in tags.items()}


def obliging(request):
    """Every order rests, and every cancel is done."""
    return [report(request, "0" if request.type == "D" else "4")]


@contextmanager
def faulty_venue(answer):
    """`answer` takes an order or a cancel, and gives (MsgType, fields) pairs."""
    with socket.create_server((LOOPBACK, 0)) as listener:
        listener.settimeout(PATIENCE_SECONDS)
        thread = Thread(target=_serve, args=(listener, answer), daemon=True)
        thread.start()
        yield Address(*listener.getsockname())
        thread.join(PATIENCE_SECONDS)


def _serve(listener, answer):
    session, scanner = FixSession("VENUE", "LOAD", dictionary_of("FIX.4.4")), Scanner()
    with suppress(HangUp, OSError), listener.accept()[0] as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := connection.recv(65_536):
            scanner.feed(data)
            session.now_ns = time.time_ns()
            for request in iter(scanner.next_message, None):
                is_order = request.type in ("D", "F")
                for kind, fields in answer(request) if is_order else [(request.type, {})]:
                    out = session.begin(kind.encode())
                    for tag, value in fields.items():
                        out.text(tag, str(value))
                    session.send()
            connection.sendall(b"".join(frames.data for frames in session.take_outbox()))
