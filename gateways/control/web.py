"""The HTTP server, on the exchange's own event loop."""

import asyncio
import contextlib
import socket
from collections.abc import AsyncIterator, Iterator

import uvicorn
from fastapi import FastAPI

REQUESTS_MAX = 256


class WebServer(uvicorn.Server):
    def __init__(self, api: FastAPI) -> None:
        super().__init__(
            uvicorn.Config(
                api,
                log_config=None,
                access_log=False,
                lifespan="off",
                limit_concurrency=REQUESTS_MAX,
                timeout_graceful_shutdown=1,
            )
        )

    @contextlib.asynccontextmanager
    async def serving(self, bound: socket.socket) -> AsyncIterator[None]:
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
