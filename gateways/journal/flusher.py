"""Flushing the journal without blocking the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol


class Flusher(Protocol):
    """Makes journal records durable, on the local disk or in JetStream."""

    def start(self, on_done: Callable[[OSError | None], None]) -> None:
        """Start making everything written so far durable.

        `on_done` is called on the event loop with the error, or with None on success.
        """

    def close(self) -> None: ...


class DiskFlusher:
    """A `Flusher` that calls a blocking flush function on its own thread."""

    def __init__(self, flush: Callable[[], None]) -> None:
        self._flush = flush
        self._loop = asyncio.get_running_loop()
        self._disk = ThreadPoolExecutor(1, "flush")

    def start(self, on_done: Callable[[OSError | None], None]) -> None:
        self._disk.submit(self._flush_off_loop, on_done)

    def close(self) -> None:
        self._disk.shutdown()

    def _flush_off_loop(self, on_done: Callable[[OSError | None], None]) -> None:
        failure = None
        try:
            self._flush()
        except OSError as error:
            failure = error
        self._loop.call_soon_threadsafe(on_done, failure)
