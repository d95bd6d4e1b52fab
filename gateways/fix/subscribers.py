"""Sending one symbol's market data and status to all who subscribe to it over FIX.

Events only note what has changed. At the end of the batch, each trade and each change of status is
sent in turn, and then the book as the batch has left it. Subscriptions of the same depth and sides
share a `View`, so each message's entries are worked out once.
"""

from typing import Final, final

from exchange.model.events import Event, Printed, StateChanged
from exchange.model.narration import REASONS
from exchange.state.post import Post
from gateways.fix.book_entries import BID, NEW, OFFER, TRADE, BookEntries, Changes, Entry
from gateways.fix.member_session import Account
from gateways.sequencer import Sequencer
from gateways.wire.fix.session import Session
from gateways.wire.fix.writer import Timestamps, Writer

# SecurityTradingStatus (326).
_STATUSES: Final = {"open": 17, "halted": 2, "closed": 18, "preopen": 21}
_OPENING_DELAY: Final = 1
_NO_ENTRIES: Final[list[Entry]] = []

_out: Final = Writer()


@final
class Subscription:
    """One symbol of one request. With no kinds of entry, it is to the symbol's status."""

    def __init__(
        self,
        account: Account,
        name: bytes,
        symbol: str,
        kinds: set[bytes],
        depth: int,
        is_incremental: bool,
    ) -> None:
        self.account: Final = account
        self.name: Final = name
        self.symbol: Final = symbol
        self.is_to_status: Final = not kinds
        self.has_trades: Final = TRADE in kinds
        self.is_incremental: Final = is_incremental
        # Its depth in bids, and in offers.
        self.depths: Final = (depth if BID in kinds else 0, depth if OFFER in kinds else 0)


@final
class Messages:
    """Writes market data to sessions, as transient messages. Call `finish` after the last."""

    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer: Final = sequencer
        self._timestamps: Final = Timestamps()
        self._sessions: Final[list[Session]] = []

    def send_full(self, subscription: Subscription, entries: bytes) -> None:
        session = self._begin(subscription)
        out = session.begin(b"W")
        out.value(262, subscription.name)
        out.text(55, subscription.symbol)
        if session.dictionary.is_fixt:
            out.value(779, self._timestamps.spell(self._sequencer.now_ns))
        out.verbatim(entries)
        session.send()

    def send_incremental(self, subscription: Subscription, entries: bytes) -> None:
        session = self._begin(subscription)
        out = session.begin(b"X")
        out.value(262, subscription.name)
        out.verbatim(entries)
        session.send()

    def send_status(self, subscription: Subscription, state: StateChanged, is_news: bool) -> None:
        session = self._begin(subscription)
        is_42 = session.dictionary.is_42
        status = _STATUSES["closed" if is_42 and state.phase == "preopen" else state.phase]
        out = session.begin(b"f")
        out.value(324, subscription.name)
        out.text(55, subscription.symbol)
        out.value(325, b"Y" if is_news else b"N")
        out.number(326, _OPENING_DELAY if state.reason == "delayed_opening" else status)
        out.value(60, self._timestamps.spell(state.time_ns))
        if not is_42:
            out.text(58, f"Auto-ex is {'on' if state.auto_ex else 'off'}{REASONS[state.reason]}")
        session.send()

    def finish(self) -> None:
        """Let the sessions go back to messages that the journal must keep."""
        for session in self._sessions:
            session.abandon()
            session.set_transient(False)
        self._sessions.clear()
        _out.take()

    def _begin(self, subscription: Subscription) -> Session:
        session = subscription.account.touch(self._sequencer.real_ns)
        if not session.is_transient:
            session.set_transient(True)
            self._sessions.append(session)
        return session


@final
class View:
    """The subscriptions to the same depth and sides, and the entries that they last got."""

    def __init__(self, depths: tuple[int, int]) -> None:
        self.subscriptions: Final[list[Subscription]] = []
        self._bid_depth: Final = depths[0]
        self._offer_depth: Final = depths[1]
        self._bids = _NO_ENTRIES
        self._offers = _NO_ENTRIES
        self._spelled: bytes | None = None

    def update(self, book: BookEntries, post: Post) -> Changes:
        """Follow the book, and return what has changed."""
        bids, offers = book.shown(post, max(self._bid_depth, self._offer_depth))
        changes = Changes()
        if self._bid_depth:
            changes.add_side(self._bids, bids)
            self._bids = bids
        if self._offer_depth:
            changes.add_side(self._offers, offers)
            self._offers = offers
        if changes.count():
            self._spelled = None
        return changes

    def level_count(self) -> int:
        return len(self._bids) + len(self._offers)

    def full_refresh(self, trade: Entry | None) -> bytes:
        """The group of entries of a full refresh."""
        if self._spelled is None:
            for entry in self._bids + self._offers:
                _out.verbatim(entry.spelled)
            self._spelled = _out.take()
        _out.number(268, self.level_count() + (0 if trade is None else 1))
        _out.verbatim(self._spelled)
        if trade is not None:
            _out.verbatim(trade.spelled)
        return _out.take()


@final
class Subscribers:
    """One symbol's subscriptions, and what they have yet to be told."""

    def __init__(self, symbol: str, messages: Messages) -> None:
        self.symbol: Final = symbol
        self.book: Final = BookEntries()
        # The batch's trades and changes of status, and whether anything at all is to be sent.
        self.news: Final[list[Event]] = []
        self.is_due = False
        self._messages: Final = messages
        self._views: Final[dict[tuple[int, int], View]] = {}
        self._to_status: Final[list[Subscription]] = []

    def is_empty(self) -> bool:
        return not self._views and not self._to_status

    def add(self, subscription: Subscription, post: Post) -> int:
        """Send a new subscription its first message. Returns the number of its entries."""
        if self.is_due:
            self.publish(post)
        if subscription.is_to_status:
            self._to_status.append(subscription)
            state = post.state
            now = StateChanged(post.ledger.now_ns, "", state.phase, state.auto_ex, post.reason)
            self._messages.send_status(subscription, now, False)
            return 1
        view = self._views.get(subscription.depths)
        if view is None:
            view = self._views[subscription.depths] = View(subscription.depths)
            view.update(self.book, post)
        view.subscriptions.append(subscription)
        sale = post.ledger.sales.get(post.last_trade_id) if subscription.has_trades else None
        trade = None if sale is None else Entry(TRADE, sale.price, sale.qty)
        self._messages.send_full(subscription, view.full_refresh(trade))
        return 1 + view.level_count()

    def remove(self, subscription: Subscription) -> None:
        if subscription.is_to_status:
            self._to_status.remove(subscription)
            return
        view = self._views[subscription.depths]
        view.subscriptions.remove(subscription)
        if not view.subscriptions:
            del self._views[subscription.depths]

    def publish(self, post: Post) -> None:
        """Send all that has happened in the symbol since the last call."""
        news = list(self.news)
        self.news.clear()
        self.is_due = False
        for event in news:
            if isinstance(event, Printed):
                self._send_trade(Entry(TRADE, event.price, event.qty))
            elif isinstance(event, StateChanged):
                for subscription in self._to_status:
                    self._messages.send_status(subscription, event, True)
        for view in self._views.values():
            changes = view.update(self.book, post)
            if changes.count():
                changes.write(_out, self.symbol)
                self._send(view, _out.take(), None)

    def _send_trade(self, trade: Entry) -> None:
        _out.number(268, 1)
        trade.write_update(_out, NEW, self.symbol)
        incremental = _out.take()
        for view in self._views.values():
            self._send(view, incremental, trade)

    def _send(self, view: View, incremental: bytes, trade: Entry | None) -> None:
        full = b""
        for subscription in view.subscriptions:
            if trade is not None and not subscription.has_trades:
                continue
            if subscription.is_incremental:
                self._messages.send_incremental(subscription, incremental)
            else:
                full = full or view.full_refresh(trade)
                self._messages.send_full(subscription, full)
