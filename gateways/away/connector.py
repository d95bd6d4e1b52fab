"""The FIX session with one real away market: quotes come in, and ISOs go out (Rule 126A-AEMI).

A `Connector` is both an asyncio protocol and an outlet of the sequencer. Once logged on, it
subscribes to the top of book in every symbol, and submits each update as an `AwayQuote` command. It
sends each `IsoSent` event for its market as an immediate-or-cancel limit order with ClOrdID
`ISO-<id>`. It collects that order's fills until a final report or a reject arrives, then submits
them as one `AwayReport`. If the engine times the ISO out first, it asks the market to cancel.

The session's sequence numbers are journaled as a mark, so the session continues after a restart.
Fills that are still being collected are only in memory.

What must stay true:

- While the session is down, the market has no quote in the engine, and so is not protected.
- Nothing is written to the socket until the sequencer releases the batch that produced it.
- An ISO is never sent twice: a ResendRequest is answered with a gap fill.
- The journaled inbound sequence number never passes the first fill of an unfinished ISO, so after a
  restart the market resends those fills.
- `on_events` submits no command. An ISO that cannot be sent is reported unfilled by the next
  `tick`.
"""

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
from gateways.away import fix_values
from gateways.away.messages import (
    AwayBook,
    int_field,
    is_final,
    is_revision,
    parse_fill,
    text_field,
)
from gateways.sequencer import Outlet, Release, Sequencer
from gateways.settings import MarketSection
from gateways.system.kernel_buffers import unread_size
from gateways.wire.fix import codes, msg_types, tags
from gateways.wire.fix.codes import SIDES
from gateways.wire.fix.initiator import Initiator
from gateways.wire.journal_records import Mark

HEARTBEAT_S = 5
# The connection is dropped once this many bytes are waiting for the market to read them.
UNSENT_SIZE_MAX = 1024 * 1024
# A gap fill can swallow a MarketDataRequest, so one unanswered for this long is sent once more.
RESUBSCRIBE_NS = 2 * SECOND
# A quote with no update this long after an ISO filled against it is taken to be replenished.
REQUOTE_NS = SECOND

_ISO_PREFIX = "ISO-"
_MARKET_DATA_TYPES = (msg_types.MARKET_DATA_SNAPSHOT, msg_types.MARKET_DATA_INCREMENTAL_REFRESH)
_REJECT_TYPES = (
    msg_types.REJECT,
    msg_types.BUSINESS_MESSAGE_REJECT,
    msg_types.MARKET_DATA_REQUEST_REJECT,
)

log = structlog.get_logger()


@dataclass
class _PartlyFilledIso:
    """An ISO with fills but no final report: its first fill's MsgSeqNum, and fills by ExecID."""

    first_seq_num: int
    fills: dict[str, tuple[int, int]] = field(default_factory=dict)


class Connector(Outlet, asyncio.Protocol):
    """The connection to one away market. The same object serves each reconnection."""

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
        self._unanswered_symbols: set[str] = set()
        self._subscribed_ns = 0
        # When an ISO last filled in each symbol that has had no quote since.
        self._filled_ns: dict[str, int] = {}
        # The MsgSeqNum of each outstanding ISO, because a Reject names a message only by that.
        self._iso_seq_nums: dict[int, int] = {}
        self._partly_filled: dict[int, _PartlyFilledIso] = {}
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
            self._check_for_reset()
            self._on_message(message)
        self._check_for_reset()
        self._subscribe_to_new_symbols()
        self._sequencer.commit()

    def connection_lost(self, exc: Exception | None) -> None:
        connection = self._initiator.connection
        connection.close("The market closed the connection")
        log.warning("An away market is down", market=self.market.name, cause=connection.cause)
        # After "MsgSeqNum too low", one side has lost its numbers, so the next Logon resets them.
        self._must_reset = self._must_reset or "too low" in connection.cause
        self._transport = None
        self._sequencer.begin()
        self.withdraw_quotes()
        self._sequencer.commit()
        self.on_lost()

    def tick(self) -> None:
        """Do the timed work, within a batch: heartbeats, subscriptions, and ISOs not sent."""
        connection = self._initiator.connection
        connection.set_time(self._sequencer.steady_ns, self._sequencer.real_ns)
        if connection.is_silent() and self._transport and unread_size(self._transport):
            connection.note_peer_alive()
        connection.tick()
        self._subscribe_to_new_symbols()
        self._resubscribe_and_requote()
        while self._undeliverable:
            sent = self._undeliverable.pop()
            self._sequencer.submit(AwayReport(self.market.name, 0, sent.symbol, sent.iso))

    def log_out(self) -> None:
        self._initiator.connection.log_out("The exchange is stopping")

    def disconnect(self) -> None:
        if self._transport is not None:
            self._transport.close()

    def withdraw_quotes(self) -> None:
        """Remove this market's quotes from the engine, and forget the subscriptions."""
        self._books, self._unanswered_symbols, self._filled_ns = {}, set(), {}
        name = self.market.name
        for post in self._sequencer.engine.posts.values():
            if name in post.away_bids.by_market or name in post.away_asks.by_market:
                self._sequencer.submit(AwayQuote(name, post.symbol))

    def name(self) -> str:
        return self._stream

    def recover(self, events: list[Event]) -> None:
        """Discard a half-written message. An ISO that was not sent will time out."""
        self._initiator.session.drop_unfinished_message()

    def on_events(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is IsoSent and event.market == self.market.name:
                self._send_iso(event)
            elif type(event) is IsoReturned and event.market == self.market.name:
                self._iso_seq_nums.pop(event.iso, None)
                self._cancel_iso(event)

    def seal(self, marks: list[Mark]) -> Release | None:
        """Journal any change in the sequence numbers, and return what will write the output."""
        session = self._initiator.session
        output = self._initiator.take_output()
        next_in = min(
            [session.next_in, *(iso.first_seq_num for iso in self._partly_filled.values())]
        )
        if (next_in, session.next_out) != (self._mark.next_in, self._mark.next_out):
            next_out = session.next_out
            self._mark = Mark(self._stream, self.market.version, next_in, next_out, next_out)
            marks.append(self._mark)
        is_closed = self._initiator.connection.state == "closed"
        if self._transport is None or not (output or is_closed):
            return None
        return partial(_write, self._transport, output, is_closed)

    def _subscribe_to_new_symbols(self) -> None:
        """Subscribe to each symbol that has no subscription yet, if the session is logged on."""
        posts = self._sequencer.engine.posts
        if self._initiator.connection.state != "active" or len(self._books) == len(posts):
            return
        if not self._books:
            log.info("An away market is up", market=self.market.name)
        self._must_reset = False
        for symbol in [symbol for symbol in posts if symbol not in self._books]:
            self._books[symbol] = AwayBook()
            self._unanswered_symbols.add(symbol)
            self._subscribe(symbol)
        self._subscribed_ns = self._sequencer.steady_ns

    def _resubscribe_and_requote(self) -> None:
        """Repeat each unanswered subscription once, and resubmit quotes that outlasted a fill."""
        now_ns = self._sequencer.steady_ns
        if self._initiator.connection.state != "active":
            return
        while self._unanswered_symbols and now_ns - self._subscribed_ns >= RESUBSCRIBE_NS:
            self._subscribe(self._unanswered_symbols.pop())
        for symbol, filled_ns in list(self._filled_ns.items()):
            if now_ns - filled_ns >= REQUOTE_NS:
                self._submit_quote(symbol)

    def _subscribe(self, symbol: str) -> None:
        self._send(
            msg_types.MARKET_DATA_REQUEST,
            [
                (tags.MD_REQ_ID, symbol),
                (tags.SUBSCRIPTION_REQUEST_TYPE, fix_values.SUBSCRIBE),
                (tags.MARKET_DEPTH, fix_values.TOP_OF_BOOK),
                (tags.MD_UPDATE_TYPE, fix_values.FULL_REFRESH),
                (tags.NO_MD_ENTRY_TYPES, 2),
                (tags.MD_ENTRY_TYPE, fix_values.BID),
                (tags.MD_ENTRY_TYPE, fix_values.OFFER),
                (tags.NO_RELATED_SYM, 1),
                (tags.SYMBOL, symbol),
            ],
        )

    def _check_for_reset(self) -> None:
        if self._initiator.connection.was_reset:
            self._initiator.connection.was_reset = False
            self._forget_session()

    def _forget_session(self) -> None:
        """Report the partly filled ISOs as finished, because the sequence numbers were reset.

        Reports from the old sequence can no longer arrive. The fills that did arrive stand.
        """
        self._iso_seq_nums.clear()
        for iso in list(self._partly_filled):
            self._report_iso(iso)

    def _on_message(self, message: FixMessage) -> None:
        """Handle an ExecutionReport, a market data message or a reject."""
        message_type = text_field(message, tags.MSG_TYPE)
        if message_type == msg_types.EXECUTION_REPORT:
            self._on_execution_report(message)
            return
        symbol = text_field(message, tags.MD_REQ_ID) or text_field(message, tags.SYMBOL)
        self._unanswered_symbols.discard(symbol)
        if message_type in _MARKET_DATA_TYPES and symbol in self._books:
            self._books[symbol].update(message)
            self._submit_quote(symbol)
        elif message_type in _REJECT_TYPES:
            reason = text_field(message, tags.TEXT)
            log.warning("An away market refused", market=self.market.name, text=reason)
            rejected = int_field(message, tags.REF_SEQ_NUM)
            for iso in [iso for iso, seq_num in self._iso_seq_nums.items() if seq_num == rejected]:
                self._report_iso(iso)

    def _submit_quote(self, symbol: str) -> None:
        """Submit the market's quote in a symbol. If it is refused, withdraw the previous one."""
        self._filled_ns.pop(symbol, None)
        if not self._submit(self._books[symbol].quote(self.market.name, symbol)):
            self._sequencer.submit(AwayQuote(self.market.name, symbol))

    def _on_execution_report(self, report: FixMessage) -> None:
        """Record any fill in an ISO's ExecutionReport, and report the ISO if it is done."""
        cl_ord_id = text_field(report, tags.ORIG_CL_ORD_ID) or text_field(report, tags.CL_ORD_ID)
        digits = cl_ord_id.removeprefix(_ISO_PREFIX)
        if digits == cl_ord_id or not (digits.isascii() and digits.isdigit() and len(digits) < 19):
            return
        iso = int(digits)
        if fill := parse_fill(report):
            seq_num = int_field(report, tags.MSG_SEQ_NUM)
            exec_id = text_field(report, tags.EXEC_ID) or text_field(report, tags.MSG_SEQ_NUM)
            self._partly_filled.setdefault(iso, _PartlyFilledIso(seq_num)).fills[exec_id] = fill
            if (symbol := text_field(report, tags.SYMBOL)) in self._books:
                self._filled_ns[symbol] = self._sequencer.steady_ns
        if is_final(report):
            self._report_iso(iso)
        elif is_revision(report):
            log.warning("An away market revised a fill", market=self.market.name, order=cl_ord_id)

    def _report_iso(self, iso: int) -> None:
        """Submit an ISO's fills, which may be none, as its one `AwayReport`."""
        fills = tuple(self._partly_filled.pop(iso, _PartlyFilledIso(0)).fills.values())
        filled = sum(qty for qty, _ in fills)
        self._submit(AwayReport(self.market.name, filled, iso=iso, fills=fills))

    def _submit(self, command: AwayQuote | AwayReport) -> bool:
        """Submit a command and return whether it was accepted. A refusal is logged."""
        for event in self._sequencer.submit(command):
            if isinstance(event, Refused):
                log.warning("Ignored an away market", market=self.market.name, cause=event.text)
                return False
        return True

    def _send_iso(self, sent: IsoSent) -> None:
        if self._initiator.connection.state != "active":
            self._undeliverable.append(sent)
            return
        fields: list[tuple[int, object]] = [
            (tags.CL_ORD_ID, f"{_ISO_PREFIX}{sent.iso}"),
            (tags.HANDL_INST, codes.AUTOMATED_EXECUTION),
            (tags.SYMBOL, sent.symbol),
            (tags.SIDE, SIDES[sent.side]),
            (tags.ORDER_QTY, sent.qty),
            (tags.ORD_TYPE, codes.LIMIT),
            (tags.PRICE, format_price(sent.price)),
            (tags.TIME_IN_FORCE, fix_values.IMMEDIATE_OR_CANCEL),
            (tags.EXEC_INST, fix_values.INTERMARKET_SWEEP),
        ]
        self._iso_seq_nums[sent.iso] = self._initiator.session.next_out
        self._send_order(msg_types.NEW_ORDER_SINGLE, fields)

    def _cancel_iso(self, returned: IsoReturned) -> None:
        """Send an OrderCancelRequest for an ISO, if it came back because it timed out."""
        iso = self._sequencer.engine.posts[returned.symbol].isos.get(returned.iso)
        if iso is not None and iso.timed_out and self._initiator.connection.state == "active":
            fields: list[tuple[int, object]] = [
                (tags.CL_ORD_ID, f"CXL-{iso.id}"),
                (tags.ORIG_CL_ORD_ID, f"{_ISO_PREFIX}{iso.id}"),
                (tags.SYMBOL, returned.symbol),
                (tags.SIDE, SIDES["buy" if iso.order.is_buy else "sell"]),
                (tags.ORDER_QTY, iso.qty),
            ]
            self._send_order(msg_types.ORDER_CANCEL_REQUEST, fields)

    def _send_order(self, message_type: str, fields: list[tuple[int, object]]) -> None:
        """Send an order message, adding its TransactTime."""
        transact_time = self._initiator.timestamp(self._sequencer.real_ns)
        self._send(message_type, [*fields, (tags.TRANSACT_TIME, transact_time)])

    def _send(self, message_type: str, fields: list[tuple[int, object]]) -> None:
        self._initiator.send(message_type, fields, self._sequencer.real_ns)


def _write(transport: asyncio.Transport, output: bytes, is_closed: bool) -> None:
    """Write released output, then close if the session has ended or the market is not reading."""
    if transport.is_closing():
        return
    transport.write(output)
    if transport.get_write_buffer_size() > UNSENT_SIZE_MAX:
        transport.abort()
    elif is_closed:
        transport.close()
