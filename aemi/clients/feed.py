"""A feed subscriber for asyncio."""

import asyncio
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

from aemi.clients.book import Book
from aemi.clients.channel import Line
from gateways.settings import load_settings
from gateways.wire.mold_receiver import RETRY_NS

# After so many messages with no wait, the event loop is given a turn.
_RUN_MAX = 500


class FeedSubscriber:
    """Within an `async with`, `async for` gives each channel's messages in order and once each.

    It finds the feed in the exchange's configuration file, by default the built-in one; keywords
    such as `tape="239.255.0.1:30001"` override the keys of its `[feed]`. It joins with a snapshot,
    whose messages have the sequence number 0, or with `replay=True` from the first message. It
    waits through a restart. Another exchange on the same address raises `ConnectionError`.
    """

    def __init__(
        self,
        config: str | PathLike[str] | None = None,
        *,
        channels: Iterable[Literal["tape", "depth"]] = ("tape", "depth"),
        replay: bool = False,
        **feed: str,
    ) -> None:
        wanted = list(dict.fromkeys([channels] if isinstance(channels, str) else channels))
        if not wanted or not {*wanted} <= {"tape", "depth"}:
            raise ValueError('channels are "tape", "depth" or both')
        settings = load_settings(None if config is None else Path(config), {"feed": feed})
        self._has_news = asyncio.Event()
        self._lines = deque(
            Line(section, channel, replay, self._has_news.set)
            for section in settings.feeds()
            for channel in wanted
        )
        self._run = 0

    async def __aenter__(self) -> Self:
        try:
            for line in self._lines:
                await line.open()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        for line in self._lines:
            line.close()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> dict[str, Any]:
        self._run += 1
        if self._run % _RUN_MAX == 0:
            await asyncio.sleep(0)
        while True:
            for _ in range(len(self._lines)):
                self._lines.rotate(-1)
                if (message := self._lines[-1].pop()) is not None:
                    return message
            self._has_news.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(None if self.is_caught_up else RETRY_NS / 1e9):
                    await self._has_news.wait()

    @property
    def is_caught_up(self) -> bool:
        """Whether it has given every message that it knows to have been sent."""
        return all(line.is_caught_up() for line in self._lines)

    @property
    def has_ended(self) -> bool:
        """Whether the exchange's last word was that it is stopping."""
        return all(line.has_ended for line in self._lines)

    def book(self, symbol: str, levels: int = 1_000_000) -> Book:
        """The displayed book, as of the last message that was given."""
        for line in self._lines:
            if symbol in line.books.symbols.values():
                return line.books.book(symbol, levels)
        return Book([], [])
