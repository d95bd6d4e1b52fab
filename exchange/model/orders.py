"""Members and their orders."""

from __future__ import annotations

from typing import Final, final

from mypy_extensions import mypyc_attr

from exchange.model.commands import Cancel, Replace
from exchange.model.events import OrderState
from exchange.model.hot_types import ORDER_STATE
from exchange.model.prices import PRICE_MAX
from exchange.model.settings import MemberSettings
from exchange.model.terms import Ending, OrderStatus, OrderType, Role, Side, TimeInForce
from exchange.model.used_names import RetiredNames

# The limits of market orders: beyond every real price, so that they rank first.
MARKET_BUY: Final = PRICE_MAX + 1
MARKET_SELL: Final = 0
# A time stamp from here on stands behind every order that is yet to come.
BEHIND_ALL_STAMP: Final = 2**60


@final
class Member:
    def __init__(self, name: str, role: Role) -> None:
        self.name: Final = name
        self.role: Role = role
        # Every name that it has used today is in one of these. A refused request's has no order.
        self.names: dict[str, Order | None] = {}
        self.retired: RetiredNames | None = None
        # The names that have been given, or may have fallen out of use, since `forget_names`. It is
        # None once they are as many as all the names, which are then as quick to read.
        self.changed_names: list[str] | None = None
        # Its settings, if they set any limit.
        self.limits: MemberSettings | None = None
        self.prevents_self_trade = False
        self.is_killed = False
        # By symbol, its newest open order on each side; and how many it has, less quote levels.
        self.newest_buy: Final[dict[str, Order]] = {}
        self.newest_sell: Final[dict[str, Order]] = {}
        self.open_count = 0
        # Every symbol in which it has a quote, a peg or a queued quote, and some in which it had.
        self.quoted_in: set[str] = set()

    def configure(self, settings: MemberSettings) -> None:
        self.role = settings.role
        self.limits = None if settings == MemberSettings(self.name, self.role) else settings
        self.prevents_self_trade = settings.self_trade != "allow"

    def newest(self, is_buy: bool) -> dict[str, Order]:
        return self.newest_buy if is_buy else self.newest_sell

    def untie(self) -> None:
        """Free its orders of one another and of it, when the venue will not be used again."""
        self.names = {}
        for newest in (self.newest_buy, self.newest_sell):
            while newest:
                order: Order | None = newest.popitem()[1]
                while order is not None:
                    older = order.older
                    order.older = order.newer = None
                    order = older

    def has_used(self, name: str) -> bool:
        return name in self.names or self.has_retired(name)

    def has_retired(self, name: str) -> bool:
        return self.retired is not None and self.retired.holds(name)

    def note_changed(self, name: str) -> None:
        """Have `forget_names` look at this name."""
        changed = self.changed_names
        if changed is not None:
            changed.append(name)
            if len(changed) >= len(self.names):
                self.changed_names = None

    def forget_names(self) -> None:
        """Free every name but those of live orders. One with a change pending keeps all it has."""
        names, changed = self.names, self.changed_names
        self.retired = None
        self.changed_names = []
        for name in list(names) if changed is None else changed:
            order = names.get(name)
            if order is None or not order.is_live() or (name != order.name and not order.pending):
                names.pop(name, None)
            elif name != order.name:
                self.note_changed(name)
        if changed is None:
            # A dictionary gives back no memory as it empties.
            self.names = dict(names)

    def retire(self, name: str) -> None:
        del self.names[name]
        if self.retired is None:
            self.retired = RetiredNames()
        self.retired.add(name)


@final
@mypyc_attr(acyclic=True)
class Order:
    """An order, one level of a quote, or a member's part in a trade for which it had no order.

    Each of its `qty` shares is filled, routed to an away market, dropped, or here. The garbage
    collector does not follow orders, however many rest: their venue unties them as it goes.
    """

    def __init__(
        self,
        number: int,
        member: Member,
        name: str,
        symbol: str,
        side: Side,
        qty: int,
        price: int,
        lot: int,
    ) -> None:
        self.id: Final = number
        self.member: Final = member
        self.name = name
        self.symbol: Final = symbol
        self.side: Side = side
        self.is_buy: Final = side == "buy" or side == "buy_minus"
        self.qty = qty
        self.price = price
        self.lot: Final = lot
        self.tif: TimeInForce = "day"
        self.type: OrderType = "regular"
        self.memo = b""
        self.stop = 0
        self.was_stop = False
        self.display = 0
        self.customer = True
        self.crowd = False
        self.specialist = False
        self.tick_sensitive = False
        # A Floor Official has allowed it to trade on a destabilizing tick.
        self.approved = False
        self.do_not_reduce = False
        # It was live when its name last came up for retirement.
        self.was_spared = False
        # Its place among its member's open orders on this side of the symbol.
        self.is_listed_open = False
        self.older: Order | None = None
        self.newer: Order | None = None

        self.filled = 0
        self.value = 0
        self.routed = 0
        # Shares that have expired while others are away, and may yet come back to trade.
        self.dropped = 0
        # Once set, no share may work here again. The order has ended when its ISOs are back.
        self.ending: Ending | None = None
        self.ended = False
        self.pending: Cancel | Replace | None = None
        # The away quotes that failed it, by number.
        self.passed_over: list[int] | None = None

        # The worst price at which it would trade, and at which the tick lets it trade now.
        self.wanted = price if price else MARKET_BUY if self.is_buy else MARKET_SELL
        self.limit = self.wanted
        self.stamp = 0
        self.arrived_ns = 0
        # Where it waits off the book, as a stop order does.
        self.held_in: dict[int, Order] | None = None
        # Its place on the book, which only the book changes. `resting` counts reserve size too.
        self.filed = 0
        self.resting = 0
        self.display_id = 0
        self.ahead: Order | None = None
        self.behind: Order | None = None

    def set_price(self, price: int) -> None:
        self.price = price
        self.wanted = price if price else MARKET_BUY if self.is_buy else MARKET_SELL
        self.limit = self.wanted

    def is_live(self) -> bool:
        return self.filled < self.qty and not self.ended

    def is_market(self) -> bool:
        return self.limit == MARKET_BUY or self.limit == MARKET_SELL

    def is_immediate(self) -> bool:
        """Whether it expires rather than rest."""
        return self.tif == "ioc" or self.tif == "fok"

    def reaches(self, price: int) -> bool:
        return price <= self.limit if self.is_buy else price >= self.limit

    def here(self) -> int:
        """The shares that can work on this exchange now."""
        if self.ending is not None or self.pending is not None:
            return 0
        return self.qty - self.filled - self.routed - self.dropped

    def round_lots(self) -> int:
        here = self.here()
        return here if self.lot == 1 else here - here % self.lot

    def unfiled(self) -> int:
        """The round lots that are here and not on the book."""
        return self.round_lots() - self.resting

    def shown(self) -> int:
        """A display is topped up after every trade, so it is always as full as it can be."""
        return min(self.resting, self.display) if self.display else self.resting

    def status(self) -> OrderStatus:
        if self.filled >= self.qty:
            return "filled"
        if self.ended:
            return "cancelled"
        if self.pending is not None:
            return "pending_cancel" if type(self.pending) is Cancel else "pending_replace"
        return "partial" if self.filled else "new"

    def state(self) -> OrderState:
        return ORDER_STATE(
            self.id,
            self.member.name,
            self.name,
            self.side,
            self.type,
            self.status(),
            self.qty,
            self.price,
            self.filled,
            0 if self.ended else self.qty - self.filled,
            self.value,
            self.memo,
        )


def stamp_of(order: Order) -> int:
    return order.stamp


def id_of(order: Order) -> int:
    return order.id
