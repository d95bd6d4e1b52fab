"""The sessions with one target, and its feed."""

import socket
import time
from contextlib import ExitStack
from functools import partial
from selectors import EVENT_READ, BaseSelector

from aemi.load.blotter import RUN_DIGITS, Blotter, Request
from aemi.load.fix_session import Line
from aemi.load.targets import Target
from aemi.load.timing import Sightings
from gateways.system.multicast import listen
from gateways.wire.fix.scanner import Garbled, Oversized

PACKETS_AT_ONCE = 64
LOGOUT_TIMEOUT_S = 2


def new_run_number() -> int:
    """The time in milliseconds, which comes round again in three years."""
    lowest: int = 10 ** (RUN_DIGITS - 1)
    time.sleep(0.001)
    return lowest + time.time_ns() // 1_000_000 % (9 * lowest)


class Desk:
    def __init__(self, target: Target, lap: list[Request]) -> None:
        self.target = target
        self.lines = [Line(target, sender) for sender in target.senders]
        self.sightings = Sightings()
        sessions = [line.session for line in self.lines]
        self.blotter = Blotter(lap, sessions, new_run_number(), self.sightings)
        self.feed_trouble = ""
        self._feed: socket.socket | None = None

    def open(self, stack: ExitStack, selector: BaseSelector, timeout_s: float) -> None:
        """Each socket's data in the selector is what to call when it can be read."""
        logged_on: list[Line] = []
        stack.callback(_log_out, logged_on)
        for line in self.lines:
            line.log_on(timeout_s)
            logged_on.append(line)
            selector.register(line.socket, EVENT_READ, partial(self._read, line))
        if self.target.feed is not None:
            feed = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            feed.setblocking(False)
            try:
                listen(feed, self.target.feed, self.target.interface)
            except (OSError, UnicodeError) as error:
                self.feed_trouble = f"The feed at {self.target.feed} cannot be joined: {error}"
            else:
                self._feed = feed
                selector.register(feed, EVENT_READ, partial(self._read_feed, feed))

    @property
    def has_feed(self) -> bool:
        return self._feed is not None

    def flush(self) -> bool:
        """Returns whether the venue has taken everything."""
        stirred = self.blotter.stirred
        for number in list(stirred):
            line = self.lines[number]
            line.flush()
            if not line.unsent:
                stirred.remove(number)
        return not stirred

    def _read(self, line: Line) -> None:
        line.read()
        now_ns = time.perf_counter_ns()
        try:
            while (message := self.blotter.hear(line.session, line.scanner, now_ns)) is not None:
                line.answer(message)
        except (Garbled, Oversized) as error:
            line.fail(f"the venue sent a garbled message: {error}")

    def _read_feed(self, feed: socket.socket) -> None:
        try:
            for _ in range(PACKETS_AT_ONCE):
                self.sightings.hear(feed.recv(2_048), time.perf_counter_ns())
        except BlockingIOError:
            pass


def _log_out(lines: list[Line]) -> None:
    deadline = time.monotonic() + LOGOUT_TIMEOUT_S
    for line in lines:
        line.log_out(max(0.01, deadline - time.monotonic()))
