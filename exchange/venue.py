"""All symbols and their timers."""

from typing import Any, Final, cast, final

from exchange.core import Core
from exchange.day.calendar import day_at
from exchange.day.schedule import start_day
from exchange.floor.revisions import trade_id_of
from exchange.listing import list_symbol
from exchange.model import commands
from exchange.model.commands import AskStatus, Cancel, Command, NewOrder, Replace, Timer
from exchange.model.events import AwayStatusChanged, Event, IsoSent, Refused
from exchange.model.orders import Member, Order
from exchange.model.refusal import Refusal, some_of
from exchange.model.settings import MarketSettings, MemberSettings, SymbolSettings
from exchange.model.spelling import read_line
from exchange.model.terms import Calendar
from exchange.simulation import markets, specialist
from exchange.trading.ledger import NAME_LENGTH_MAX, Ledger
from exchange.trading.post import Post
from exchange.trading.protection import rank_away_quotes

# Wednesday 2026-03-11, 10:00 in New York.
START_NS: Final = 1_773_237_600_000_000_000
SYMBOLS_MAX: Final = 65_535
_VENUE_WIDE: Final[set[type]] = {
    SymbolSettings,
    MemberSettings,
    MarketSettings,
    commands.AwayStatus,
    commands.Delist,
    commands.StartDay,
    commands.CancelAll,
    commands.Kill,
    commands.ForgetNames,
    commands.Reject,
}
# The commands that use up a name of the member's, even if they are refused.
_NAMING: Final = (NewOrder, Cancel, Replace, commands.Cross, commands.Reject)


@final
class Venue:
    """The exchange in virtual time: commands in, events out.

    `submit`, `advance` and `now_ns` are its public face. The rest serves the sequencer.
    """

    def __init__(self, *, calendar: Calendar = "always_open", start_ns: int = START_NS) -> None:
        self.ledger: Final = Ledger(start_ns, day_at(calendar, start_ns))
        self.cores: Final[dict[str, Core]] = {}
        self.posts: Final[dict[str, Post]] = {}
        self._day_ends_ns = self.ledger.day.ends_ns

    @property
    def now_ns(self) -> int:
        return self.ledger.now_ns

    def submit(self, command: Command | str) -> list[Event]:
        """Apply a command, or a line that spells one, and whatever it makes due at once."""
        now_ns = self.ledger.now_ns
        events = self.apply(read_line(command) if isinstance(command, str) else command, now_ns)
        if self.next_due_ns() <= now_ns:
            events.extend(self.advance(now_ns))
        return events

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
            command: Command | None = timer
            if timer.kind == "specialist":
                core = self.cores[timer.symbol]
                is_at_work = core.post.has_built_in_specialist() and core.post.listed
                command = core.specialists_command() if is_at_work else None
            elif timer.kind == "stub":
                command = markets.answer_iso(self.posts[timer.symbol], timer.number)
            if command is not None:
                return command
        return None

    def apply(self, command: Command, time_ns: int) -> list[Event]:
        """Apply exactly one command. The same commands at the same times give the same events."""
        ledger = self.ledger
        ledger.now_ns = time_ns
        events: list[Event] = []
        ledger.events = events
        iso_count = ledger.iso_count
        try:
            self._dispatch(command)
        except Refusal as refusal:
            self._remember_refused(command)
            symbol = getattr(command, "symbol", "")[:NAME_LENGTH_MAX]
            events.append(Refused(time_ns, symbol, refusal.code, refusal.text))
        if ledger.iso_count != iso_count:
            for event in events:
                if type(event) is IsoSent:
                    markets.hear_iso(self.posts[event.symbol], event)
        return events

    def _dispatch(self, command: Command) -> None:
        kind = type(command)
        if kind is NewOrder:
            core = self._listed(cast(NewOrder, command).symbol)
            core.apply(command)
        elif kind is Cancel or kind is Replace or kind is AskStatus or kind is commands.Split:
            about = cast(Cancel, command)
            order = self.find_order(about.name, about.by, about.symbol)
            core = self._listed(order.symbol) if kind is Replace else self.cores[order.symbol]
            core.apply_to_order(order, command)
        elif kind is commands.Convert or kind is commands.Execute or kind is commands.Book:
            specialists = cast(commands.Convert, command)
            order = self.find_order(specialists.name, specialists.owner, specialists.symbol)
            core = self._listed(order.symbol)
            core.apply_to_order(order, command)
        elif kind in _VENUE_WIDE:
            self._apply_to_venue(command)
            return
        else:
            core = self._core_for(command)
            core.apply(command)
        _tell_specialist(core.post)

    def _core_for(self, command: Command) -> Core:
        """An ISO or a trade implies its symbol."""
        symbol: str = cast(Any, command).symbol
        if type(command) is Timer:
            self.ledger.timers.clear(command)
            return self.cores[symbol]
        if type(command) is commands.AwayReport:
            symbol = symbol or self._awaiting(command.name, command.iso)
            return self.cores.get(symbol) or self._listed(symbol)
        if (type(command) is commands.Bust or type(command) is commands.Correct) and not symbol:
            sale = self.ledger.sales.get(trade_id_of(command.name))
            symbol = "" if sale is None else sale.symbol
        return self._listed(symbol)

    def _apply_to_venue(self, command: Command) -> None:
        ledger = self.ledger
        if type(command) is SymbolSettings:
            if len(self.cores) >= SYMBOLS_MAX and command.name not in self.cores:
                raise Refusal("limit", f"The exchange has its limit of {SYMBOLS_MAX} symbols")
            core = list_symbol(ledger, self.cores.get(command.name), command)
            self.add(core)
            _settle(core)
        elif type(command) is MemberSettings:
            ledger.member(command.name).configure(command)
        elif type(command) is commands.Kill:
            ledger.member(command.name).is_killed = not command.off
            if not command.off:
                self._apply_to_venue(commands.CancelAll(command.name))
        elif type(command) is MarketSettings:
            ledger.markets[command.name] = command
        elif type(command) is commands.AwayStatus:
            self._set_away_status(command)
        elif type(command) is commands.Delist:
            self.posts[command.symbol].listed = False
        elif type(command) is commands.StartDay:
            self._start_day(command)
        elif type(command) is commands.CancelAll:
            for core in [self._listed(command.symbol)] if command.symbol else self.cores.values():
                core.apply(command)
                _tell_specialist(core.post)
        elif type(command) is commands.ForgetNames:
            _forget_names(ledger.member(command.by))
        elif type(command) is commands.Reject:
            raise Refusal(command.code, command.text)

    def add(self, core: Core) -> None:
        self.cores[core.post.symbol] = core
        self.posts[core.post.symbol] = core.post

    def _start_day(self, day: commands.StartDay) -> None:
        self.ledger.day = day
        self._day_ends_ns = day.ends_ns
        for core in self.cores.values():
            start_day(core.post)
            _settle(core)
        self.ledger.sales.clear()
        for member in self.ledger.members.values():
            _forget_names(member)

    def _set_away_status(self, command: commands.AwayStatus) -> None:
        ledger = self.ledger
        market = ledger.market(command.name).name
        if command.failed:
            ledger.failed_markets.add(market)
        else:
            ledger.failed_markets.discard(market)
        ledger.events.append(AwayStatusChanged(ledger.now_ns, "", market, command.failed))
        for core in self.cores.values():
            rank_away_quotes(core.post)
            _settle(core)

    def _awaiting(self, market: str, number: int) -> str:
        """The symbol of that ISO, or of the market's oldest unanswered one."""
        isos = [
            (iso.id, post.symbol)
            for post in self.posts.values()
            for iso in post.isos.values()
            if iso.quote.market == market and number in (0, iso.id)
        ]
        if not isos:
            raise Refusal(
                "unknown_order", f"{self.ledger.market(market).name} has no ISO to answer"
            )
        return min(isos)[1]

    def _listed(self, symbol: str) -> Core:
        core = self.cores.get(symbol)
        if core is not None and core.post.listed:
            return core
        listed = [post.symbol for post in self.posts.values() if post.listed]
        if not symbol and len(listed) == 1:
            return self.cores[listed[0]]
        problem = f"Unknown symbol {symbol[:NAME_LENGTH_MAX]}" if symbol else "Name a symbol"
        raise Refusal("unknown_symbol", f"{problem}; this exchange lists {some_of(listed)}")

    def find_order(self, name: str, by: str, symbol: str) -> Order:
        """A member finds only its own orders. The operator, who gives no name, finds anyone's."""
        order = self.ledger.member(by).names.get(name) if by else self._anyones_order(name, symbol)
        if order is None:
            raise Refusal("unknown_order", f"No order is named {name[:NAME_LENGTH_MAX]} today")
        if symbol and symbol != order.symbol:
            raise Refusal("invalid", f"Order {name} is in {order.symbol}")
        return order

    def _anyones_order(self, name: str, symbol: str) -> Order | None:
        named = [member.names.get(name) for member in self.ledger.members.values()]
        found = [order for order in named if order is not None]
        found = [order for order in found if order.symbol == symbol] or found
        found = [order for order in found if order.is_live()] or found
        if len(found) > 1:
            owners = some_of([order.member.name for order in found])
            raise Refusal("invalid", f"{owners} each have an order {name}; say whose with by=")
        return found[0] if found else None

    def _remember_refused(self, command: Command) -> None:
        member = self.ledger.members.get(getattr(command, "by", ""))
        field = "request" if isinstance(command, Cancel | Replace) else "name"
        name = getattr(command, field) if isinstance(command, _NAMING) else ""
        if member is not None and 0 < len(name) <= NAME_LENGTH_MAX:
            member.names.setdefault(name, None)


def _settle(core: Core) -> None:
    core.settle()
    _tell_specialist(core.post)


def _tell_specialist(post: Post) -> None:
    if post.stirred:
        post.stirred = False
        if post.has_built_in_specialist():
            specialist.notice(post)


def _forget_names(member: Member) -> None:
    member.names = {
        name: order
        for name, order in member.names.items()
        if order is not None and order.is_live() and (name == order.name or order.pending)
    }
