"""The HTTP server: uvicorn on the exchange's own event loop, with limits on connections."""

import asyncio
import contextlib
import socket
from collections.abc import AsyncIterator, Iterator
from itertools import count

import uvicorn
from fastapi import FastAPI
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.protocols.http.h11_impl import H11Protocol

from gateways.system.listening import BoundedListener, adopter_for

CONNECTIONS_MAX = 256
MESSAGE_SIZE_MAX = 8 * 1024
# Where TCP_USER_TIMEOUT exists, the kernel drops a peer that has accepted no data for this long.
STALL_TIMEOUT_MS = 20_000

_connection_numbers = count()


class _Connection(H11Protocol):
    """An HTTP connection that closes the oldest idle one when the port is over its limit.

    If no other connection is idle, the new one closes itself.
    """

    connections_max = CONNECTIONS_MAX

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self.number = next(_connection_numbers)
        super().connection_made(transport)
        if len(self.connections) > self.connections_max:
            http_connections = [each for each in self.connections if isinstance(each, _Connection)]
            oldest = min(
                filter(_Connection.is_idle, http_connections), key=lambda each: each.number
            )
            self.connections.discard(oldest)
            oldest.transport.abort()

    def is_idle(self) -> bool:
        """Whether no request is in progress, or the client is not reading its response."""
        return self.cycle is None or self.cycle.response_complete or self.flow.write_paused


class _StreamLimit:
    """Middleware that refuses WebSockets beyond `count_max`.

    A WebSocket is never closed to make way for a new connection, so they must not fill the port.
    """

    def __init__(self, app: ASGIApp, count_max: int) -> None:
        self._app = app
        self._count_max = count_max
        self._count = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "websocket":
            await self._app(scope, receive, send)
        elif self._count >= self._count_max:
            text = f"There are {self._count_max} streams already; close one"
            await JSONResponse({"error": text}, 503)(scope, receive, send)
        else:
            self._count += 1
            try:
                await self._app(scope, receive, send)
            finally:
                self._count -= 1


class WebServer(uvicorn.Server):
    """A uvicorn server for `api`. At most half of its connections may be WebSockets."""

    def __init__(self, api: FastAPI, connections_max: int = CONNECTIONS_MAX) -> None:
        self._connections_max = connections_max
        super().__init__(
            uvicorn.Config(
                _StreamLimit(api, connections_max // 2),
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
        """Serve on a bound socket until the `async with` block ends."""
        if hasattr(socket, "TCP_USER_TIMEOUT"):
            bound.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, STALL_TIMEOUT_MS)
        listener = BoundedListener(bound, self._connections_max, adopter_for(self._new_connection))
        running = asyncio.create_task(self.serve([]))
        try:
            yield
        finally:
            listener.close()
            self.should_exit = True
            await running

    def _new_connection(self) -> _Connection:
        connection = _Connection(self.config, self.server_state, {})
        connection.connections_max = self._connections_max
        return connection

    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Install no signal handlers, because the exchange decides when to stop."""
        yield
