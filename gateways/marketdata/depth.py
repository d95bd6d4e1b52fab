"""Encodes events as the depth channel's ITCH messages.

The channel shows displayed size only, and names no member. This module writes the system,
directory, trading action, imbalance and correction messages; `depth_orders` writes orders and
trades.
"""

from typing import Final, final

from exchange.engine import Engine
from exchange.model.events import (
    Bell,
    Corrected,
    DayStarted,
    Event,
    Filed,
    Filled,
    ImbalancePublished,
    Listed,
    Printed,
    StateChanged,
)
from exchange.model.orders import Order
from exchange.model.terms import Kind, Phase
from exchange.model.times import midnight_before
from exchange.state.post import Post
from gateways.marketdata.depth_orders import OrderEncoder, StockDirectory, write_hidden_trade
from gateways.wire import itch
from gateways.wire.mold import Channel

_TRADING_STATES: Final[dict[Phase, bytes]] = {
    "preopen": b"Q",
    "open": b"T",
    "halted": b"H",
    "closed": b"H",
}
_DIRECTIONS: Final = {"buy": b"B", "sell": b"S", "none": b"N"}
# ITCH's market category, issue classification and issue subtype for each kind of symbol.
_ISSUES: Final[dict[Kind, tuple[bytes, bytes, bytes]]] = {
    "listed": (b"A", b"C", b"Z "),
    "utp": (b"Q", b"C", b"Z "),
    "etf": (b"A", b"Q", b"I "),
}
# ITCH's system event codes, in the sequences that are sent.
_START_OF_DAY: Final = "OS"  # Start of messages, start of system hours.
_START_OF_MARKET_HOURS: Final = "Q"
_END_OF_MARKET_HOURS: Final = "M"
_END_OF_DAY: Final = "EC"  # End of system hours, end of messages.


@final
class DepthEncoder:
    """Writes the depth channel's messages for each command's events, and for snapshots."""

    def __init__(self, engine: Engine, channel: Channel) -> None:
        self._engine: Final = engine
        self._out: Final = itch.ItchWriter(channel)
        self._stocks: Final = StockDirectory(engine.posts)
        self._orders: Final = OrderEncoder(self._out, self._stocks)
        # Each symbol's latest trading action.
        self._actions: Final[dict[str, bytes]] = {}
        self._record_actions()
        day = engine.ledger.day
        self._midnight_ns = midnight_before(day.ends_ns - 1)
        self._is_in_hours = day.opens_ns <= engine.now_ns < day.closes_ns
        # A day that has begun but is not yet announced, and the faulted symbols that it waits for.
        self._new_day: DayStarted | None = None
        self._faulted: Final[set[str]] = set()

    def on_events(self, events: list[Event]) -> None:
        """Write the messages for one command's events."""
        if not events:
            return
        first = events[0]
        if type(first) is DayStarted:
            self._new_day = first
        new_day = self._new_day
        if new_day is None:
            self._out.time_ns = first.time_ns - self._midnight_ns
        else:
            # Book changes that the change of day causes are sent as the old day's last messages.
            self._out.time_ns = self._end_of_old_day_ns(new_day)
        follows_filed = False
        for event in events:
            if isinstance(event, Filed):
                self._orders.on_filed(event)
                follows_filed = True
                continue
            if isinstance(event, Filled):
                self._orders.on_filled(event, follows_filed)
            elif _gives_other_messages(event) and (
                new_day is None or not _is_repeated_at_day_start(event)
            ):
                self._write_other(event)
            follows_filed = False
        self._orders.finish_command()
        if new_day is not None:
            self._start_day_once_restored(new_day, first)

    def recover(self, events: list[Event]) -> None:
        """Bring subscribers' books up to date after an error in `on_events`, without executions."""
        self._orders.discard_command()
        self._actions.clear()
        if self._new_day is not None or (events and type(events[0]) is DayStarted):
            self._new_day = None
            self._midnight_ns = midnight_before(self._engine.ledger.day.ends_ns - 1)
        self.on_events([event for event in events if isinstance(event, Filed | StateChanged)])

    def write_snapshot(self, channel: Channel) -> None:
        """Write to `channel` the messages that build the current state from an empty book."""
        out = itch.ItchWriter(channel)
        out.time_ns = self._engine.now_ns - self._midnight_ns
        self._write_start_of_day(out)

    def _write_other(self, event: Event) -> None:
        """Write the messages for an event that `_gives_other_messages`."""
        out = self._out
        if isinstance(event, Bell):
            self._is_in_hours = event.opens
            _write_system_events(
                out, _START_OF_MARKET_HOURS if event.opens else _END_OF_MARKET_HOURS
            )
            return
        post = self._engine.posts[event.symbol]
        out.stock = self._stocks.stock_for(event.symbol)
        if isinstance(event, Printed):
            self._orders.on_printed(event)
        elif isinstance(event, Corrected):
            for match_id in event.match_ids:
                out.write(itch.BROKEN_TRADE, match_id)
            if event.qty:
                write_hidden_trade(out, event.qty, event.price, event.match_id)
        elif isinstance(event, Listed):
            _write_directory(out, post)
            self._change_action(post, _trading_action(post, post.state.phase, post.reason))
        elif isinstance(event, StateChanged):
            if event.reason == "fault":
                # If a replay has diverged, the last action sent is unknown, so send it again.
                self._actions.pop(post.symbol, None)
            self._change_action(post, _trading_action(post, event.phase, event.reason))
        elif isinstance(event, ImbalancePublished):
            cross_type = b"O" if event.kind == "expiration" else b"C"
            size = event.paired, event.qty, _DIRECTIONS[event.side]
            out.write(itch.IMBALANCE, *size, out.stock.name, 0, 0, event.price, cross_type, b" ")

    def _change_action(self, post: Post, action: bytes) -> None:
        """Write a symbol's trading action, unless it repeats the last one sent."""
        if action != self._actions.get(post.symbol):
            self._actions[post.symbol] = action
            _write_action(self._out, action)

    def _record_actions(self) -> None:
        """Record each symbol's current trading action as the last one sent."""
        for post in self._engine.posts.values():
            self._actions[post.symbol] = _trading_action(post, post.state.phase, post.reason)

    def _end_of_old_day_ns(self, day: DayStarted) -> int:
        """Return the time stamp for the old day's last messages, counted from its midnight.

        That is 1 ns before the new day if it begins at midnight. Otherwise it is the moment at
        which the new day begins, since a change of calendar can begin one at any hour.
        """
        is_midnight = day.time_ns == midnight_before(day.time_ns) > self._midnight_ns
        return day.time_ns - self._midnight_ns - (1 if is_midnight else 0)

    def _start_day_once_restored(self, day: DayStarted, first: Event) -> None:
        """Start the new day, unless a faulted symbol has yet to be restored.

        A faulted symbol's book cannot be read, but the very next commands restore it. `first` is
        the current command's first event.
        """
        if first is day:
            self._faulted.update(self._engine.faults)
        self._faulted.discard(first.symbol)
        if not self._faulted:
            self._new_day = None
            self._start_day(day)

    def _start_day(self, day: DayStarted) -> None:
        """End the old day's messages and begin the new day's.

        Each day's messages stand alone: the old day deletes every order, and the new day adds those
        that still rest.
        """
        out = self._out
        if out.channel.next > 1:
            for post in self._engine.posts.values():
                out.stock = self._stocks.stock_for(post.symbol)
                for order in _displayed_orders(post):
                    out.delete(order.display_id)
            if self._is_in_hours:
                _write_system_events(out, _END_OF_MARKET_HOURS)
            _write_system_events(out, _END_OF_DAY)
        self._midnight_ns = midnight_before(day.time_ns)
        out.time_ns = day.time_ns - self._midnight_ns
        # A market that is always open has no bell.
        self._is_in_hours = day.closes_ns > 0 and not day.opens_ns
        self._write_start_of_day(out)
        self._record_actions()

    def _write_start_of_day(self, out: itch.ItchWriter) -> None:
        """Write the opening system events, then each symbol's directory, state and orders."""
        _write_system_events(out, _START_OF_DAY)
        if self._is_in_hours:
            _write_system_events(out, _START_OF_MARKET_HOURS)
        for post in self._engine.posts.values():
            out.stock = self._stocks.stock_for(post.symbol)
            _write_directory(out, post)
            _write_action(out, _trading_action(post, post.state.phase, post.reason))
            for order in _displayed_orders(post):
                out.add(order.display_id, order.is_buy, order.shown(), order.filed)


def _gives_other_messages(event: Event) -> bool:
    """Whether an event that is not `Filed` or `Filled` gives messages."""
    return isinstance(event, (Printed, Corrected, Listed, StateChanged, ImbalancePublished, Bell))


def _is_repeated_at_day_start(event: Event) -> bool:
    """Whether the start-of-day messages will give this event's information anyway."""
    return isinstance(event, Listed | StateChanged)


def _displayed_orders(post: Post) -> list[Order]:
    return [order for order in post.bids.orders() + post.asks.orders() if order.display_id]


def _write_system_events(out: itch.ItchWriter, codes: str) -> None:
    out.stock = itch.NO_STOCK
    for code in codes:
        out.write(itch.SYSTEM_EVENT, code.encode())


def _write_directory(out: itch.ItchWriter, post: Post) -> None:
    """Write a symbol's Stock Directory message."""
    market, issue_class, subtype = _ISSUES[post.settings.kind]
    on_nasdaq = b"N" if market == b"Q" else b" "
    issue = market, on_nasdaq, post.lot, b"N", issue_class, subtype
    flags = b"P", b"N", on_nasdaq, b" ", b"Y" if post.is_etf else b"N"
    out.write(itch.DIRECTORY, out.stock.name, *issue, *flags, 1 if post.is_etf else 0, b"N")


def _trading_action(post: Post, phase: Phase, reason: str) -> bytes:
    """Return a Stock Trading Action's state (one byte) followed by its reason (four bytes)."""
    state = _TRADING_STATES[phase] if post.listed else b"H"
    return state + (b"T1  " if reason == "regulatory" else b"    ")


def _write_action(out: itch.ItchWriter, action: bytes) -> None:
    out.write(itch.TRADING_ACTION, out.stock.name, action[:1], b" ", action[1:])
