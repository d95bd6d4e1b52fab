"""Accepting TCP connections, with a hard limit on the descriptors that a port holds.

The event loop's own servers accept a connection before the application can refuse it, so a burst
could use up the descriptors that the journal needs. A `BoundedListener` accepts at most one
connection beyond its limit. The port's protocol then closes one, usually the oldest idle one, and
the rest of the burst waits in the kernel until that descriptor is free.
"""

import asyncio
import socket
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial

# How many connections may queue in the kernel, subject to its own limit.
BACKLOG = 2_048
# A full port waits this long between accepts, so a new client can send before it is evicted.
CROWDED_PAUSE_S = 0.001
FAILURE_PAUSE_S = 0.1

# A function that hands an accepted socket to the event loop.
Adopter = Callable[[socket.socket], Awaitable[object]]


def adopter_for(protocol: Callable[[], asyncio.Protocol]) -> Adopter:
    """Return an `Adopter` that attaches a new `protocol()` to each socket, with no TLS."""
    return partial(asyncio.get_running_loop().connect_accepted_socket, protocol)


class BoundedListener:
    """Listens on a bound socket until `close`, which leaves accepted connections open."""

    def __init__(self, bound: socket.socket, connections_max: int, adopt: Adopter) -> None:
        self._bound = bound
        self._connections_max = connections_max
        self._adopt = adopt
        self._loop = asyncio.get_running_loop()
        self._accepted: list[socket.socket] = []
        self._adoptions: set[asyncio.Task[None]] = set()
        self._pause: asyncio.TimerHandle | None = None
        # Why the latest accept failed, or "" if it succeeded.
        self.failure = ""
        bound.setblocking(False)
        bound.listen(BACKLOG)
        self._loop.add_reader(bound.fileno(), self._accept)

    def close(self) -> None:
        if self._pause is not None:
            self._pause.cancel()
        self._loop.remove_reader(self._bound.fileno())
        self._bound.close()
        for adoption in self._adoptions:
            adoption.cancel()

    def _accept(self) -> None:
        if self._is_over_limit():
            self._pause_for(CROWDED_PAUSE_S)
            return
        try:
            connected, _ = self._bound.accept()
        except (BlockingIOError, ConnectionError):
            return
        except OSError as error:
            self.failure = error.strerror or str(error)
            self._pause_for(FAILURE_PAUSE_S)
            return
        self.failure = ""
        self._accepted.append(connected)
        adoption = self._loop.create_task(self._hand_over(connected))
        self._adoptions.add(adoption)
        adoption.add_done_callback(self._adoptions.discard)

    def _is_over_limit(self) -> bool:
        if len(self._accepted) > self._connections_max:
            self._accepted = [each for each in self._accepted if each.fileno() >= 0]
        return len(self._accepted) > self._connections_max

    async def _hand_over(self, connected: socket.socket) -> None:
        with suppress(OSError):
            connected.setblocking(False)
            connected.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            await self._adopt(connected)
            return
        # A transport may be about to close the descriptor, which must not be closed twice.
        self._loop.call_later(CROWDED_PAUSE_S, connected.close)

    def _pause_for(self, delay_s: float) -> None:
        descriptor = self._bound.fileno()
        self._loop.remove_reader(descriptor)
        self._pause = self._loop.call_later(
            delay_s, self._loop.add_reader, descriptor, self._accept
        )
