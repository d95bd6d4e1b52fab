"""`FeedSubscriber`: an asyncio client for the tape and depth channels."""

import asyncio
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

from aemi.clients.book import Book
from aemi.clients.channel import ChannelReceiver
from gateways.settings import load_settings
from gateways.wire.mold_receiver import RETRY_NS

# The event loop gets a turn at least once in this many messages.
_YIELD_EVERY = 500


class FeedSubscriber:
    """A subscriber to the exchange's market data feed, for asyncio.

    Within an `async with`, `async for` yields each channel's messages in order and once each. The
    channels are not ordered against each other. A message is a dict with "channel", "sequence",
    "message" (its type), "symbol", and that type's own fields.

    The subscriber fills gaps and waits through a restart. If another exchange or a new journal
    appears on the same address, iteration raises `ConnectionError`.
    """

    def __init__(
        self,
        config: str | PathLike[str] | None = None,
        *,
        channels: Iterable[Literal["tape", "depth"]] = ("tape", "depth"),
        replay: bool = False,
        **feed: str,
    ) -> None:
        """Read the feed's addresses. No socket is opened until the `async with` begins.

        `config` is the exchange's configuration file, by default the built-in one. Keywords such as
        `tape="239.255.0.1:30001"` override the keys of its `[feed]`. `channels` is "tape", "depth"
        or both.

        The subscriber begins with a snapshot, whose messages have the sequence number 0. With
        `replay=True` it begins with the feed's first message instead.
        """
        wanted = list(dict.fromkeys([channels] if isinstance(channels, str) else channels))
        if not wanted or not {*wanted} <= {"tape", "depth"}:
            raise ValueError('channels are "tape", "depth" or both')
        settings = load_settings(None if config is None else Path(config), {"feed": feed})
        self._activity = asyncio.Event()
        self._receivers = deque(
            ChannelReceiver(section, channel, replay, self._activity.set)
            for section in settings.feeds()
            for channel in wanted
        )
        self._message_count = 0

    async def __aenter__(self) -> Self:
        """Join the channels. The exchange need not be running yet."""
        try:
            for receiver in self._receivers:
                await receiver.open()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        """Leave the channels and close the sockets."""
        for receiver in self._receivers:
            receiver.close()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> dict[str, Any]:
        """Wait for the next message of any channel. Iteration does not end when the feed stops."""
        self._message_count += 1
        if self._message_count % _YIELD_EVERY == 0:
            await asyncio.sleep(0)
        while True:
            for _ in range(len(self._receivers)):
                self._receivers.rotate(-1)
                if (message := self._receivers[-1].pop()) is not None:
                    return message
            self._activity.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(None if self.is_caught_up else RETRY_NS / 1e9):
                    await self._activity.wait()

    @property
    def is_caught_up(self) -> bool:
        """Whether every message that is known to have been sent has been yielded."""
        return all(receiver.is_caught_up() for receiver in self._receivers)

    @property
    def has_ended(self) -> bool:
        """Whether the exchange has said that it is stopping, and has not come back.

        An exchange that is killed says nothing, so this stays false.
        """
        return all(receiver.has_ended for receiver in self._receivers)

    def book(self, symbol: str, levels: int = 1_000_000) -> Book:
        """Return a symbol's displayed book, as of the last depth message that was yielded.

        The result's `bids` and `asks` each hold up to `levels` pairs of (price, shares), best price
        first, with prices in ten-thousandths of a dollar. Both are empty if the symbol is unknown
        or the depth channel is not subscribed to.
        """
        for receiver in self._receivers:
            if symbol in receiver.books.symbols.values():
                return receiver.books.book(symbol, levels)
        return Book([], [])
