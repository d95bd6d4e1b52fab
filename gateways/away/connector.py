"""The FIX session with one real away market: quotes come in, and ISOs go out (Rule 126A-AEMI).

A `Connector` is both an asyncio protocol and an outlet of the sequencer. Once logged on, it
subscribes to the top of book in every symbol, and submits each update as an `AwayQuote` command. It
sends each `IsoSent` event for its market as an immediate-or-cancel limit order with ClOrdID
`ISO-<id>`. `Executions` turns that order's reports into commands. If the engine times the ISO out
before its final report, the connector asks the market to cancel.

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
from functools import partial
from typing import cast

import structlog
from simplefix import FixMessage

from exchange.model.commands import AwayQuote, AwayReport, Command
from exchange.model.events import Event, IsoReturned, IsoSent, Refused
from exchange.model.prices import format_price
from exchange.model.terms import ShortSale
from exchange.model.times import SECOND
from gateways.away import fix_values
from gateways.away.book import AwayBook
from gateways.away.executions import ISO_PREFIX, Executions
from gateways.away.firmness import IS_SESSION_OPEN
from gateways.away.messages import Entry, group_entries, int_field, text_field
from gateways.sequencer import Outlet, Release, Sequencer
from gateways.settings import MarketSection
from gateways.system.kernel_buffers import unread_size
from gateways.wire.fix import codes, msg_types, tags, versions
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
# The status of only this many of a market's trading sessions is kept.
TRADING_SESSIONS_MAX = 64

_CLOSED_BY_MARKET = "The market closed the connection"
_REJECT_TYPES = (
    msg_types.REJECT,
    msg_types.BUSINESS_MESSAGE_REJECT,
    msg_types.MARKET_DATA_REQUEST_REJECT,
)

log = structlog.get_logger()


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
        self._version = versions.BY_NAME[market.version]
        self._must_reset = versions.BY_NAME.get(self._mark.label) != self._version
        self._transport: asyncio.Transport | None = None
        self._books: dict[str, AwayBook] = {}
        # By TradingSessionID, whether the market has said that the session is open.
        self._is_session_open: dict[str, bool] = {}
        self._unanswered_symbols: set[str] = set()
        self._subscribed_ns = 0
        # When an ISO last filled in each symbol that has had no quote since.
        self._filled_ns: dict[str, int] = {}
        # The MsgSeqNum of each outstanding ISO, because a Reject names a message only by that.
        self._iso_seq_nums: dict[int, int] = {}
        self._executions = Executions(sequencer.engine, market.name, self._submit)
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
        connection.close(self._cause_of_loss(exc))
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
        self._is_session_open = {}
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
        next_in = self._executions.first_unreported_seq_num() or session.next_in
        if (next_in, session.next_out) != (self._mark.next_in, self._mark.next_out):
            next_out = session.next_out
            self._mark = Mark(self._stream, self.market.version, next_in, next_out, next_out)
            marks.append(self._mark)
        is_closed = self._initiator.connection.state == "closed"
        if self._transport is None or not (output or is_closed):
            return None
        return partial(_write, self._transport, output, is_closed)

    def _cause_of_loss(self, error: Exception | None) -> str:
        """Return why the connection ended, with the likely remedy if the Logon had no answer."""
        cause = f"{_CLOSED_BY_MARKET} ({error})" if error and str(error) else _CLOSED_BY_MARKET
        if self._initiator.connection.has_received:
            return cause
        if self.market.uses_tls:
            return f"{cause} before its Logon; it may want a tls_certificate that it trusts"
        return f"{cause} before its Logon; if it uses TLS, set tls_ca or tls"

    def _subscribe_to_new_symbols(self) -> None:
        """Subscribe to each symbol that has no subscription yet, if the session is logged on."""
        posts = self._sequencer.engine.posts
        if self._initiator.connection.state != "active" or len(self._books) == len(posts):
            return
        if not self._books:
            log.info("An away market is up", market=self.market.name)
        self._must_reset = False
        for symbol in [symbol for symbol in posts if symbol not in self._books]:
            self._books[symbol] = AwayBook(self._version)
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
        if self.market.security_status:
            self._send(
                msg_types.SECURITY_STATUS_REQUEST,
                [
                    (tags.SECURITY_STATUS_REQ_ID, symbol),
                    (tags.SYMBOL, symbol),
                    (tags.SUBSCRIPTION_REQUEST_TYPE, fix_values.SUBSCRIBE),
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
        self._executions.finish_all()

    def _on_message(self, message: FixMessage) -> None:
        """Handle an ExecutionReport, market data, a status or a reject."""
        message_type = text_field(message, tags.MSG_TYPE)
        symbol = text_field(message, tags.SYMBOL)
        if message_type == msg_types.EXECUTION_REPORT:
            if self._executions.on_report(message) and symbol in self._books:
                self._filled_ns[symbol] = self._sequencer.steady_ns
        elif message_type == msg_types.MARKET_DATA_SNAPSHOT:
            self._on_snapshot(message)
        elif message_type == msg_types.MARKET_DATA_INCREMENTAL_REFRESH:
            self._on_refresh(message)
        elif message_type == msg_types.SECURITY_STATUS:
            status = text_field(message, tags.SECURITY_TRADING_STATUS)
            if symbol in self._books and self._books[symbol].apply_status(status):
                self._submit_quote(symbol)
        elif message_type == msg_types.TRADING_SESSION_STATUS:
            self._on_trading_session_status(message)
        elif message_type in _REJECT_TYPES:
            self._unanswered_symbols.discard(text_field(message, tags.MD_REQ_ID))
            reason = text_field(message, tags.TEXT)
            log.warning("An away market refused", market=self.market.name, text=reason)
            rejected = int_field(message, tags.REF_SEQ_NUM)
            for iso in [iso for iso, seq_num in self._iso_seq_nums.items() if seq_num == rejected]:
                self._executions.finish(iso)

    def _on_snapshot(self, message: FixMessage) -> None:
        symbol = text_field(message, tags.MD_REQ_ID) or text_field(message, tags.SYMBOL)
        if symbol in self._books:
            status = text_field(message, tags.MD_SECURITY_TRADING_STATUS)
            self._books[symbol].apply_snapshot(group_entries(message, tags.MD_ENTRY_TYPE), status)
            self._unanswered_symbols.discard(symbol)
            self._submit_quote(symbol)

    def _on_refresh(self, message: FixMessage) -> None:
        """Update the market's books from a MarketDataIncrementalRefresh, and submit their quotes.

        An entry that names no symbol is for the symbol of the entry before it.
        """
        symbol = requested = text_field(message, tags.MD_REQ_ID)
        by_symbol: dict[str, list[Entry]] = {}
        for entry in group_entries(message, tags.MD_UPDATE_ACTION):
            named = entry.get(tags.SYMBOL, symbol)
            symbol = named if named in self._books else requested
            by_symbol.setdefault(symbol, []).append(entry)
        for symbol, entries in by_symbol.items():
            if symbol in self._books:
                self._books[symbol].apply_refresh(entries)
                self._unanswered_symbols.discard(symbol)
                self._submit_quote(symbol)

    def _on_trading_session_status(self, message: FixMessage) -> None:
        """Withdraw or restore every quote, if the market as a whole has closed or opened."""
        sessions, was_open = self._is_session_open, self._is_open()
        session = text_field(message, tags.TRADING_SESSION_ID)
        is_open = IS_SESSION_OPEN.get(text_field(message, tags.TRAD_SES_STATUS))
        if is_open is not None and (session in sessions or len(sessions) < TRADING_SESSIONS_MAX):
            sessions[session] = is_open
        if self._is_open() != was_open:
            for symbol in self._books:
                self._submit_quote(symbol)

    def _is_open(self) -> bool:
        """Whether one of the market's trading sessions is open, or it has told of none."""
        return not self._is_session_open or any(self._is_session_open.values())

    def _submit_quote(self, symbol: str) -> None:
        """Submit the market's quote in a symbol. If it is refused, withdraw the previous one."""
        self._filled_ns.pop(symbol, None)
        name = self.market.name
        if not (self._is_open() and self._submit(self._books[symbol].quote(name, symbol))):
            self._sequencer.submit(AwayQuote(name, symbol))

    def _submit(self, command: Command) -> bool:
        """Submit a command and return whether it was accepted.

        A refusal is logged, unless the market has only repeated itself.
        """
        for event in self._sequencer.submit(command):
            if isinstance(event, Refused):
                if event.code != "duplicate":
                    log.warning("Ignored an away market", market=self.market.name, cause=event.text)
                return False
        return True

    def _send_iso(self, sent: IsoSent) -> None:
        if self._initiator.connection.state != "active":
            self._undeliverable.append(sent)
            return
        fields: list[tuple[int, object]] = [
            (tags.CL_ORD_ID, f"{ISO_PREFIX}{sent.iso}"),
            (tags.HANDL_INST, codes.AUTOMATED_EXECUTION),
            (tags.SYMBOL, sent.symbol),
            (tags.SIDE, _side_code(sent.side == "buy", sent.short_sale)),
            (tags.LOCATE_REQD, None if sent.short_sale == "no" else fix_values.NO_LOCATE),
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
                (tags.ORIG_CL_ORD_ID, f"{ISO_PREFIX}{iso.id}"),
                (tags.SYMBOL, returned.symbol),
                (tags.SIDE, _side_code(iso.order.is_buy, iso.short_sale)),
                (tags.ORDER_QTY, iso.qty),
            ]
            self._send_order(msg_types.ORDER_CANCEL_REQUEST, fields)

    def _send_order(self, message_type: str, fields: list[tuple[int, object]]) -> None:
        """Send an order message, adding its TransactTime."""
        transact_time = self._initiator.timestamp(self._sequencer.real_ns)
        self._send(message_type, [*fields, (tags.TRANSACT_TIME, transact_time)])

    def _send(self, message_type: str, fields: list[tuple[int, object]]) -> None:
        self._initiator.send(message_type, fields, self._sequencer.real_ns)


def _side_code(is_buy: bool, short_sale: ShortSale) -> bytes:
    """Return an ISO's Side (54).

    Buy minus and sell plus go as a plain buy and sell: the ISO's price has passed their test here.
    """
    if short_sale != "no":
        return SIDES[short_sale]
    return SIDES["buy" if is_buy else "sell"]


def _write(transport: asyncio.Transport, output: bytes, is_closed: bool) -> None:
    """Write released output, then close if the session has ended or the market is not reading."""
    if transport.is_closing():
        return
    transport.write(output)
    if transport.get_write_buffer_size() > UNSENT_SIZE_MAX:
        transport.abort()
    elif is_closed:
        transport.close()
