"""The HTTP server, on the exchange's own event loop."""

import asyncio
import contextlib
import socket
from collections.abc import AsyncIterator, Iterator
from itertools import count

import uvicorn
from fastapi import FastAPI
from uvicorn.protocols.http.h11_impl import H11Protocol

CONNECTIONS_MAX = 256
MESSAGE_SIZE_MAX = 8 * 1024
# The kernel gives up on a peer that has taken nothing for this long, where it can.
STALL_TIMEOUT_MS = 20_000

_numbers = count()


class _Connection(H11Protocol):
    """At the limit, whoever has been connected longest with no request gives up its place."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self.number = next(_numbers)
        super().connection_made(transport)
        if len(self.connections) > CONNECTIONS_MAX:
            idle = [each for each in self.connections if isinstance(each, _Connection)]
            idle = [each for each in idle if each.cycle is None or each.cycle.response_complete]
            oldest = min(idle, key=lambda each: each.number)
            self.connections.discard(oldest)
            oldest.transport.abort()


class WebServer(uvicorn.Server):
    def __init__(self, api: FastAPI) -> None:
        super().__init__(
            uvicorn.Config(
                api,
                log_config=None,
                access_log=False,
                lifespan="off",
                http=_Connection,
                ws="websockets-sansio",
                ws_max_size=MESSAGE_SIZE_MAX,
                ws_per_message_deflate=False,
                proxy_headers=False,
                server_header=False,
                timeout_graceful_shutdown=1,
            )
        )

    @contextlib.asynccontextmanager
    async def serving(self, bound: socket.socket) -> AsyncIterator[None]:
        if hasattr(socket, "TCP_USER_TIMEOUT"):
            bound.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, STALL_TIMEOUT_MS)
        bound.listen()
        running = asyncio.create_task(self.serve([bound]))
        try:
            yield
        finally:
            self.should_exit = True
            await running

    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The exchange decides when to stop."""
        yield
