"""The HTTP server, on the exchange's own event loop."""

import contextlib
from collections.abc import Iterator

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

    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        """The exchange decides when to stop."""
        yield
