"""Making what the journal has written durable, off the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Protocol


class Flusher(Protocol):
    def start(self, then: Callable[[OSError | None], None]) -> None:
        """Make all that is written by now safe, and call back on the event loop."""

    def close(self) -> None: ...


class DiskFlusher:
    def __init__(self, flush: Callable[[], None]) -> None:
        self._flush = flush
        self._loop = asyncio.get_running_loop()
        self._disk = ThreadPoolExecutor(1, "flush")

    def start(self, then: Callable[[OSError | None], None]) -> None:
        self._disk.submit(self._flush_off_loop, then)

    def close(self) -> None:
        self._disk.shutdown()

    def _flush_off_loop(self, then: Callable[[OSError | None], None]) -> None:
        failure = None
        try:
            self._flush()
        except OSError as error:
            failure = error
        self._loop.call_soon_threadsafe(then, failure)
