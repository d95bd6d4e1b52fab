"""What all symbols share: the time, the members and markets, the counters and the events."""

from typing import Final, final

from exchange.model.commands import StartDay
from exchange.model.events import Event
from exchange.model.orders import Member, Order
from exchange.model.refusal import Refusal, some_of
from exchange.model.settings import (
    BUILT_IN_SPECIALIST,
    ERROR_ACCOUNT,
    HOUSE_ACCOUNT,
    MarketSettings,
)
from exchange.model.snapshot import Counts
from exchange.model.timers import Timers
from exchange.state.recent_names import RecentNames
from exchange.state.recent_trades import SALES_MAX, Sale

MEMBERS_MAX: Final = 20_000
NAME_LENGTH_MAX: Final = 64


@final
class Ledger:
    def __init__(self, now_ns: int, day: StartDay) -> None:
        self.now_ns = now_ns
        self.day = day
        self.failed_markets: Final[set[str]] = set()
        self.timers: Final = Timers()
        # What the command in hand has caused so far.
        self.events: list[Event] = []
        self.markets: Final[dict[str, MarketSettings]] = {}
        self.members: Final = {
            BUILT_IN_SPECIALIST: Member(BUILT_IN_SPECIALIST, "specialist"),
            HOUSE_ACCOUNT: Member(HOUSE_ACCOUNT, "off_floor"),
            ERROR_ACCOUNT: Member(ERROR_ACCOUNT, "off_floor"),
        }
        self.sales: Final[dict[int, Sale]] = {}
        self.recent_names: Final = RecentNames()
        # The symbols in which even a mass cancel that finds no order may have an effect.
        self.unsettled: Final[set[str]] = set()
        # Every symbol that has an unanswered ISO, and some that had.
        self.routing: set[str] = set()
        self.order_count = 0
        self.trade_count = 0
        self.match_count = 0
        self.iso_count = 0
        self.display_count = 0
        self.stamp_count = 0
        # It grows whenever a member's role changes, so that a list made from roles can be kept.
        self.role_changes = 0

    def counts(self) -> Counts:
        return (
            self.order_count,
            self.trade_count,
            self.match_count,
            self.iso_count,
            self.display_count,
        )

    def set_counts(self, counts: Counts) -> None:
        self.order_count, self.trade_count, self.match_count = counts[:3]
        self.iso_count, self.display_count = counts[3:]

    def next_stamp(self) -> int:
        """Time priority. Unlike the clock, it never gives two arrivals the same value."""
        self.stamp_count += 1
        return self.stamp_count

    def name(self, member: Member, name: str, order: Order | None) -> None:
        member.names[name] = order
        member.note_changed(name)
        self.recent_names.append(member, name)
        self.recent_names.trim()

    def reserve(self, member: Member, name: str) -> None:
        """The name counts as used, though no order has it."""
        if not member.has_used(name):
            self.name(member, name, None)

    def add_sale(self, sale: Sale) -> None:
        """Its trade id is then `trade_count`."""
        self.trade_count += 1
        self.sales[self.trade_count] = sale
        self.sales.pop(self.trade_count - SALES_MAX, None)

    def member(self, name: str) -> Member:
        """A member that nobody has declared is off-floor."""
        member = self.members.get(name)
        if member is None:
            check_name("A member's name", name)
            if len(self.members) >= MEMBERS_MAX:
                raise Refusal("limit", f"The exchange has its limit of {MEMBERS_MAX} members")
            member = self.members[name] = Member(name, "off_floor")
        return member

    def market(self, name: str) -> MarketSettings:
        market = self.markets.get(name)
        if market is None:
            known = some_of(list(self.markets))
            raise Refusal("invalid", f"Unknown away market {name}; the markets are: {known}")
        return market


def check_name(what: str, name: str) -> None:
    if not 0 < len(name) <= NAME_LENGTH_MAX:
        raise Refusal("invalid", f"{what} must have 1 to {NAME_LENGTH_MAX} characters")
