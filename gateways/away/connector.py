"""One away market: its quotes come in, and ISOs go out (Rule 126A-AEMI)."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import cast

import structlog
from simplefix import FixMessage

from exchange.model.commands import AwayQuote, AwayReport
from exchange.model.events import Event, IsoReturned, IsoSent, Refused
from exchange.model.prices import format_price
from gateways.away.reading import AwayBook, fill_in, is_final, number, text
from gateways.sequencer import Release, Sequencer
from gateways.settings import MarketSection
from gateways.wire.fix.codes import SIDES
from gateways.wire.fix.initiator import Initiator
from gateways.wire.records import Mark

HEARTBEAT_S = 5
# A market that has left this much unread is not answering, and is dropped.
UNSENT_SIZE_MAX = 1024 * 1024

log = structlog.get_logger()


class Connector(asyncio.Protocol):
    """While it is not logged on, the market has no quote, and so is not protected.

    Its sequence numbers are journaled. Reports that have not yet ended their ISO are left
    uncounted there, so that after a restart the market sends them again.
    """

    def __init__(self, sequencer: Sequencer, market: MarketSection, comp_id: str) -> None:
        self.market = market
        self.on_lost: Callable[[], None] = lambda: None
        self._sequencer = sequencer
        self._stream = f"away:{market.name}"
        password = market.password.get_secret_value() if market.password else ""
        sender, target = market.sender or comp_id, market.target or market.name
        self._initiator = Initiator(sender, target, market.version, password)
        self._mark = sequencer.store.marks.get(self._stream, Mark(self._stream, "", 1))
        self._initiator.session.restore(self._mark.next_in, self._mark.next_out)
        self._must_reset = self._mark.label != market.version
        self._transport: asyncio.Transport | None = None
        self._books: dict[str, AwayBook] = {}
        # For each ISO with fills so far: the number of its first report, and those fills.
        self._filling: dict[int, tuple[int, list[tuple[int, int]]]] = {}
        self._undeliverable: list[IsoSent] = []

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._sequencer.begin()
        self._initiator.log_on(self._sequencer.real_ns, self._must_reset, HEARTBEAT_S)
        self._sequencer.commit()

    def data_received(self, data: bytes) -> None:
        self._sequencer.begin()
        for message in self._initiator.receive(data, self._sequencer.real_ns):
            self._take(message)
        self._follow_session()
        self._sequencer.commit()

    def connection_lost(self, exc: Exception | None) -> None:
        connection = self._initiator.connection
        connection.close("The market closed the connection")
        log.warning("An away market is down", market=self.market.name, cause=connection.cause)
        # One end has forgotten the session, so there is nothing left to recover.
        self._must_reset = self._must_reset or "too low" in connection.cause
        self._transport = None
        self._sequencer.begin()
        self.withdraw_quotes()
        self._sequencer.commit()
        self.on_lost()

    def tick(self) -> None:
        self._initiator.connection.tick(self._sequencer.real_ns)
        self._follow_session()
        while self._undeliverable:
            sent = self._undeliverable.pop()
            self._sequencer.submit(AwayReport(self.market.name, 0, sent.symbol, sent.iso))

    def log_out(self) -> None:
        self._initiator.connection.log_out("The exchange is stopping")

    def drop(self) -> None:
        if self._transport is not None:
            self._transport.close()

    def withdraw_quotes(self) -> None:
        self._books = {}
        name = self.market.name
        for post in self._sequencer.venue.posts.values():
            if name in post.away_bids.by_market or name in post.away_asks.by_market:
                self._sequencer.submit(AwayQuote(name, post.symbol))

    def hear(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is IsoSent and event.market == self.market.name:
                self._send_iso(event)
            elif type(event) is IsoReturned and event.market == self.market.name:
                self._cancel_iso(event)

    def seal(self, marks: list[Mark]) -> Release | None:
        session = self._initiator.session
        output = self._initiator.take_output()
        next_in = min([session.next_in, *(first for first, _ in self._filling.values())])
        if (next_in, session.next_out) != (self._mark.next_in, self._mark.next_out):
            next_out = session.next_out
            self._mark = Mark(self._stream, self.market.version, next_in, next_out, next_out)
            marks.append(self._mark)
        is_over = self._initiator.connection.state == "closed"
        if self._transport is None or not (output or is_over):
            return None
        return partial(_write, self._transport, output, is_over)

    def _follow_session(self) -> None:
        """Ask for the quotes of each symbol that has none coming."""
        posts = self._sequencer.venue.posts
        if self._initiator.connection.state != "active" or len(self._books) == len(posts):
            return
        if not self._books:
            log.info("An away market is up", market=self.market.name)
        self._must_reset = False
        for symbol in [symbol for symbol in posts if symbol not in self._books]:
            self._books[symbol] = AwayBook()
            wanted = [(267, 2), (269, 0), (269, 1), (146, 1), (55, symbol)]
            self._send("V", [(262, symbol), (263, 1), (264, 1), (265, 0), *wanted])

    def _take(self, message: FixMessage) -> None:
        kind = text(message, 35)
        if kind in ("W", "X") and (
            book := self._books.get(text(message, 262) or text(message, 55))
        ):
            book.update(message)
            self._submit(book.quote(self.market.name, text(message, 262) or text(message, 55)))
        elif kind == "8":
            self._take_report(message)
        elif kind in ("3", "j", "Y"):
            log.warning("An away market refused", market=self.market.name, text=text(message, 58))

    def _take_report(self, report: FixMessage) -> None:
        name = text(report, 41) or text(report, 11)
        digits = name.removeprefix("ISO-")
        if digits == name or not (digits.isascii() and digits.isdigit() and len(digits) < 19):
            return
        iso = int(digits)
        if fill := fill_in(report):
            self._filling.setdefault(iso, (number(report, 34), []))[1].append(fill)
        if is_final(report):
            fills = tuple(self._filling.pop(iso, (0, []))[1])
            filled = sum(qty for qty, _ in fills)
            self._submit(AwayReport(self.market.name, filled, iso=iso, fills=fills))

    def _submit(self, command: AwayQuote | AwayReport) -> None:
        for event in self._sequencer.submit(command):
            if isinstance(event, Refused):
                log.warning("Ignored an away market", market=self.market.name, cause=event.text)

    def _send_iso(self, sent: IsoSent) -> None:
        if self._initiator.connection.state != "active":
            self._undeliverable.append(sent)
            return
        terms = [(38, sent.qty), (40, 2), (44, format_price(sent.price)), (59, 3), (18, "f")]
        side = SIDES[sent.side]
        self._send_order(
            "D", [(11, f"ISO-{sent.iso}"), (21, 1), (55, sent.symbol), (54, side), *terms]
        )

    def _cancel_iso(self, returned: IsoReturned) -> None:
        iso = self._sequencer.venue.posts[returned.symbol].isos.get(returned.iso)
        if iso is not None and iso.timed_out and self._initiator.connection.state == "active":
            names = [(11, f"CXL-{iso.id}"), (41, f"ISO-{iso.id}")]
            side = SIDES["buy" if iso.order.is_buy else "sell"]
            self._send_order("F", [*names, (55, returned.symbol), (54, side), (38, iso.qty)])

    def _send_order(self, message_type: str, fields: list[tuple[int, object]]) -> None:
        self._send(
            message_type, [*fields, (60, self._initiator.timestamp(self._sequencer.real_ns))]
        )

    def _send(self, message_type: str, fields: list[tuple[int, object]]) -> None:
        self._initiator.send(message_type, fields, self._sequencer.real_ns)


def _write(transport: asyncio.Transport, output: bytes, is_over: bool) -> None:
    if transport.is_closing():
        return
    transport.write(output)
    if transport.get_write_buffer_size() > UNSENT_SIZE_MAX:
        transport.abort()
    elif is_over:
        transport.close()
