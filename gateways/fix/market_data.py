"""Requests for market data and security status. A subscription ends with its connection."""

from itertools import islice
from typing import Final, final

from exchange.model.events import Event, Printed, StateChanged
from exchange.model.hot_types import FILED, PUBLISHED
from exchange.model.refusal import some_of
from exchange.trading.book_view import LEVELS_SHOWN_MAX
from gateways.fix.book_entries import BID, OFFER, TRADE
from gateways.fix.member_session import Account
from gateways.fix.rejects import ID_SIZE_MAX, over_rate
from gateways.fix.subscribers import Messages, Subscribers, Subscription
from gateways.sequencer import Sequencer
from gateways.wire.fix import admin
from gateways.wire.fix.message import Message
from gateways.wire.fix.session import Session

# For each session: in all, counting each symbol of each request; and to any one symbol.
SUBSCRIPTIONS_MAX: Final = 20_000
SYMBOL_SUBSCRIPTIONS_MAX: Final = 8
# SubscriptionRequestType (263).
_SUBSCRIBE: Final = "1"
_UNSUBSCRIBE: Final = "2"
# MDReqRejReason (281).
_UNKNOWN_SYMBOL: Final = 0
_DUPLICATE_ID: Final = 1
_INSUFFICIENT_BANDWIDTH: Final = 2
_UNSUPPORTED_AGGREGATION: Final = 7
_UNSUPPORTED_ENTRY_TYPE: Final = 8

# A request's MsgType and ID.
_Key = tuple[str, bytes]


@final
class _OwnSubscriptions:
    """Those of one session."""

    def __init__(self) -> None:
        self.by_request: Final[dict[_Key, list[Subscription]]] = {}
        self.count_by_symbol: Final[dict[str, int]] = {}
        self.count = 0

    def tally(self, symbol: str, change: int) -> None:
        self.count += change
        self.count_by_symbol[symbol] = self.count_by_symbol.get(symbol, 0) + change


@final
class MarketData:
    def __init__(self, sequencer: Sequencer) -> None:
        self.is_wanted = False
        self._sequencer: Final = sequencer
        self._messages: Final = Messages(sequencer)
        self._by_symbol: Final[dict[str, Subscribers]] = {}
        self._by_member: Final[dict[str, _OwnSubscriptions]] = {}
        # The symbols that have something to publish at the end of the batch.
        self._due: Final[list[Subscribers]] = []

    def take(self, account: Account, request: Message, is_over_rate: bool) -> None:
        """Answer a MarketDataRequest or a SecurityStatusRequest."""
        name = request.value(262 if request.type == "V" else 324)[:ID_SIZE_MAX]
        own = self._by_member.setdefault(account.session.member, _OwnSubscriptions())
        key = request.type, name
        if request.text(263) == _UNSUBSCRIBE:
            self._end(own, own.by_request.pop(key, []))
        elif is_over_rate:
            _refuse(
                account.session, request, name, _INSUFFICIENT_BANDWIDTH, over_rate(account).text
            )
        else:
            symbols = list(dict.fromkeys([entry.text(55) for entry in request.entries(55)]))
            kinds = {entry.value(269) for entry in request.entries(269)}
            problem = self._problem_with(request, symbols, kinds, own, key)
            if problem is None:
                self._grant(account, request, symbols, kinds, key)
            else:
                _refuse(account.session, request, name, problem[0], problem[1])

    def forget(self, account: Account) -> None:
        """End all of a session's subscriptions."""
        own = self._by_member.pop(account.session.member, None)
        if own is not None:
            for subscriptions in own.by_request.values():
                self._end(own, subscriptions)

    def end_all(self, account: Account, text: str) -> None:
        """End all of a session's subscriptions, and send a reject for each of their requests."""
        own = self._by_member.get(account.session.member)
        for message_type, name in [] if own is None else list(own.by_request):
            session = account.touch(self._sequencer.real_ns)
            if message_type == "V":
                _send_request_reject(session, name, _INSUFFICIENT_BANDWIDTH, text)
            else:
                out = session.begin(b"j")
                out.text(372, message_type)
                out.value(379, name)
                out.number(380, admin.OTHER)
                out.text(58, text)
                session.send()
        self.forget(account)

    def hear(self, heard: list[Event]) -> None:
        """Note what the events have changed, for `publish`."""
        for event in heard:
            kind = type(event)
            if kind is FILED or kind is PUBLISHED or kind is Printed or kind is StateChanged:
                subscribers = self._by_symbol.get(event.symbol)
                if subscribers is not None and _note(subscribers, event) and not subscribers.is_due:
                    subscribers.is_due = True
                    self._due.append(subscribers)

    def publish(self) -> None:
        """Tell subscribers what the batch has changed. A fault in one symbol spares the others."""
        for subscribers in self._due:
            try:
                subscribers.publish(self._sequencer.venue.posts[subscribers.symbol])
            except Exception as error:
                self._messages.finish()
                self._sequencer.contain("fix", error)
        if self._due:
            self._due.clear()
            self._messages.finish()

    def _grant(
        self, account: Account, request: Message, symbols: list[str], kinds: set[bytes], key: _Key
    ) -> None:
        """Send the first message for each symbol, and keep the subscriptions if any are wanted."""
        own = self._by_member[account.session.member]
        asked_depth: int = request.number(264)
        depth = min(max(0, asked_depth) or LEVELS_SHOWN_MAX, LEVELS_SHOWN_MAX)
        is_lasting, is_incremental = request.text(263) == _SUBSCRIBE, request.number(265) != 0
        try:
            for symbol in symbols:
                subscription = Subscription(account, key[1], symbol, kinds, depth, is_incremental)
                subscribers = self._by_symbol.get(symbol) if is_lasting else None
                subscribers = subscribers or Subscribers(symbol, self._messages)
                post = self._sequencer.venue.posts[symbol]
                self._sequencer.work += subscribers.add(subscription, post)
                if is_lasting:
                    self._by_symbol[symbol] = subscribers
                    own.by_request.setdefault(key, []).append(subscription)
                    own.tally(symbol, 1)
                    self.is_wanted = True
        finally:
            self._messages.finish()

    def _problem_with(
        self,
        request: Message,
        symbols: list[str],
        kinds: set[bytes],
        own: _OwnSubscriptions,
        key: _Key,
    ) -> tuple[int, str] | None:
        """Why a request is refused, if it is: MDReqRejReason (281), and the words."""
        posts = self._sequencer.venue.posts
        for symbol in symbols or ["[N/A]"]:
            if symbol not in posts:
                listed = some_of(list(islice(posts, 9)))
                return (
                    _UNKNOWN_SYMBOL,
                    f"Unknown symbol {symbol[:64]}; this exchange lists {listed}",
                )
        if key in own.by_request:
            return _DUPLICATE_ID, "You have a subscription with this ID"
        if len(symbols) + own.count > SUBSCRIPTIONS_MAX:
            return (
                _INSUFFICIENT_BANDWIDTH,
                f"A session has at most {SUBSCRIPTIONS_MAX} subscriptions",
            )
        for symbol in symbols if request.text(263) == _SUBSCRIBE else []:
            if own.count_by_symbol.get(symbol, 0) >= SYMBOL_SUBSCRIPTIONS_MAX:
                most = f"at most {SYMBOL_SUBSCRIPTIONS_MAX} subscriptions to {symbol}"
                return _INSUFFICIENT_BANDWIDTH, f"A session has {most}; end one first"
        if request.holds(266, b"N"):
            text = "The book comes summed by price; send AggregatedBook (266) as Y, or omit it"
            return _UNSUPPORTED_AGGREGATION, text
        if request.type == "V" and not kinds & {BID, OFFER, TRADE}:
            return _UNSUPPORTED_ENTRY_TYPE, "MDEntryType (269) must be 0, 1 or 2"
        return None

    def _end(self, own: _OwnSubscriptions, subscriptions: list[Subscription]) -> None:
        for ended in subscriptions:
            own.tally(ended.symbol, -1)
            subscribers = self._by_symbol[ended.symbol]
            subscribers.remove(ended)
            if subscribers.is_empty():
                del self._by_symbol[ended.symbol]
        self._sequencer.work += len(subscriptions)
        self.is_wanted = bool(self._by_symbol)


def _note(subscribers: Subscribers, event: Event) -> bool:
    """Note an event in the subscribers' symbol, and return whether it could show."""
    book = subscribers.book
    if type(event) is FILED:
        return (book.bids if event.is_buy else book.offers).note_change(event.price)
    if type(event) is StateChanged:
        # A symbol that is restored after a fault has a new book, of which no event tells.
        book.bids.is_stale = book.offers.is_stale = True
    if type(event) is not PUBLISHED:
        subscribers.news.append(event)
    return True


def _refuse(session: Session, request: Message, name: bytes, reason: int, text: str) -> None:
    if request.type == "e":
        business_reason = admin.UNKNOWN_SECURITY if reason == _UNKNOWN_SYMBOL else admin.OTHER
        admin.send_business_reject(session, request, business_reason, text, name.decode("latin-1"))
    else:
        _send_request_reject(session, name, reason, text)


def _send_request_reject(session: Session, name: bytes, reason: int, text: str) -> None:
    out = session.begin(b"Y")
    out.value(262, name)
    out.number(281, reason)
    out.text(58, text)
    session.send()
