"""Market data and security status over FIX. A subscription ends with its connection."""

from dataclasses import dataclass, field
from typing import NamedTuple

from exchange.model import events
from exchange.model.events import Event
from exchange.model.narration import REASONS
from exchange.model.refusal import some_of
from exchange.trading.post import Post
from exchange.trading.states import AUTO_EX
from exchange.trading.views import LEVELS_SHOWN_MAX, book_seen_by
from gateways.fix.account import Account
from gateways.fix.rejects import ID_SIZE_MAX
from gateways.sequencer import Sequencer
from gateways.wire.fix import admin
from gateways.wire.fix.message import Message
from gateways.wire.fix.session import Session
from gateways.wire.fix.writer import Timestamps

# For each session, counting each symbol of each request.
SUBSCRIPTIONS_MAX = 20_000
_BID, _OFFER, _TRADE = "0", "1", "2"
_SNAPSHOT, _SUBSCRIBE, _UNSUBSCRIBE = "0", "1", "2"
_NEW, _CHANGE, _DELETE = 0, 1, 2


class Entry(NamedTuple):
    kind: str
    price: int
    size: int
    is_firm: bool = True


@dataclass
class Subscription:
    """With no kinds of entry, it is to the symbol's status."""

    account: Account
    name: bytes
    symbol: str
    kinds: frozenset[str] = frozenset()
    depth: int = 1
    is_incremental: bool = False
    shown: list[Entry] = field(default_factory=list)


class MarketData:
    def __init__(self, sequencer: Sequencer) -> None:
        self.is_wanted = False
        self._sequencer = sequencer
        self._timestamps = Timestamps()
        self._by_symbol: dict[str, list[Subscription]] = {}
        self._by_member: dict[str, dict[tuple[str, bytes], list[Subscription]]] = {}

    def take(self, account: Account, request: Message) -> None:
        name = request.value(262 if request.type == "V" else 324)[:ID_SIZE_MAX]
        own = self._by_member.setdefault(account.session.member, {})
        key, action = (request.type, name), request.text(263)
        if action == _UNSUBSCRIBE:
            self._end(own.pop(key, []))
            return
        symbols = [entry.text(55) for entry in request.entries(55)]
        if problem := self._problem_with(request, symbols, own, key):
            _refuse(account.session, request, name, *problem)
            return
        kinds = frozenset(entry.text(269) for entry in request.entries(269))
        depth = min(max(0, request.number(264)) or LEVELS_SHOWN_MAX, LEVELS_SHOWN_MAX)
        for symbol in dict.fromkeys(symbols):
            subscription = Subscription(account, name, symbol, kinds, depth)
            self._send_first(subscription, self._sequencer.venue.posts[symbol])
            if action == _SUBSCRIBE:
                subscription.is_incremental = request.number(265) != 0
                own.setdefault(key, []).append(subscription)
                self._by_symbol.setdefault(symbol, []).append(subscription)
                self.is_wanted = True

    def forget(self, account: Account) -> None:
        for subscriptions in self._by_member.pop(account.session.member, {}).values():
            self._end(subscriptions)

    def hear(self, heard: list[Event]) -> None:
        """The top of the book follows every quote. Depth is as each command leaves it."""
        for symbol in dict.fromkeys(event.symbol for event in heard):
            for subscription in self._by_symbol.get(symbol, []):
                self._follow(subscription, [event for event in heard if event.symbol == symbol])

    def _follow(self, subscription: Subscription, heard: list[Event]) -> None:
        for event in heard:
            if not subscription.kinds:
                if isinstance(event, events.StateChanged):
                    self._send_status(subscription, event, is_unsolicited=True)
            elif isinstance(event, events.Printed) and _TRADE in subscription.kinds:
                self._send(subscription, subscription.shown, Entry(_TRADE, event.price, event.qty))
            elif isinstance(event, events.Published) and subscription.depth == 1:
                self._show(subscription, _top(event))
        if subscription.kinds and subscription.depth > 1:
            post = self._sequencer.venue.posts[subscription.symbol]
            self._show(subscription, _book(post, subscription.depth))

    def _problem_with(
        self,
        request: Message,
        symbols: list[str],
        own: dict[tuple[str, bytes], list[Subscription]],
        key: tuple[str, bytes],
    ) -> tuple[int, str] | None:
        """MDReqRejReason (281), and the words."""
        posts = self._sequencer.venue.posts
        for symbol in symbols or ["[N/A]"]:
            if symbol not in posts:
                return (
                    0,
                    f"Unknown symbol {symbol[:64]}; this exchange lists {some_of(list(posts))}",
                )
        if key in own:
            return 1, "You have a subscription with this ID"
        if len(symbols) + sum(map(len, own.values())) > SUBSCRIPTIONS_MAX:
            return 2, f"A session has at most {SUBSCRIPTIONS_MAX} subscriptions"
        if request.holds(266, b"N"):
            return 7, "The book comes summed by price; send AggregatedBook (266) as Y, or omit it"
        kinds = {entry.text(269) for entry in request.entries(269)}
        if request.type == "V" and not kinds & {_BID, _OFFER, _TRADE}:
            return 8, "MDEntryType (269) must be 0, 1 or 2"
        return None

    def _end(self, subscriptions: list[Subscription]) -> None:
        for ended in subscriptions:
            self._by_symbol[ended.symbol] = [
                s for s in self._by_symbol[ended.symbol] if s is not ended
            ]
            if not self._by_symbol[ended.symbol]:
                del self._by_symbol[ended.symbol]
        self.is_wanted = bool(self._by_symbol)

    def _send_first(self, subscription: Subscription, post: Post) -> None:
        if subscription.kinds:
            entries = [e for e in _book(post, subscription.depth) if e.kind in subscription.kinds]
            sale = (
                post.ledger.sales.get(post.last_trade_id) if _TRADE in subscription.kinds else None
            )
            self._send(subscription, entries, sale and Entry(_TRADE, sale.price, sale.qty))
        else:
            state = post.state
            status = events.StateChanged(
                post.ledger.now_ns, "", state.phase, state.auto_ex, post.reason
            )
            self._send_status(subscription, status, is_unsolicited=False)

    def _show(self, subscription: Subscription, entries: list[Entry]) -> None:
        entries = [entry for entry in entries if entry.kind in subscription.kinds]
        if entries != subscription.shown:
            self._send(subscription, entries, None)

    def _send(self, subscription: Subscription, entries: list[Entry], trade: Entry | None) -> None:
        session = subscription.account.touch(self._sequencer.real_ns)
        is_incremental = subscription.is_incremental
        changes = _changes(subscription.shown if is_incremental else [], entries)
        changes += [(_NEW, trade)] if trade else []
        subscription.shown = entries
        out = session.begin(b"X" if is_incremental else b"W")
        out.value(262, subscription.name)
        if not is_incremental:
            out.text(55, subscription.symbol)
        if not is_incremental and session.dictionary.is_fixt:
            out.value(779, self._timestamps.spell(self._sequencer.now_ns))
        out.number(268, len(changes))
        for action, entry in changes:
            if is_incremental:
                out.number(279, action)
            out.text(269, entry.kind)
            if is_incremental:
                out.text(55, subscription.symbol)
            out.price(270, entry.price)
            if action != _DELETE:
                out.number(271, entry.size)
            if action != _DELETE and not entry.is_firm:
                out.value(276, b"I")
        session.send()

    def _send_status(
        self, subscription: Subscription, event: events.StateChanged, is_unsolicited: bool
    ) -> None:
        session = subscription.account.touch(self._sequencer.real_ns)
        statuses = {
            "open": 17,
            "halted": 2,
            "closed": 18,
            "preopen": 18 if session.dictionary.is_42 else 21,
        }
        out = session.begin(b"f")
        out.value(324, subscription.name)
        out.text(55, subscription.symbol)
        out.value(325, b"Y" if is_unsolicited else b"N")
        out.number(326, 1 if event.reason == "delayed_opening" else statuses[event.phase])
        out.value(60, self._timestamps.spell(event.time_ns))
        if not session.dictionary.is_42:
            out.text(58, f"Auto-ex is {'on' if event.auto_ex else 'off'}{REASONS[event.reason]}")
        session.send()


def _top(quote: events.Published) -> list[Entry]:
    sides = ((_BID, quote.bid, quote.bid_size), (_OFFER, quote.ask, quote.ask_size))
    return [Entry(*side, quote.condition == "R") for side in sides if side[2]]


def _book(post: Post, depth: int) -> list[Entry]:
    """Only the APQ shows while it is not the firm top of the book."""
    apq = post.apq
    top = _top(events.Published(0, "", apq.bid, apq.bid_size, apq.ask, apq.ask_size, apq.condition))
    if depth == 1 or post.state is not AUTO_EX:
        return top
    book = book_seen_by(post, "")
    sides = ((_BID, book.bid), (_OFFER, book.ask))
    levels = [Entry(kind, price, size) for kind, sizes in sides for size, price in sizes[:depth]]
    return levels if all(entry in levels for entry in top) else top


def _changes(before: list[Entry], after: list[Entry]) -> list[tuple[int, Entry]]:
    """An entry is known by its side and its price."""
    old = {entry[:2]: entry for entry in before}
    new = {entry[:2]: entry for entry in after}
    gone = [(_DELETE, entry) for key, entry in old.items() if key not in new]
    return gone + [
        (_CHANGE if key in old else _NEW, e) for key, e in new.items() if old.get(key) != e
    ]


def _refuse(session: Session, request: Message, name: bytes, reason: int, text: str) -> None:
    if request.type == "e":
        business_reason = admin.OTHER if reason else admin.UNKNOWN_SECURITY
        admin.send_business_reject(session, request, business_reason, text, name.decode("latin-1"))
        return
    out = session.begin(b"Y")
    out.value(262, name)
    out.number(281, reason)
    out.text(58, text)
    session.send()
