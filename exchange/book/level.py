"""The orders at one price."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from exchange.book.lanes import Lanes
from exchange.model.orders import BEHIND_ALL_STAMP, Member, Order, stamp_of

# So many orders are walked. A level gets lanes when a trade or a link would have to walk more.
WALK_MAX: Final = 32


@final
@mypyc_attr(acyclic=True)
class Level:
    """A list in time order, linked through the orders so that any of them leaves in one step."""

    def __init__(self, price: int, opener_stamp: int, is_etf: bool) -> None:
        self.price: Final = price
        self.is_etf: Final = is_etf
        self.first: Order | None = None
        self.last: Order | None = None
        self.opener_stamp = opener_stamp
        # Visible size, and reserve size.
        self.size = 0
        self.reserve = 0
        # How much of both is the specialist's.
        self.specialists_size = 0
        # How many orders there are: in all, of broker-dealers, and of the crowd.
        self.count = 0
        self.dealers = 0
        self.crowd = 0
        # The "G" orders of the 2004 rules that a newcomer must pass, if there have been any.
        self.yielding: dict[int, Order] | None = None
        # Those that are not plain public ones, if there have been any.
        self.special: dict[int, Order] | None = None
        self.lanes: Lanes | None = None
        # By member and id, the orders of those who prevent self-trades, if there have been any.
        self.guarded: dict[str, dict[int, Order]] | None = None

    def is_plain(self) -> bool:
        """Whether it holds only public orders of one rank, among which priority is time."""
        return not self.special and (
            not self.is_etf or self.dealers == 0 or self.dealers == self.count
        )

    def link(self, order: Order) -> None:
        """Shares back from an away market have an old time stamp, and pass newer orders."""
        self._tally(order, 1)
        ahead = self.last
        if ahead is not None and ahead.stamp > order.stamp:
            ahead = self._ahead_of(order.stamp)
        behind = self.first if ahead is None else ahead.behind
        order.ahead = ahead
        order.behind = behind
        if ahead is None:
            self.first = order
        else:
            ahead.behind = order
        if behind is None:
            self.last = order
        else:
            behind.ahead = order
        if self.lanes is not None:
            self.lanes.add(order)
        elif self.count > WALK_MAX and not self.is_plain():
            self._make_lanes()
        if order.member.prevents_self_trade:
            self.guard(order)

    def unlink(self, order: Order) -> None:
        self._tally(order, -1)
        if self.lanes is not None:
            self.lanes.remove(order)
        if self.guarded is not None and order.member.name in self.guarded:
            self.guarded[order.member.name].pop(order.id, None)
        ahead = order.ahead
        behind = order.behind
        if ahead is None:
            self.first = behind
        else:
            ahead.behind = behind
        if behind is None:
            self.last = ahead
        else:
            behind.ahead = ahead
        order.ahead = None
        order.behind = None

    def orders(self) -> list[Order]:
        orders = []
        order = self.first
        while order is not None:
            orders.append(order)
            order = order.behind
        return orders

    def guard(self, order: Order) -> None:
        """Let `guarded_orders` find an order of this level."""
        if self.guarded is None:
            self.guarded = {}
        self.guarded.setdefault(order.member.name, {})[order.id] = order

    def has_guarded_order(self, member: Member) -> bool:
        return self.guarded is not None and bool(self.guarded.get(member.name))

    def guarded_orders(self, member: Member) -> list[Order]:
        """In time order, the orders here of a member that prevents self-trades."""
        return sorted((self.guarded or {}).get(member.name, {}).values(), key=stamp_of)

    def _ahead_of(self, stamp: int) -> Order | None:
        """The last order with an older stamp."""
        ahead = self.last
        for _ in range(WALK_MAX):
            if ahead is None or ahead.stamp <= stamp:
                return ahead
            ahead = ahead.ahead
        return (self.lanes or self._make_lanes()).ahead_of(stamp)

    def _make_lanes(self) -> Lanes:
        lanes = self.lanes = Lanes(self.is_etf)
        for order in self.orders():
            lanes.add(order)
        return lanes

    def _tally(self, order: Order, change: int) -> None:
        self.count += change
        if not order.customer:
            self.dealers += change
            if order.type == "g" and order.stamp < BEHIND_ALL_STAMP:
                if self.yielding is None:
                    self.yielding = {}
                if change > 0:
                    self.yielding[order.id] = order
                else:
                    del self.yielding[order.id]
        if order.crowd or order.specialist:
            if order.crowd:
                self.crowd += change
            if self.special is None:
                self.special = {}
            if change > 0:
                self.special[order.id] = order
            else:
                del self.special[order.id]
