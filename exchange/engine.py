"""All symbols and their timers."""

from typing import Any, Final, cast, final

from exchange.core import Core
from exchange.day.calendar import day_at
from exchange.floor.busts_and_corrections import trade_id_of
from exchange.listing import list_symbol
from exchange.lookup import find_order, only_symbol, symbol_awaiting
from exchange.model import commands
from exchange.model.command_syntax import read_line
from exchange.model.commands import AskStatus, Cancel, Command, NewOrder, Replace, Timer
from exchange.model.events import (
    AwayStatusChanged,
    Bell,
    DayStarted,
    Event,
    Faulted,
    IsoSent,
    Refused,
)
from exchange.model.hot_types import CANCEL, NEW_ORDER, REPLACE
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.model.settings import MarketSettings, MemberSettings, SymbolSettings
from exchange.model.snapshot import Restore
from exchange.model.terms import Calendar
from exchange.simulation import away_markets, specialist
from exchange.state.ledger import NAME_LENGTH_MAX, Ledger
from exchange.state.open_orders import symbols_quoted, symbols_with_orders
from exchange.state.post import Post
from exchange.symbol_recovery import abandon, restore
from exchange.trading import risk, tolerances
from exchange.trading.order_types import odd_lots
from exchange.trading.routing.protection import restate_away_quotes

# Wednesday 2026-03-11, 10:00 in New York.
START_NS: Final = 1_773_237_600_000_000_000
SYMBOLS_MAX: Final = 65_535
_VENUE_WIDE: Final[set[type]] = {
    SymbolSettings,
    MemberSettings,
    MarketSettings,
    Restore,
    commands.AwayStatus,
    commands.Delist,
    commands.StartDay,
    commands.CancelAll,
    commands.Kill,
    commands.ForgetNames,
    commands.Reject,
    commands.Restate,
    commands.RingBell,
    commands.Fault,
}
# The commands that use up a name of the member's, even if they are refused.
_NAMING: Final = (NewOrder, Cancel, Replace, commands.Cross, commands.Reject)


@final
class Venue:
    """The exchange in virtual time: commands in, events out. `notebook` is its public face."""

    def __init__(self, *, calendar: Calendar = "always_open", start_ns: int = START_NS) -> None:
        self.ledger: Final = Ledger(start_ns, day_at(calendar, start_ns))
        self.cores: Final[dict[str, Core]] = {}
        self.posts: Final[dict[str, Post]] = {}
        # Where each symbol of another partition trades.
        self.elsewhere: dict[str, str] = {}
        # Where errors are contained: the symbols that have raised one, and await a `Restore`.
        self.contains_faults = False
        self.faults: Final[dict[str, Exception]] = {}
        self._day_ends_ns = self.ledger.day.ends_ns

    def __del__(self) -> None:
        for post in self.posts.values():
            post.untie()
        for member in self.ledger.members.values():
            member.untie()

    @property
    def now_ns(self) -> int:
        return self.ledger.now_ns

    def submit(self, command: object) -> list[Event]:
        """Apply a command, or a line that spells one, and whatever it makes due at once."""
        events: list[Event] = []
        self.submit_into(events, command)
        return events

    def submit_into(self, events: list[Event], command: object) -> None:
        """The same, for a caller who brings an empty list of its own kind."""
        now_ns = self.ledger.now_ns
        self._apply_into(events, _as_command(command), now_ns)
        if self.next_due_ns() <= now_ns:
            events.extend(self.advance(now_ns))

    def advance(self, time_ns: int) -> list[Event]:
        """Move the clock, firing everything that is due up to and at that time."""
        if time_ns < self.ledger.now_ns:
            raise ValueError("the clock cannot go back")
        events: list[Event] = []
        while (command := self.take_due(time_ns)) is not None:
            events.extend(self.apply(command, self.ledger.now_ns))
        self.ledger.now_ns = time_ns
        return events

    def next_due_ns(self) -> int:
        return min(self.ledger.timers.next_ns, self._day_ends_ns)

    def take_due(self, until_ns: int) -> Command | None:
        """Move the clock to the next thing that is due, if any is, and return it to be applied.

        The simulated participants speak here, so their commands are recorded like anyone's.
        """
        ledger = self.ledger
        while self.next_due_ns() <= until_ns:
            ledger.now_ns = max(ledger.now_ns, self.next_due_ns())
            if self._day_ends_ns <= ledger.timers.next_ns:
                return day_at(ledger.day.calendar, self._day_ends_ns)
            timer = ledger.timers.first()
            ledger.timers.clear(timer)
            if timer.kind == "bell":
                return commands.RingBell(timer.number == 1)
            try:
                command = _command_of(self.cores[timer.symbol], timer)
            except Exception as error:
                if not self.contains_faults:
                    raise
                command = commands.Fault(timer.symbol, repr(error))
            if command is not None:
                return command
        return None

    def apply(self, command: Command, time_ns: int) -> list[Event]:
        """Apply exactly one command. The same commands at the same times give the same events."""
        events: list[Event] = []
        self._apply_into(events, command, time_ns)
        return events

    def add(self, core: Core) -> None:
        self.cores[core.post.symbol] = core
        self.posts[core.post.symbol] = core.post

    def set_day(self, day: commands.StartDay) -> None:
        self.ledger.day = day
        self._day_ends_ns = day.ends_ns

    def _apply_into(self, events: list[Event], command: Command, time_ns: int) -> None:
        ledger = self.ledger
        ledger.now_ns = time_ns
        ledger.events = events
        iso_count = ledger.iso_count
        try:
            self._dispatch(command)
        except Refusal as refusal:
            self._remember_refused(command)
            symbol = getattr(command, "symbol", "")[:NAME_LENGTH_MAX]
            events.insert(0, Refused(time_ns, symbol, refusal.code, refusal.text))
        if ledger.iso_count != iso_count:
            for event in events:
                if type(event) is IsoSent:
                    away_markets.hear_iso(self.posts[event.symbol], event)

    def _dispatch(self, command: Command) -> None:
        kind = type(command)
        order: Order | None = None
        if kind is NEW_ORDER:
            core = self._listed(cast(NewOrder, command).symbol)
        elif kind is CANCEL or kind is REPLACE or kind is AskStatus or kind is commands.Split:
            about = cast(Cancel, command)
            order = find_order(self.ledger, about.name, about.by, about.symbol)
            core = self._listed(order.symbol) if kind is REPLACE else self.cores[order.symbol]
        elif kind is commands.Convert or kind is commands.Execute or kind is commands.Book:
            by_hand = cast(commands.Convert, command)
            order = find_order(self.ledger, by_hand.name, by_hand.owner, by_hand.symbol)
            core = self._listed(order.symbol)
        elif kind in _VENUE_WIDE:
            self._apply_to_venue(command)
            return
        else:
            core = self._core_for(command)
        if not self._apply_to_core(core, command, order):
            raise Refusal("fault", f"A fault in the exchange has halted {core.post.symbol}")

    def _apply_to_core(self, core: Core, command: Command, order: Order | None = None) -> bool:
        """Returns whether the rules ran to their end."""
        heard = len(self.ledger.events)
        try:
            if order is None:
                core.apply(command)
            else:
                core.apply_to_order(order, command)
            _wake_the_waiting(core.post)
        except Refusal:
            raise
        except Exception as error:
            self._contain(core.post.symbol, heard, error)
            return False
        return True

    def _contain(self, symbol: str, heard: int, error: Exception) -> None:
        """Nobody hears of what the symbol did on its way to the error."""
        if not self.contains_faults:
            raise error
        ledger = self.ledger
        ledger.events[heard:] = [Faulted(ledger.now_ns, symbol, repr(error)[:1_000])]
        self.faults[symbol] = error

    def _core_for(self, command: Command) -> Core:
        """An ISO or a trade implies its symbol."""
        symbol: str = cast(Any, command).symbol
        if type(command) is Timer:
            self.ledger.timers.clear(command)
            return self.cores[symbol]
        if type(command) is commands.AwayReport:
            market = self.ledger.market(command.name).name
            symbol = symbol or symbol_awaiting(self.posts, self.ledger, market, command.iso)
            return self.cores.get(symbol) or self._listed(symbol)
        if (type(command) is commands.Bust or type(command) is commands.Correct) and not symbol:
            sale = self.ledger.sales.get(trade_id_of(command.name))
            symbol = "" if sale is None else sale.symbol
        return self._listed(symbol)

    def _listed(self, symbol: str) -> Core:
        core = self.cores.get(symbol)
        if core is not None and core.post.listed:
            return core
        return self.cores[only_symbol(self.posts, symbol, self.elsewhere)]

    def _apply_to_venue(self, command: Command) -> None:
        ledger = self.ledger
        if type(command) is commands.Reject:
            raise Refusal(command.code, command.text)
        if type(command) is SymbolSettings:
            self._list(command)
        elif type(command) is MemberSettings:
            self._configure_member(command)
        elif type(command) is commands.Kill:
            if command.name not in ledger.members:
                raise Refusal("invalid", f"No member is named {command.name}; declare it first")
            ledger.member(command.name).is_killed = not command.off
            if not command.off:
                self._cancel_everywhere(commands.CancelAll(command.name))
        elif type(command) is MarketSettings:
            ledger.markets[command.name] = command
        elif type(command) is commands.AwayStatus:
            self._set_away_status(command)
        elif type(command) is commands.Delist:
            self.posts[command.symbol].listed = False
            self.posts[command.symbol].announce_listing()
        elif type(command) is commands.StartDay:
            self._start_day(command)
        elif type(command) is commands.CancelAll and command.symbol:
            self._apply_to_core(self._listed(command.symbol), command)
        elif type(command) is commands.CancelAll:
            self._cancel_everywhere(command)
        elif type(command) is commands.ForgetNames:
            ledger.member(command.by).forget_names()
        elif type(command) is commands.RingBell:
            ledger.timers.clear(Timer("bell", "", int(command.opens)))
            ledger.events.append(Bell(ledger.now_ns, "", command.opens))
        elif type(command) is commands.Restate:
            self._restate()
        elif type(command) is commands.Fault and not command.symbol:
            ledger.events.append(Faulted(ledger.now_ns, "", command.cause))
        elif type(command) is commands.Fault:
            self._contain(command.symbol, 0, RuntimeError(command.cause))
        elif type(command) is Restore:
            self._restore(command)

    def _apply_to_all(self, command: Command) -> None:
        for core in self.cores.values():
            self._apply_to_core(core, command)

    def _cancel_everywhere(self, command: commands.CancelAll) -> None:
        """Apply a mass cancel to the symbols in which it can have an effect, in listing order."""
        symbols = set(self.ledger.unsettled)
        member = self.ledger.members.get(command.by)
        if member is not None:
            symbols.update(symbols_with_orders(member, command.side))
            symbols.update(symbols_quoted(self.posts, member))
        for _, symbol in sorted([(self.posts[symbol].number, symbol) for symbol in symbols]):
            self._apply_to_core(self.cores[symbol], command)

    def _configure_member(self, settings: MemberSettings) -> None:
        member = self.ledger.member(settings.name)
        prevented = member.prevents_self_trade
        if member.role != settings.role:
            self.ledger.role_changes += 1
        member.configure(settings)
        if member.prevents_self_trade and not prevented:
            for symbol in symbols_with_orders(member):
                risk.guard_resting(self.posts[symbol], member)

    def _list(self, settings: SymbolSettings) -> None:
        if len(self.cores) >= SYMBOLS_MAX and settings.name not in self.cores:
            raise Refusal("limit", f"The exchange has its limit of {SYMBOLS_MAX} symbols")
        if settings.name in self.elsewhere:
            raise Refusal("invalid", f"{settings.name} trades in {self.elsewhere[settings.name]}")
        number = len(self.cores) + 1
        core = list_symbol(self.ledger, self.cores.get(settings.name), settings, number)
        self.add(core)
        core.settle()
        _wake_the_waiting(core.post)

    def _restore(self, command: Restore) -> None:
        """A symbol that cannot even be restored is left alone until it is listed again."""
        old = self.posts[command.symbol]
        try:
            core = restore(old, command)
            core.settle()
            self.add(core)
            old.untie()
        except Exception as error:
            self._contain(old.symbol, 0, error)
            abandon(old)
        self.faults.pop(old.symbol, None)

    def _start_day(self, day: commands.StartDay) -> None:
        self.set_day(day)
        self._announce_day()
        self.ledger.timers.clear_symbol("")
        if day.opens_ns:
            self.ledger.timers.set(Timer("bell", "", 1), day.opens_ns)
            self.ledger.timers.set(Timer("bell", "", 0), day.closes_ns)
        self._apply_to_all(day)
        self.ledger.sales.clear()
        for member in self.ledger.members.values():
            member.forget_names()

    def _announce_day(self) -> None:
        ledger, day = self.ledger, self.ledger.day
        ledger.events.append(DayStarted(ledger.now_ns, "", day.date, day.opens_ns, day.closes_ns))

    def _restate(self) -> None:
        ledger = self.ledger
        self._announce_day()
        for market in sorted(ledger.failed_markets):
            ledger.events.append(AwayStatusChanged(ledger.now_ns, "", market, True))
        for post in self.posts.values():
            post.announce_listing()
            post.announce_state()
            restate_away_quotes(post)

    def _set_away_status(self, command: commands.AwayStatus) -> None:
        ledger = self.ledger
        market = ledger.market(command.name).name
        if command.failed:
            ledger.failed_markets.add(market)
        else:
            ledger.failed_markets.discard(market)
        ledger.events.append(AwayStatusChanged(ledger.now_ns, "", market, command.failed))
        self._apply_to_all(command)

    def _remember_refused(self, command: Command) -> None:
        member = self.ledger.members.get(getattr(command, "by", ""))
        field = "request" if isinstance(command, Cancel | Replace) else "name"
        name = getattr(command, field) if isinstance(command, _NAMING) else ""
        if member is not None and 0 < len(name) <= NAME_LENGTH_MAX:
            self.ledger.reserve(member, name)


def _as_command(given: Any) -> Command:
    """Nothing checks a command's fields as it is made, so the likely mistakes are caught here."""
    kind = type(given)
    if kind is NEW_ORDER or kind is REPLACE:
        if not (_is_whole(given.qty) and _is_whole(given.price) and _is_whole(given.stop)):
            raise TypeError(
                "a command's numbers are whole, and its prices ten-thousandths of a dollar; "
                'to write dollars, submit a line such as "order B1 ... price=25.01"'
            )
    elif isinstance(given, str):
        return read_line(given)
    elif kind is not CANCEL and not isinstance(given, Command):
        raise TypeError("submit a command, or a line of text")
    return cast(Command, given)


def _is_whole(number: object) -> bool:
    return number is None or isinstance(number, int)


def _command_of(core: Core, timer: Timer) -> Command | None:
    post = core.post
    if timer.kind == "specialist":
        return (
            core.specialists_command() if post.has_built_in_specialist() and post.listed else None
        )
    return away_markets.answer_iso(post, timer.number) if timer.kind == "stub" else timer


def _wake_the_waiting(post: Post) -> None:
    """After a command, set the timers of whatever has been waiting for the symbol to change."""
    if post.odd_lots_idle_since_ns:
        odd_lots.wake_idle(post)
    if post.recheck_idle_since_ns:
        tolerances.wake_recheck(post)
    if post.stirred:
        post.stirred = False
        if post.has_built_in_specialist():
            specialist.notice(post)
