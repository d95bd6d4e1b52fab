"""`FixClient`: an asyncio client for the exchange's FIX port."""

import asyncio
import time
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from ssl import SSLContext
from typing import Self

from simplefix import FixMessage

from exchange.model.expiry import expiry_ns
from exchange.model.memos import expiry_field
from exchange.model.terms import PegType, Side, TimeInForce
from gateways.wire.fix import codes, msg_types, tags
from gateways.wire.fix.codes import SIDES, TIMES_IN_FORCE
from gateways.wire.fix.custom_tags import CASH_CLOSE
from gateways.wire.fix.initiator import Initiator

Fields = Mapping[int, object] | Iterable[tuple[int, object]]
# The client stops reading its socket while this many messages are waiting for `receive`.
UNREAD_MAX = 100_000
HANDSHAKE_S = 10
_TICK_S = 0.25
_CLOSED = "The exchange closed the connection"


class FixClient:
    """One FIX session with the exchange, for asyncio.

    An `async with` logs on as it begins and logs out as it ends. The client sends heartbeats and
    keeps the sequence numbers, in memory. Its first Logon resets them; after `drop`, `connect`
    continues from them and recovers the messages that were missed.

    `order`, `replace`, `cancel` and `send` do not wait for an answer: read it with `receive`. A
    refused Logon or a lost connection raises `ConnectionError`.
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
        server_hostname: str | None = None,
    ) -> None:
        """Set up a session, without connecting.

        `sender` is the SenderCompID and `target` the TargetCompID. `version` is "FIX.4.2",
        "FIX.4.3", "FIX.4.4", "FIX.5.0", "FIX.5.0SP1", "FIX.5.0SP2" (or "FIXT.1.1") or "FIX.Latest".
        A `password` is sent in the Logon. With `ssl`, the connection uses TLS, and the exchange's
        certificate must be for `server_hostname`, which by default is `host`.
        """
        if server_hostname is not None and ssl is None:
            raise ValueError("server_hostname needs ssl")
        self._address = host, port
        self._ssl = ssl
        self._server_hostname = server_hostname
        self._initiator = Initiator(sender, target, version, password)
        self._has_logged_on = False
        self._inbox: deque[FixMessage] = deque()
        self._activity = asyncio.Event()
        self._writer: asyncio.StreamWriter | None = None
        self._reading: asyncio.Task[None] | None = None

    async def __aenter__(self) -> Self:
        await self.connect()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def connect(self) -> None:
        """Connect and log on, first dropping any current connection.

        The first Logon resets the sequence numbers, and later ones recover what was missed. Raise
        `ConnectionError`, with the exchange's reason, if the Logon is refused, and
        `ssl.SSLCertVerificationError` if the exchange's certificate is not trusted.
        """
        await self.drop()
        reader, self._writer = await self._open()
        self._initiator.log_on(time.monotonic_ns(), time.time_ns(), reset=not self._has_logged_on)
        self._flush()
        while self._initiator.connection.state == "initiating":
            await self._read(reader)
        self._reading = asyncio.create_task(self._keep_reading(reader))
        self._check_connected()
        self._has_logged_on = True

    async def close(self) -> None:
        """Log out, wait up to three seconds for the exchange's Logout, and disconnect."""
        self._initiator.connection.log_out("")
        self._flush()
        if self._reading is not None:
            await asyncio.wait([self._reading], timeout=3)
        await self.drop()

    async def drop(self) -> None:
        """Break the connection with no Logout. `connect` can then resume the session."""
        self._initiator.connection.close("The connection was dropped")
        self._activity.set()
        if self._writer is not None:
            self._writer.close()
        if self._reading is not None:
            self._reading.cancel()
            await asyncio.wait([self._reading])
        self._writer = self._reading = None

    async def send(self, message_type: str, fields: Fields = ()) -> None:
        """Send any message. `message_type` is its MsgType, such as "H".

        `fields` maps tags to values, or is a sequence of (tag, value) pairs, which keeps a
        repeating group in order. A bool is sent as Y or N, and None leaves the field out. The
        header and trailer are added. Raise `ConnectionError` if the client is not logged on.
        """
        self._check_connected()
        header = self._initiator.session.dictionary.header
        header_pairs: list[tuple[int, object]] = []
        body_pairs: list[tuple[int, object]] = []
        for tag, value in _pairs(fields):
            (body_pairs if header.entry(tag) is None else header_pairs).append((tag, value))
        self._initiator.send(message_type, header_pairs + body_pairs, time.time_ns())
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
        post_only: bool = False,
        display: int | None = None,
        min_qty: int | None = None,
        expires: str | date | None = None,
        peg: PegType | None = None,
        offset: object = None,
        fields: Fields = (),
    ) -> None:
        """Send a NewOrderSingle whose ClOrdID is `name`.

        `side` is "buy", "sell", "buy_minus", "sell_plus", "short" or "short_exempt". `price` is in
        dollars, as a string or a number; without one, the order is a market order. `tif` is "day",
        "gtc", "gtd", "ioc", "fok", "open", "close" or "cash_close". `display` is the size that a
        reserve order or an iceberg shows. `fields` adds tags, or overrides them.

        Only a price-time symbol takes `post_only`, `min_qty`, `expires` (with `tif="gtd"`), `peg`
        and `offset`. `expires` is a date, a time today, or both, in New York unless it has a zone.
        `peg` is "primary", "market" or "midpoint". `offset`, in dollars, is added to the price that
        the peg follows, and `price` is then only a limit.
        """
        order_fields = self._order_fields(name, symbol, side, qty, price)
        order_fields |= _further_fields(post_only, display, min_qty, expires, peg, offset)
        order_fields |= self._time_in_force_fields(tif, price)
        await self.send(msg_types.NEW_ORDER_SINGLE, order_fields | dict(_pairs(fields)))

    async def replace(
        self,
        name: str,
        original: str,
        symbol: str,
        side: Side,
        qty: int,
        price: object = None,
        *,
        tif: TimeInForce | None = None,
        post_only: bool = False,
        display: int | None = None,
        min_qty: int | None = None,
        expires: str | date | None = None,
        peg: PegType | None = None,
        offset: object = None,
        fields: Fields = (),
    ) -> None:
        """Send an OrderCancelReplaceRequest for the order whose ClOrdID is `original`.

        `name` is the order's new ClOrdID, and `qty` its new total, including shares already filled.
        Without a price it becomes a market order, or a pegged order with no limit. The keywords are
        those of `order`. `display`, `expires` and `offset` may change, and the others may only be
        repeated. One that is left out is kept, but a pegged order needs `peg` or `offset`.
        """
        order_fields = self._order_fields(name, symbol, side, qty, price)
        order_fields[tags.ORIG_CL_ORD_ID] = original
        order_fields |= _further_fields(post_only, display, min_qty, expires, peg, offset)
        if offset is not None:
            order_fields[tags.ORD_TYPE] = codes.PEGGED
        if tif is not None:
            order_fields |= self._time_in_force_fields(tif, price)
        await self.send(msg_types.ORDER_CANCEL_REPLACE_REQUEST, order_fields | dict(_pairs(fields)))

    async def cancel(self, name: str, original: str, symbol: str, side: Side) -> None:
        """Send an OrderCancelRequest for the order whose ClOrdID is `original`.

        `name` is the ClOrdID of the request itself.
        """
        fields = {
            tags.CL_ORD_ID: name,
            tags.ORIG_CL_ORD_ID: original,
            tags.SYMBOL: symbol,
            tags.SIDE: SIDES[side],
            tags.TRANSACT_TIME: self._initiator.timestamp(time.time_ns()),
        }
        await self.send(msg_types.ORDER_CANCEL_REQUEST, fields)

    async def receive(self) -> FixMessage:
        """Wait for the next application message or Reject, and return it as a `FixMessage`.

        Other session messages are handled by the client. After a disconnection, the messages that
        had arrived are returned first, and then `ConnectionError` is raised.
        """
        while not self._inbox:
            if self._reading is None or self._initiator.connection.state == "closed":
                raise ConnectionError(self._initiator.connection.cause or "Not connected")
            self._activity.clear()
            await self._activity.wait()
        return self._inbox.popleft()

    async def _open(self) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        """Open the connection, and make the TLS handshake if there is to be one."""
        if self._ssl is None:
            return await asyncio.open_connection(*self._address)
        try:
            return await asyncio.open_connection(
                *self._address,
                ssl=self._ssl,
                server_hostname=self._server_hostname,
                ssl_handshake_timeout=HANDSHAKE_S,
            )
        except (ConnectionResetError, ConnectionAbortedError) as error:
            reason = str(error) or "the exchange closed the connection"
            advice = "check that the port uses TLS, and whether it wants a client certificate"
            raise type(error)(f"The TLS handshake failed: {reason}; {advice}") from None

    def _cause_of_loss(self) -> str:
        """Return why the connection ended, with the likely remedy if the Logon had no answer."""
        if self._initiator.connection.has_received:
            return _CLOSED
        if self._ssl is None:
            return f"{_CLOSED} before its Logon; if it uses TLS, pass ssl="
        return f"{_CLOSED} before its Logon; it may want a client certificate that it trusts"

    def _order_fields(
        self, cl_ord_id: str, symbol: str, side: Side, qty: int, price: object
    ) -> dict[int, object]:
        """Return the fields that a new order and a replace have in common."""
        return {
            tags.CL_ORD_ID: cl_ord_id,
            tags.HANDL_INST: codes.AUTOMATED_EXECUTION,
            tags.SYMBOL: symbol,
            tags.SIDE: SIDES[side],
            tags.ORDER_QTY: qty,
            tags.ORD_TYPE: codes.MARKET if price is None else codes.LIMIT,
            tags.PRICE: price,
            tags.TRANSACT_TIME: self._initiator.timestamp(time.time_ns()),
        }

    def _time_in_force_fields(self, tif: TimeInForce, price: object) -> dict[int, object]:
        if tif == "cash_close":
            return {CASH_CLOSE: True}
        if tif == "close" and self._initiator.session.dictionary.is_42:
            return {tags.ORD_TYPE: codes.MARKET_ON_CLOSE if price is None else codes.LIMIT_ON_CLOSE}
        return {tags.TIME_IN_FORCE: TIMES_IN_FORCE[tif]}

    def _check_connected(self) -> None:
        if self._initiator.connection.state != "active":
            raise ConnectionError(self._initiator.connection.cause or "Not connected")

    async def _keep_reading(self, reader: asyncio.StreamReader) -> None:
        """Read until the connection closes. While the inbox is full, only run the timers."""
        while self._initiator.connection.state != "closed":
            if len(self._inbox) < UNREAD_MAX:
                await self._read(reader)
            else:
                await asyncio.sleep(_TICK_S)
                self._set_time()
                self._initiator.connection.note_not_reading()
                self._tick()
        if self._writer is not None:
            self._writer.close()

    async def _read(self, reader: asyncio.StreamReader) -> None:
        """Wait up to `_TICK_S` for data, add its messages to the inbox, and run the timers."""
        connection = self._initiator.connection
        with suppress(TimeoutError):
            async with asyncio.timeout(_TICK_S):
                try:
                    data = await reader.read(65_536)
                except OSError:
                    data = b""
            if not data:
                connection.close(self._cause_of_loss())
            self._set_time()
            self._inbox.extend(self._initiator.receive(data))
        self._tick()

    def _set_time(self) -> None:
        self._initiator.connection.set_time(time.monotonic_ns(), time.time_ns())

    def _tick(self) -> None:
        """Run the session's timers, send its output, and wake `receive`."""
        self._set_time()
        self._initiator.connection.tick()
        self._flush()
        self._activity.set()

    def _flush(self) -> None:
        output = self._initiator.take_output()
        if output and self._writer is not None and not self._writer.is_closing():
            self._writer.write(output)


def _further_fields(
    post_only: bool,
    display: int | None,
    min_qty: int | None,
    expires: str | date | None,
    peg: PegType | None,
    offset: object,
) -> dict[int, object]:
    """Return the fields for the terms that are given, or raise `ValueError` for a malformed one."""
    fields: dict[int, object] = {
        tags.MAX_FLOOR: display or None,
        tags.MIN_QTY: min_qty or None,
        tags.PEG_OFFSET_VALUE: offset,
    }
    instructions = [codes.POST_ONLY] if post_only else []
    if peg is not None:
        if peg not in codes.PEG_INSTRUCTIONS:
            raise ValueError(f"peg must be primary, market or midpoint, not {peg!r}")
        instructions.append(codes.PEG_INSTRUCTIONS[peg])
        fields[tags.ORD_TYPE] = codes.PEGGED
    fields[tags.EXEC_INST] = " ".join(instructions) or None
    if expires is not None:
        try:
            tag, value = expiry_field(expiry_ns(str(expires), time.time_ns()))
        except ValueError as error:
            raise ValueError(f"expires={expires!r} is not valid: {error}") from None
        fields[tag] = value
    return fields


def _pairs(fields: Fields) -> list[tuple[int, object]]:
    """Return the fields as a list of (tag, formatted value)."""
    pairs = fields.items() if isinstance(fields, Mapping) else fields
    return [(int(tag), _format_value(value)) for tag, value in pairs]


def _format_value(value: object) -> object:
    """Return a value as FIX needs it: a bool as Y or N, and a number with no exponent."""
    if isinstance(value, bool):
        return "Y" if value else "N"
    return f"{Decimal(str(value)):f}" if isinstance(value, float | Decimal) else value
