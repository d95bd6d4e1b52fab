"""Events as the depth channel's messages. It shows displayed size alone, and names no member."""

from typing import Final, cast, final

from exchange.engine import Venue
from exchange.model import events
from exchange.model.events import DayStarted, Event, Filed, Filled
from exchange.model.hot_types import DAY_STARTED, FILED, FILLED
from exchange.model.orders import Order
from exchange.model.terms import Kind, Phase
from exchange.model.times import midnight_before
from exchange.state.post import Post
from gateways.marketdata.depth_orders import Displays, Stocks, write_hidden_trade
from gateways.wire import itch
from gateways.wire.mold import Channel

_STATES: Final[dict[Phase, bytes]] = {"preopen": b"Q", "open": b"T", "halted": b"H", "closed": b"H"}
_DIRECTIONS: Final = {"buy": b"B", "sell": b"S", "none": b"N"}
# The market category, the issue's class and its subtype.
_ISSUES: Final[dict[Kind, tuple[bytes, bytes, bytes]]] = {
    "listed": (b"A", b"C", b"Z "),
    "utp": (b"Q", b"C", b"Z "),
    "etf": (b"A", b"Q", b"I "),
}
_OTHERS: Final[set[type]] = {
    events.Printed,
    events.Corrected,
    events.Listed,
    events.StateChanged,
    events.ImbalancePublished,
    events.Bell,
}


@final
class Depth:
    def __init__(self, venue: Venue, channel: Channel) -> None:
        self._venue: Final = venue
        self._out: Final = itch.Writer(channel)
        self._stocks: Final = Stocks(venue.posts)
        self._displays: Final = Displays(self._out, self._stocks)
        # Each symbol's latest trading action.
        self._actions: Final[dict[str, bytes]] = {}
        self._note_actions()
        day = venue.ledger.day
        self._midnight_ns = midnight_before(day.ends_ns - 1)
        self._is_in_hours = day.opens_ns <= venue.now_ns < day.closes_ns
        # A day that has begun, and the symbols that must be restored before it can be shown.
        self._new_day: DayStarted | None = None
        self._faulted: Final[set[str]] = set()

    def hear(self, heard: list[Event]) -> None:
        if not heard:
            return
        first = heard[0]
        if type(first) is DAY_STARTED:
            self._new_day = first
        new_day = self._new_day
        if new_day is None:
            self._out.time_ns = first.time_ns - self._midnight_ns
        else:
            # What the change of day does to the book is the old day's last news.
            self._out.time_ns = self._last_moment_ns(new_day)
        follows_filing = False
        for event in heard:
            kind = type(event)
            if kind is FILED:
                self._displays.file(cast(Filed, event))
                follows_filing = True
                continue
            if kind is FILLED:
                self._displays.fill(cast(Filled, event), follows_filing)
            elif kind in _OTHERS and (new_day is None or not _is_restated(event)):
                self._write(event)
            follows_filing = False
        self._displays.settle()
        if new_day is not None:
            self._turn_when_whole(new_day, first)

    def recover(self, heard: list[Event]) -> None:
        """After an error in `hear`, bring subscribers' books up to date, without the executions."""
        self._displays.forget()
        self._actions.clear()
        if self._new_day is not None or (heard and type(heard[0]) is DAY_STARTED):
            self._new_day = None
            self._midnight_ns = midnight_before(self._venue.ledger.day.ends_ns - 1)
        self.hear([event for event in heard if isinstance(event, Filed | events.StateChanged)])

    def write_snapshot(self, channel: Channel) -> None:
        """All that a subscriber needs who begins with an empty book."""
        out = itch.Writer(channel)
        out.time_ns = self._venue.now_ns - self._midnight_ns
        _announce(out, "OSQ" if self._is_in_hours else "OS")
        self._spin(out)

    def _write(self, event: Event) -> None:
        out = self._out
        if isinstance(event, events.Bell):
            self._is_in_hours = event.opens
            _announce(out, "Q" if event.opens else "M")
            return
        post = self._venue.posts[event.symbol]
        out.stock = self._stocks.named(event.symbol)
        if isinstance(event, events.Printed):
            self._displays.print_trade(event)
        elif isinstance(event, events.Corrected):
            for match in event.match_ids:
                out.write(itch.BROKEN_TRADE, match)
            if event.qty:
                write_hidden_trade(out, event.qty, event.price, event.match_id)
        elif isinstance(event, events.Listed):
            _write_directory(out, post)
            self._change_action(post, _action(post, post.state.phase, post.reason))
        elif isinstance(event, events.StateChanged):
            if event.reason == "fault":
                # After a doubtful replay, what subscribers were last told is not known.
                self._actions.pop(post.symbol, None)
            self._change_action(post, _action(post, event.phase, event.reason))
        elif isinstance(event, events.ImbalancePublished):
            cross_type = b"O" if event.kind == "expiration" else b"C"
            size = event.paired, event.qty, _DIRECTIONS[event.side]
            out.write(itch.IMBALANCE, *size, out.stock.name, 0, 0, event.price, cross_type, b" ")

    def _change_action(self, post: Post, action: bytes) -> None:
        if action != self._actions.get(post.symbol):
            self._actions[post.symbol] = action
            _write_action(self._out, action)

    def _note_actions(self) -> None:
        for post in self._venue.posts.values():
            self._actions[post.symbol] = _action(post, post.state.phase, post.reason)

    def _last_moment_ns(self, day: DayStarted) -> int:
        """A change of calendar begins a day at any hour."""
        is_midnight = day.time_ns == midnight_before(day.time_ns) > self._midnight_ns
        return day.time_ns - self._midnight_ns - (1 if is_midnight else 0)

    def _turn_when_whole(self, day: DayStarted, first: Event) -> None:
        """A faulted symbol's book cannot be read. It is restored by the very next commands."""
        if first is day:
            self._faulted.update(self._venue.faults)
        self._faulted.discard(first.symbol)
        if not self._faulted:
            self._new_day = None
            self._turn_the_day(day)

    def _turn_the_day(self, day: DayStarted) -> None:
        """A day's messages stand alone: its book ends empty, and the next day's is added anew."""
        out = self._out
        if out.channel.next > 1:
            for post in self._venue.posts.values():
                out.stock = self._stocks.named(post.symbol)
                for order in _displayed(post):
                    out.delete(order.display_id)
            _announce(out, "MEC" if self._is_in_hours else "EC")
        self._midnight_ns = midnight_before(day.time_ns)
        out.time_ns = day.time_ns - self._midnight_ns
        # A market that is always open has no bell.
        self._is_in_hours = day.closes_ns > 0 and not day.opens_ns
        _announce(out, "OSQ" if self._is_in_hours else "OS")
        self._spin(out)
        self._note_actions()

    def _spin(self, out: itch.Writer) -> None:
        for post in self._venue.posts.values():
            out.stock = self._stocks.named(post.symbol)
            _write_directory(out, post)
            _write_action(out, _action(post, post.state.phase, post.reason))
            for order in _displayed(post):
                out.add(order.display_id, order.is_buy, order.shown(), order.filed)


def _is_restated(event: Event) -> bool:
    return isinstance(event, events.Listed | events.StateChanged)


def _displayed(post: Post) -> list[Order]:
    return [order for order in post.bids.orders() + post.asks.orders() if order.display_id]


def _announce(out: itch.Writer, codes: str) -> None:
    out.stock = itch.NO_STOCK
    for code in codes:
        out.write(itch.SYSTEM_EVENT, code.encode())


def _write_directory(out: itch.Writer, post: Post) -> None:
    market, issue_class, subtype = _ISSUES[post.settings.kind]
    on_nasdaq = b"N" if market == b"Q" else b" "
    issue = market, on_nasdaq, post.lot, b"N", issue_class, subtype
    flags = b"P", b"N", on_nasdaq, b" ", b"Y" if post.is_etf else b"N"
    out.write(itch.DIRECTORY, out.stock.name, *issue, *flags, 1 if post.is_etf else 0, b"N")


def _action(post: Post, phase: Phase, reason: str) -> bytes:
    """The trading state, and then the reason."""
    state = _STATES[phase] if post.listed else b"H"
    return state + (b"T1  " if reason == "regulatory" else b"    ")


def _write_action(out: itch.Writer, action: bytes) -> None:
    out.write(itch.TRADING_ACTION, out.stock.name, action[:1], b" ", action[1:])
