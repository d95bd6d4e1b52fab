"""The harness's client for one target: its FIX connections, its blotter and its feed socket."""

import socket
import time
from contextlib import ExitStack
from functools import partial
from selectors import EVENT_READ, BaseSelector

from aemi.load.blotter import RUN_DIGITS, Blotter, Request
from aemi.load.fix_session import LoadConnection
from aemi.load.targets import Target
from aemi.load.timing import FeedTimer
from gateways.system.multicast import bind_receiver
from gateways.wire.fix.fields import GarbledMessage
from gateways.wire.fix.scanner import OversizedMessage

PACKETS_AT_ONCE = 64
LOGOUT_TIMEOUT_S = 2


def new_run_number() -> int:
    """Return a `RUN_DIGITS`-digit number that makes this run's ClOrdIDs unique.

    It comes from the time in milliseconds, and repeats after about three years.
    """
    lowest: int = 10 ** (RUN_DIGITS - 1)
    time.sleep(0.001)
    return lowest + time.time_ns() // 1_000_000 % (9 * lowest)


class TargetClient:
    """Connects one target's sockets to the blotter and the feed timer that read from them."""

    def __init__(self, target: Target, lap: list[Request]) -> None:
        self.target = target
        self.connections = [LoadConnection(target, sender) for sender in target.senders]
        self.feed_timer = FeedTimer()
        sessions = [connection.session for connection in self.connections]
        self.blotter = Blotter(lap, sessions, new_run_number(), self.feed_timer)
        self.feed_error = ""
        self._feed: socket.socket | None = None

    def open(self, stack: ExitStack, selector: BaseSelector, timeout_s: float) -> None:
        """Log every session on and join the feed, leaving `stack` to undo both.

        Each socket is registered in `selector` with the function to call when it is readable. A
        feed that cannot be joined only sets `feed_error`.
        """
        logged_on: list[LoadConnection] = []
        stack.callback(_log_out, logged_on)
        for connection in self.connections:
            connection.log_on(timeout_s)
            logged_on.append(connection)
            selector.register(connection.socket, EVENT_READ, partial(self._read, connection))
        if self.target.feed is not None:
            feed = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            feed.setblocking(False)
            try:
                bind_receiver(feed, self.target.feed, self.target.interface)
            except (OSError, UnicodeError) as error:
                self.feed_error = f"The feed at {self.target.feed} cannot be joined: {error}"
            else:
                self._feed = feed
                selector.register(feed, EVENT_READ, partial(self._read_feed, feed))

    @property
    def has_feed(self) -> bool:
        return self._feed is not None

    def flush(self) -> bool:
        """Write each session's pending output, and return whether the sockets took all of it."""
        unflushed = self.blotter.unflushed
        for number in list(unflushed):
            connection = self.connections[number]
            connection.flush()
            if not connection.unsent:
                unflushed.remove(number)
        return not unflushed

    def _read(self, connection: LoadConnection) -> None:
        connection.read()
        now_ns = time.perf_counter_ns()
        session, scanner = connection.session, connection.scanner
        try:
            while (message := self.blotter.read_answers(session, scanner, now_ns)) is not None:
                connection.handle_other_message(message)
        except (GarbledMessage, OversizedMessage) as error:
            connection.fail(f"the venue sent a garbled message: {error}")

    def _read_feed(self, feed: socket.socket) -> None:
        try:
            for _ in range(PACKETS_AT_ONCE):
                self.feed_timer.on_packet(feed.recv(2_048), time.perf_counter_ns())
        except BlockingIOError:
            pass


def _log_out(connections: list[LoadConnection]) -> None:
    """Log the connections out, within about `LOGOUT_TIMEOUT_S` in all."""
    deadline = time.monotonic() + LOGOUT_TIMEOUT_S
    for connection in connections:
        connection.log_out(max(0.01, deadline - time.monotonic()))
