"""One away market: its quotes come in, and ISOs go out (Rule 126A-AEMI)."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import cast

import structlog
from simplefix import FixMessage

from exchange.model.commands import AwayQuote, AwayReport
from exchange.model.events import Event, IsoReturned, IsoSent, Refused
from exchange.model.prices import format_price
from exchange.model.times import SECOND
from gateways.away.messages import AwayBook, fill_in, is_final, is_revision, number, text
from gateways.sequencer import Outlet, Release, Sequencer
from gateways.settings import MarketSection
from gateways.system.kernel_buffers import unread_size
from gateways.wire.fix.codes import SIDES
from gateways.wire.fix.initiator import Initiator
from gateways.wire.journal_records import Mark

HEARTBEAT_S = 5
# A market that has left this much unread is not answering, and is dropped.
UNSENT_SIZE_MAX = 1024 * 1024
# A request for quotes may vanish under a gap fill. One with no answer by now is sent once more.
ASK_AGAIN_NS = 2 * SECOND
# A quote that still stands this long after an ISO has taken it has been topped up.
STILL_QUOTED_NS = SECOND

log = structlog.get_logger()


@dataclass
class _Filling:
    """An ISO that has not ended: the number of its first report, and its fills by ExecID."""

    first_number: int
    fills: dict[str, tuple[int, int]] = field(default_factory=dict)


class Connector(Outlet, asyncio.Protocol):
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
        self._unanswered: set[str] = set()
        self._asked_ns = 0
        # When an ISO last filled in each symbol that has had no quote since.
        self._taken_ns: dict[str, int] = {}
        # The MsgSeqNum of each ISO whose shares are away, which is all that a Reject names.
        self._numbers: dict[int, int] = {}
        self._filling: dict[int, _Filling] = {}
        self._undeliverable: list[IsoSent] = []

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._sequencer.begin()
        now = self._sequencer.steady_ns, self._sequencer.real_ns
        self._initiator.log_on(*now, self._must_reset, HEARTBEAT_S)
        if self._must_reset:
            self._forget_session()
        self._sequencer.commit()

    def data_received(self, data: bytes) -> None:
        self._sequencer.begin()
        self._initiator.connection.set_time(self._sequencer.steady_ns, self._sequencer.real_ns)
        for message in self._initiator.receive(data):
            self._notice_reset()
            self._take(message)
        self._notice_reset()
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
        connection = self._initiator.connection
        connection.set_time(self._sequencer.steady_ns, self._sequencer.real_ns)
        if connection.is_silent() and self._transport and unread_size(self._transport):
            connection.hear()
        connection.tick()
        self._follow_session()
        self._follow_up()
        while self._undeliverable:
            sent = self._undeliverable.pop()
            self._sequencer.submit(AwayReport(self.market.name, 0, sent.symbol, sent.iso))

    def log_out(self) -> None:
        self._initiator.connection.log_out("The exchange is stopping")

    def drop(self) -> None:
        if self._transport is not None:
            self._transport.close()

    def withdraw_quotes(self) -> None:
        self._books, self._unanswered, self._taken_ns = {}, set(), {}
        name = self.market.name
        for post in self._sequencer.venue.posts.values():
            if name in post.away_bids.by_market or name in post.away_asks.by_market:
                self._sequencer.submit(AwayQuote(name, post.symbol))

    def name(self) -> str:
        return self._stream

    def recover(self, events: list[Event]) -> None:
        """Drop a half-written message. An ISO that was not sent times out."""
        self._initiator.session.abandon()

    def hear(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is IsoSent and event.market == self.market.name:
                self._send_iso(event)
            elif type(event) is IsoReturned and event.market == self.market.name:
                self._numbers.pop(event.iso, None)
                self._cancel_iso(event)

    def seal(self, marks: list[Mark]) -> Release | None:
        session = self._initiator.session
        output = self._initiator.take_output()
        next_in = min([session.next_in, *(iso.first_number for iso in self._filling.values())])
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
            self._unanswered.add(symbol)
            self._ask_for_quotes(symbol)
        self._asked_ns = self._sequencer.steady_ns

    def _follow_up(self) -> None:
        now_ns = self._sequencer.steady_ns
        if self._initiator.connection.state != "active":
            return
        while self._unanswered and now_ns - self._asked_ns >= ASK_AGAIN_NS:
            self._ask_for_quotes(self._unanswered.pop())
        for symbol, taken_ns in list(self._taken_ns.items()):
            if now_ns - taken_ns >= STILL_QUOTED_NS:
                self._quote(symbol)

    def _ask_for_quotes(self, symbol: str) -> None:
        wanted = [(267, 2), (269, 0), (269, 1), (146, 1), (55, symbol)]
        self._send("V", [(262, symbol), (263, 1), (264, 1), (265, 0), *wanted])

    def _notice_reset(self) -> None:
        if self._initiator.connection.was_reset:
            self._initiator.connection.was_reset = False
            self._forget_session()

    def _forget_session(self) -> None:
        """Reports of the old sequence can no longer come. The fills that did come stand."""
        self._numbers.clear()
        for iso in list(self._filling):
            self._end_iso(iso)

    def _take(self, message: FixMessage) -> None:
        kind = text(message, 35)
        if kind == "8":
            self._take_report(message)
            return
        symbol = text(message, 262) or text(message, 55)
        self._unanswered.discard(symbol)
        if kind in ("W", "X") and symbol in self._books:
            self._books[symbol].update(message)
            self._quote(symbol)
        elif kind in ("3", "j", "Y"):
            log.warning("An away market refused", market=self.market.name, text=text(message, 58))
            for iso in [iso for iso, sent in self._numbers.items() if sent == number(message, 45)]:
                self._end_iso(iso)

    def _quote(self, symbol: str) -> None:
        """A quote that cannot be taken has still ended the one before it."""
        self._taken_ns.pop(symbol, None)
        if not self._submit(self._books[symbol].quote(self.market.name, symbol)):
            self._sequencer.submit(AwayQuote(self.market.name, symbol))

    def _take_report(self, report: FixMessage) -> None:
        name = text(report, 41) or text(report, 11)
        digits = name.removeprefix("ISO-")
        if digits == name or not (digits.isascii() and digits.isdigit() and len(digits) < 19):
            return
        iso = int(digits)
        if fill := fill_in(report):
            filling = self._filling.setdefault(iso, _Filling(number(report, 34)))
            filling.fills[text(report, 17) or text(report, 34)] = fill
            if text(report, 55) in self._books:
                self._taken_ns[text(report, 55)] = self._sequencer.steady_ns
        if is_final(report):
            self._end_iso(iso)
        elif is_revision(report):
            log.warning("An away market revised a fill", market=self.market.name, order=name)

    def _end_iso(self, iso: int) -> None:
        fills = tuple(self._filling.pop(iso, _Filling(0)).fills.values())
        filled = sum(qty for qty, _ in fills)
        self._submit(AwayReport(self.market.name, filled, iso=iso, fills=fills))

    def _submit(self, command: AwayQuote | AwayReport) -> bool:
        """Returns whether it was taken."""
        for event in self._sequencer.submit(command):
            if isinstance(event, Refused):
                log.warning("Ignored an away market", market=self.market.name, cause=event.text)
                return False
        return True

    def _send_iso(self, sent: IsoSent) -> None:
        if self._initiator.connection.state != "active":
            self._undeliverable.append(sent)
            return
        terms = [(38, sent.qty), (40, 2), (44, format_price(sent.price)), (59, 3), (18, "f")]
        side = SIDES[sent.side]
        self._numbers[sent.iso] = self._initiator.session.next_out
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
