"""Sending one symbol's market data and status to all who subscribe to it over FIX.

Events only note what has changed. At the end of the batch, each trade and each change of status is
sent in turn, and then the book as the batch has left it. Subscriptions of the same depth and sides
share a `SubscriptionGroup`, so each message's entries are worked out once.
"""

from typing import Final, final

from exchange.model.events import Event, Printed, StateChanged
from exchange.model.narration import WORDINGS
from exchange.state.post import Post
from gateways.fix.book_entries import (
    BID,
    NEW,
    OFFER,
    TRADE,
    BookChanges,
    BookEntries,
    MarketDataEntry,
)
from gateways.fix.member_session import MemberSession
from gateways.fix.replies import Reply
from gateways.fix.split_refreshes import split_full, split_incremental
from gateways.sequencer import Sequencer
from gateways.wire.fix import msg_types, tags
from gateways.wire.fix.session import FixSession
from gateways.wire.fix.versions import FIX_50_SP2
from gateways.wire.fix.writer import FixWriter, TimestampFormatter

# SecurityTradingStatus (326).
_OPENING_DELAY: Final = 1
_TRADING_HALT: Final = 2
_READY_TO_TRADE: Final = 17
_NOT_AVAILABLE: Final = 18
_PRE_OPEN: Final = 21
_STATUSES: Final = {
    "open": _READY_TO_TRADE,
    "halted": _TRADING_HALT,
    "closed": _NOT_AVAILABLE,
    "preopen": _PRE_OPEN,
}

# The digits that MsgSeqNum can gain over the parts of one refresh.
_NUMBER_GROWTH_MAX: Final = 2
_NO_ENTRIES: Final[list[MarketDataEntry]] = []

_out: Final = FixWriter()


@final
class Subscription:
    """One symbol of one request. If `kinds` has no MDEntryType, it is for the symbol's status."""

    def __init__(
        self,
        member_session: MemberSession,
        reply: Reply,
        symbol: str,
        kinds: set[bytes],
        depth: int,
        is_incremental: bool,
    ) -> None:
        self.member_session: Final = member_session
        self.reply: Final = reply
        # The fields that every message to the subscription begins with.
        self.opening: Final[bytes] = reply.opening
        self.symbol: Final = symbol
        self.is_for_status: Final = not kinds
        self.has_trades: Final = TRADE in kinds
        self.is_incremental: Final = is_incremental
        # The depth of bids and the depth of offers.
        self.depths: Final = (depth if BID in kinds else 0, depth if OFFER in kinds else 0)


@final
class MarketDataSender:
    """Writes market data to sessions, as transient messages. Call `finish` after the last."""

    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer: Final = sequencer
        self._timestamps: Final = TimestampFormatter(tags.TRANSACT_TIME)
        self._sessions: Final[list[FixSession]] = []

    def send_full(self, subscription: Subscription, entries: bytes) -> None:
        """Send a full refresh. Levels that do not fit it follow in incremental refreshes."""
        session = self._begin(subscription)
        out = session.begin(msg_types.MARKET_DATA_SNAPSHOT_BYTES)
        out.verbatim(subscription.opening)
        out.text(tags.SYMBOL, subscription.symbol)
        if session.dictionary.version >= FIX_50_SP2:
            out.value(tags.LAST_UPDATE_TIME, self._timestamps.value(self._sequencer.now_ns))
        rest = b""
        if len(entries) > session.size_left():
            entries, rest = split_full(entries, subscription.symbol, session.size_left())
        out.verbatim(entries)
        session.send()
        if len(rest):
            self.send_incremental(subscription, rest)

    def send_incremental(self, subscription: Subscription, entries: bytes) -> None:
        """Send an incremental refresh, as several if it does not fit the MaxMessageSize."""
        session = self._begin(subscription)
        out = _begin_incremental(session, subscription)
        if len(entries) > session.size_left():
            parts = split_incremental(entries, session.size_left() - _NUMBER_GROWTH_MAX)
            entries = parts.pop()
            for part in parts:
                out.verbatim(part)
                session.send()
                out = _begin_incremental(session, subscription)
        out.verbatim(entries)
        session.send()

    def send_status(
        self, subscription: Subscription, state: StateChanged, is_unsolicited: bool
    ) -> None:
        session = self._begin(subscription)
        is_42 = session.dictionary.is_42
        status = _STATUSES["closed" if is_42 and state.phase == "preopen" else state.phase]
        out = session.begin(msg_types.SECURITY_STATUS_BYTES)
        out.verbatim(subscription.opening)
        out.text(tags.SYMBOL, subscription.symbol)
        out.value(tags.UNSOLICITED_INDICATOR, b"Y" if is_unsolicited else b"N")
        out.number(
            tags.SECURITY_TRADING_STATUS,
            _OPENING_DELAY if state.reason == "delayed_opening" else status,
        )
        out.verbatim(self._timestamps.field(state.time_ns))
        text = ""
        if not is_42:
            words = WORDINGS[self._sequencer.engine.posts[subscription.symbol].rule_set.name]
            reason = words.reasons[state.reason]
            text = f"{words.auto_ex} is {'on' if state.auto_ex else 'off'}{reason}"
        subscription.reply.send_with_text(out, text)

    def finish(self) -> None:
        """Drop any half-written message, and return the sessions to journaling what they send."""
        for session in self._sessions:
            session.drop_unfinished_message()
            session.set_transient(False)
        self._sessions.clear()
        _out.take()

    def _begin(self, subscription: Subscription) -> FixSession:
        """Return a subscription's session, set to send transient messages."""
        session = subscription.member_session.touch(self._sequencer.real_ns)
        if not session.is_transient:
            session.set_transient(True)
            self._sessions.append(session)
        return session


@final
class SubscriptionGroup:
    """The subscriptions to the same depth and sides, and the entries that they were last sent."""

    def __init__(self, depths: tuple[int, int]) -> None:
        self.subscriptions: Final[list[Subscription]] = []
        bid_depth, offer_depth = depths
        self._bid_depth: Final = bid_depth
        self._offer_depth: Final = offer_depth
        self._bids = _NO_ENTRIES
        self._offers = _NO_ENTRIES
        self._encoded: bytes | None = None

    def update(self, book: BookEntries, post: Post) -> BookChanges:
        """Bring the entries up to date with the book, and return what has changed."""
        bids, offers = book.shown(post, max(self._bid_depth, self._offer_depth))
        changes = BookChanges()
        if self._bid_depth:
            changes.add_side(self._bids, bids)
            self._bids = bids
        if self._offer_depth:
            changes.add_side(self._offers, offers)
            self._offers = offers
        if changes.count():
            self._encoded = None
        return changes

    def level_count(self) -> int:
        return len(self._bids) + len(self._offers)

    def full_refresh(self, trade: MarketDataEntry | None) -> bytes:
        """Return the encoded NoMDEntries group of a full refresh, with a trade last if given."""
        if self._encoded is None:
            for entry in self._bids + self._offers:
                _out.verbatim(entry.encoded)
            self._encoded = _out.take()
        _out.number(tags.NO_MD_ENTRIES, self.level_count() + (0 if trade is None else 1))
        _out.verbatim(self._encoded)
        if trade is not None:
            _out.verbatim(trade.encoded)
        return _out.take()


@final
class Subscribers:
    """One symbol's subscriptions, and the changes that have yet to be sent to them."""

    def __init__(self, symbol: str, sender: MarketDataSender) -> None:
        self.symbol: Final = symbol
        self.book: Final = BookEntries()
        # The batch's trades and changes of status, and whether anything at all is to be sent.
        self.pending_events: Final[list[Event]] = []
        self.is_due = False
        self._sender: Final = sender
        self._groups: Final[dict[tuple[int, int], SubscriptionGroup]] = {}
        self._status_subscriptions: Final[list[Subscription]] = []

    def is_empty(self) -> bool:
        return not self._groups and not self._status_subscriptions

    def add(self, subscription: Subscription, post: Post) -> int:
        """Add a subscription, send its first message, and return a measure of the work done."""
        if self.is_due:
            self.publish(post)
        if subscription.is_for_status:
            self._status_subscriptions.append(subscription)
            state = post.state
            now = StateChanged(post.ledger.now_ns, "", state.phase, state.auto_ex, post.reason)
            self._sender.send_status(subscription, now, False)
            return 1
        group = self._groups.get(subscription.depths)
        if group is None:
            group = self._groups[subscription.depths] = SubscriptionGroup(subscription.depths)
            group.update(self.book, post)
        group.subscriptions.append(subscription)
        sale = post.ledger.sales.get(post.last_trade_id) if subscription.has_trades else None
        trade = None if sale is None else MarketDataEntry(TRADE, sale.price, sale.qty)
        self._sender.send_full(subscription, group.full_refresh(trade))
        return 1 + group.level_count()

    def remove(self, subscription: Subscription) -> None:
        if subscription.is_for_status:
            self._status_subscriptions.remove(subscription)
            return
        group = self._groups[subscription.depths]
        group.subscriptions.remove(subscription)
        if not group.subscriptions:
            del self._groups[subscription.depths]

    def publish(self, post: Post) -> None:
        """Send all that has happened in the symbol since the last call."""
        pending_events = list(self.pending_events)
        self.pending_events.clear()
        self.is_due = False
        for event in pending_events:
            if isinstance(event, Printed):
                self._send_trade(MarketDataEntry(TRADE, event.price, event.qty))
            elif isinstance(event, StateChanged):
                for subscription in self._status_subscriptions:
                    self._sender.send_status(subscription, event, True)
        for group in self._groups.values():
            changes = group.update(self.book, post)
            if changes.count():
                changes.write(_out, self.symbol)
                self._send(group, _out.take(), None)

    def _send_trade(self, trade: MarketDataEntry) -> None:
        _out.number(tags.NO_MD_ENTRIES, 1)
        trade.write_update(_out, NEW, self.symbol)
        incremental = _out.take()
        for group in self._groups.values():
            self._send(group, incremental, trade)

    def _send(
        self, group: SubscriptionGroup, incremental: bytes, trade: MarketDataEntry | None
    ) -> None:
        """Send an update to a group's subscriptions, as the kind of refresh that each asked for."""
        full = b""
        for subscription in group.subscriptions:
            if trade is not None and not subscription.has_trades:
                continue
            if subscription.is_incremental:
                self._sender.send_incremental(subscription, incremental)
            else:
                full = full or group.full_refresh(trade)
                self._sender.send_full(subscription, full)


def _begin_incremental(session: FixSession, subscription: Subscription) -> FixWriter:
    out = session.begin(msg_types.MARKET_DATA_INCREMENTAL_REFRESH_BYTES)
    out.verbatim(subscription.opening)
    return out
