"""Simulated time, and a network that runs on it."""

from collections import deque
from heapq import heappop, heappush
from itertools import count

SECOND = 1_000_000_000


class Timeline:
    def __init__(self, now_ns):
        self.now_ns = now_ns
        self._end_ns = now_ns
        self._calls = []
        self._order = count()

    def later(self, delay_s, call):
        heappush(self._calls, (self.now_ns + round(delay_s * SECOND), next(self._order), call))

    def run(self, seconds):
        self._end_ns = self.now_ns + round(seconds * SECOND)
        while self._calls and self._calls[0][0] <= self._end_ns:
            self.now_ns, _, call = heappop(self._calls)
            call()
        self.now_ns = self._end_ns

    def skip(self, seconds):
        """Lets time pass in which nothing happens. All that was to come is as much later."""
        span_ns = round(seconds * SECOND)
        self._calls = [(due_ns + span_ns, *rest) for due_ns, *rest in self._calls]
        self.now_ns += span_ns
        self._end_ns += span_ns


class Pipe:
    """One way of a connection. Bytes come in order, late and in pieces, until it is cut."""

    def __init__(self, timeline, random, arrive):
        self.unread = bytearray()
        self.is_paused = False
        self._timeline = timeline
        self._random = random
        self._arrive = arrive
        self._endings = deque()
        self._is_moving = False

    def put(self, data):
        self.unread += data
        self.move()

    def end(self, then):
        """`then` is called once all that was put has arrived."""
        self._endings.append(then)
        self.move()

    def cut(self):
        """Some of what is on its way still arrives."""
        del self.unread[self._random.randint(0, len(self.unread)) :]

    def move(self):
        if not self._is_moving:
            self._is_moving = True
            delay_s = self._random.choice([0.0001] * 12 + [0.003] * 6 + [0.05, 0.4])
            self._timeline.later(delay_s, self._deliver)

    def _deliver(self):
        self._is_moving = False
        if self.unread and not self.is_paused:
            whole = len(self.unread)
            size = self._random.choice([whole, whole, self._random.randint(1, whole)])
            data = bytes(self.unread[:size])
            del self.unread[:size]
            self.move()
            self._arrive(data)
        elif self._endings and not self.unread:
            self.move()
            self._endings.popleft()()


class Connection:
    """Between a protocol of the exchange's, for which it is the transport, and a peer."""

    def __init__(self, process, protocol, peer, timeline, random):
        self._process = process
        self._protocol = protocol
        self._peer = peer
        self._inward = Pipe(timeline, random, self._reach_exchange)
        self._outward = Pipe(timeline, random, self._reach_peer)
        self._is_closed = False
        self._has_eof = False
        self._is_lost = False
        self._limit = 0
        self._is_full = False
        # Each unsent byte counts as so many, so that a small backlog meets the real limits.
        self._weight = 1 if peer.is_market else random.choice([1, 1, 4_096])

    def send(self, data):
        """From the peer."""
        if not self._is_closed:
            self._inward.put(data)

    def cut(self):
        """Each end learns of it in its own time."""
        self._is_closed = True
        self._inward.cut()
        self._outward.cut()
        self._inward.is_paused = False
        self._inward.end(self._lose)
        self._outward.end(lambda: self._peer.disconnected(self))

    def write(self, data):
        assert not self._has_eof, "a write after the end"
        if not self._is_closed:
            self._outward.put(data)
            self._is_full = self.get_write_buffer_size() >= self._limit > 0

    def write_eof(self):
        self._has_eof = True
        self._outward.end(self.cut)

    def close(self):
        self._is_closed = True
        self._outward.end(self.cut)

    def abort(self):
        self.cut()

    def pause_reading(self):
        self._inward.is_paused = True

    def resume_reading(self):
        self._inward.is_paused = False
        self._inward.move()

    def is_closing(self):
        return self._is_closed

    def can_write_eof(self):
        return True

    def get_write_buffer_size(self):
        return len(self._outward.unread) * self._weight

    def set_write_buffer_limits(self, high):
        self._limit = high

    def get_extra_info(self, name):
        return ("127.0.0.1", 1) if name == "peername" else None

    def _reach_exchange(self, data):
        if not self._is_lost:
            self._process.run(self._protocol.data_received, data)

    def _reach_peer(self, data):
        self._peer.receive(self, data)
        if self._is_full and not self._outward.unread and not self._is_closed:
            self._is_full = False
            self._process.run(self._protocol.resume_writing)

    def _lose(self):
        if not self._is_lost:
            self._is_lost = True
            self._process.run(self._protocol.connection_lost, None)
