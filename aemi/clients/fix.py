"""A FIX client for asyncio."""

import asyncio
import time
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from ssl import SSLContext
from typing import Self

from simplefix import FixMessage

from exchange.model.terms import Side, TimeInForce
from gateways.wire.fix.codes import SIDES, TIMES_IN_FORCE
from gateways.wire.fix.extensions import CASH_CLOSE
from gateways.wire.fix.initiator import Initiator

Fields = Mapping[int, object] | Iterable[tuple[int, object]]
# Beyond so many messages that `receive` has not taken, the connection is not read.
UNREAD_MAX = 100_000
_TICK_S = 0.25


class FixClient:
    """Logs on as an `async with` begins, and out as it ends.

    Its first Logon resets the sequence numbers. After `drop`, `connect` carries on from them and
    recovers what was missed. A refused Logon or a lost connection raises `ConnectionError`.
    """

    def __init__(
        self,
        sender: str,
        host: str = "127.0.0.1",
        port: int = 9878,
        *,
        target: str = "AEMI",
        version: str = "FIX.4.4",
        password: str = "",
        ssl: SSLContext | None = None,
    ) -> None:
        self._address = host, port
        self._ssl = ssl
        self._initiator = Initiator(sender, target, version, password)
        self._has_logged_on = False
        self._inbox: deque[FixMessage] = deque()
        self._has_news = asyncio.Event()
        self._writer: asyncio.StreamWriter | None = None
        self._reading: asyncio.Task[None] | None = None

    async def __aenter__(self) -> Self:
        await self.connect()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def connect(self) -> None:
        await self.drop()
        reader, self._writer = await asyncio.open_connection(*self._address, ssl=self._ssl)
        self._initiator.log_on(time.monotonic_ns(), time.time_ns(), reset=not self._has_logged_on)
        self._flush()
        while self._initiator.connection.state == "initiating":
            await self._read(reader)
        self._reading = asyncio.create_task(self._keep_reading(reader))
        self._check_connected()
        self._has_logged_on = True

    async def close(self) -> None:
        """Log out, and wait a moment for the answer."""
        self._initiator.connection.log_out("")
        self._flush()
        if self._reading is not None:
            await asyncio.wait([self._reading], timeout=3)
        await self.drop()

    async def drop(self) -> None:
        """Break the connection with no Logout."""
        self._initiator.connection.close("The connection was dropped")
        self._has_news.set()
        if self._writer is not None:
            self._writer.close()
        if self._reading is not None:
            self._reading.cancel()
            await asyncio.wait([self._reading])
        self._writer = self._reading = None

    async def send(self, message_type: str, fields: Fields = ()) -> None:
        """Any message. The header and trailer are added; pairs keep a repeating group's order."""
        self._check_connected()
        header = self._initiator.session.dictionary.header
        pairs = sorted(_pairs(fields), key=lambda pair: header.entry(pair[0]) is None)
        self._initiator.send(message_type, pairs, time.time_ns())
        self._flush()
        if self._writer is not None:
            await self._writer.drain()

    async def order(
        self,
        name: str,
        symbol: str,
        side: Side,
        qty: int,
        price: object = None,
        *,
        tif: TimeInForce = "day",
        fields: Fields = (),
    ) -> None:
        """Without a price, a market order. `fields` adds tags, or overrides them."""
        terms = self._terms(name, symbol, side, qty, price)
        terms |= {CASH_CLOSE: True} if tif == "cash_close" else {59: TIMES_IN_FORCE[tif]}
        if tif == "close" and self._initiator.session.dictionary.is_42:
            terms |= {59: None, 40: "5" if price is None else "B"}
        await self.send("D", terms | dict(_pairs(fields)))

    async def replace(
        self,
        name: str,
        original: str,
        symbol: str,
        side: Side,
        qty: int,
        price: object = None,
        *,
        fields: Fields = (),
    ) -> None:
        """`qty` is the new total. Without a price it becomes a market order."""
        terms = self._terms(name, symbol, side, qty, price) | {41: original}
        await self.send("G", terms | dict(_pairs(fields)))

    async def cancel(self, name: str, original: str, symbol: str, side: Side) -> None:
        now = self._initiator.timestamp(time.time_ns())
        await self.send("F", {11: name, 41: original, 55: symbol, 54: SIDES[side], 60: now})

    async def receive(self) -> FixMessage:
        """The next application message or Reject."""
        while not self._inbox:
            if self._reading is None or self._initiator.connection.state == "closed":
                raise ConnectionError(self._initiator.connection.cause or "Not connected")
            self._has_news.clear()
            await self._has_news.wait()
        return self._inbox.popleft()

    def _terms(
        self, name: str, symbol: str, side: Side, qty: int, price: object
    ) -> dict[int, object]:
        now = self._initiator.timestamp(time.time_ns())
        kind = 1 if price is None else 2
        return {11: name, 21: 1, 55: symbol, 54: SIDES[side], 38: qty, 40: kind, 44: price, 60: now}

    def _check_connected(self) -> None:
        if self._initiator.connection.state != "active":
            raise ConnectionError(self._initiator.connection.cause or "Not connected")

    async def _keep_reading(self, reader: asyncio.StreamReader) -> None:
        while self._initiator.connection.state != "closed":
            if len(self._inbox) < UNREAD_MAX:
                await self._read(reader)
            else:
                await asyncio.sleep(_TICK_S)
                self._set_time()
                self._initiator.connection.leave_unread()
                self._keep_time()
        if self._writer is not None:
            self._writer.close()

    async def _read(self, reader: asyncio.StreamReader) -> None:
        connection = self._initiator.connection
        with suppress(TimeoutError):
            async with asyncio.timeout(_TICK_S):
                try:
                    data = await reader.read(65_536)
                except OSError:
                    data = b""
            if not data:
                connection.close("The exchange closed the connection")
            self._set_time()
            self._inbox.extend(self._initiator.receive(data))
        self._keep_time()

    def _set_time(self) -> None:
        self._initiator.connection.set_time(time.monotonic_ns(), time.time_ns())

    def _keep_time(self) -> None:
        self._set_time()
        self._initiator.connection.tick()
        self._flush()
        self._has_news.set()

    def _flush(self) -> None:
        output = self._initiator.take_output()
        if output and self._writer is not None and not self._writer.is_closing():
            self._writer.write(output)


def _pairs(fields: Fields) -> list[tuple[int, object]]:
    pairs = fields.items() if isinstance(fields, Mapping) else fields
    return [(int(tag), _spelled(value)) for tag, value in pairs]


def _spelled(value: object) -> object:
    """FIX has no exponents, and no True or False."""
    if isinstance(value, bool):
        return "Y" if value else "N"
    return f"{Decimal(str(value)):f}" if isinstance(value, float | Decimal) else value
