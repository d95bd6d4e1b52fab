"""One price level of the book."""

from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from exchange.book.level_index import LevelIndex
from exchange.model.orders import BEHIND_ALL_STAMP, Member, Order, stamp_of

# A level with more orders than this is indexed, if a trade or an insert would have to walk them.
WALK_MAX: Final = 32


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Level:
    """The resting orders at one price, in time order.

    The list is linked through `Order.ahead` and `Order.behind`, so removal takes constant time.
    `BookSide.resize` maintains the sizes.
    """

    def __init__(self, price: int, rank: i64, opener_stamp: int, is_etf: bool) -> None:
        self.price: Final = price
        # `BookSide.rank` of the price.
        self.rank: Final = rank
        self.is_etf: Final = is_etf
        self.first: Order | None = None
        self.last: Order | None = None
        # The stamp of the order that opened the level, which is in parity whenever it arrived.
        self.opener_stamp = opener_stamp
        # The displayed shares, and the reserve shares.
        self.size = 0
        self.reserve = 0
        # The specialist's shares, displayed and reserve together.
        self.specialists_size = 0
        # The number of orders: in all, of broker-dealers, and of the crowd.
        self.count = 0
        self.dealers = 0
        self.crowd = 0
        # By id, the "G" orders (Auto-Ex 2004) that must still yield to a new order. This and the
        # three attributes below are None until first needed.
        self.g_orders: dict[int, Order] | None = None
        # By id, the crowd's and the specialist's orders.
        self.non_public_orders: dict[int, Order] | None = None
        self.index: LevelIndex | None = None
        # By member name and id, the orders of members that use self-trade prevention.
        self.guarded: dict[str, dict[int, Order]] | None = None

    def is_plain(self) -> bool:
        """Whether priority here is by time alone.

        That holds if all the orders are public and, in an ETF, all have the same capacity.
        """
        return not self.non_public_orders and (
            not self.is_etf or self.dealers == 0 or self.dealers == self.count
        )

    def link(self, order: Order) -> None:
        """Insert an order by its time stamp.

        That is usually at the back, but shares back from an away market keep their old stamp.
        """
        self._update_counts(order, 1)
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
        if self.index is not None:
            self.index.add(order)
        elif self.count > WALK_MAX and not self.is_plain():
            self._build_index()
        if order.member.prevents_self_trade:
            self.track_for_self_trade(order)

    def unlink(self, order: Order) -> None:
        self._update_counts(order, -1)
        if self.index is not None:
            self.index.remove(order)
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

    def hide(self, qty: int) -> None:
        """Count `qty` of the displayed shares as reserve size."""
        self.size -= qty
        self.reserve += qty

    def next_on_wheel(self, stamp: int, is_dealers: bool) -> Order | None:
        """Return the first crowd order after `stamp` on one of the level's wheels, or None."""
        if self.index is not None:
            group = self.index.dealers if is_dealers else self.index.customers
            return next(group.crowd.later(stamp), None)
        for order in self.orders():
            if (
                order.stamp > stamp
                and order.crowd
                and self.is_on_dealers_wheel(order) == is_dealers
            ):
                return order
        return None

    def is_on_dealers_wheel(self, order: Order) -> bool:
        """Whether the order is a broker-dealer's in an ETF. Those have a wheel of their own."""
        return self.is_etf and not order.customer

    def track_for_self_trade(self, order: Order) -> None:
        """Record an order of this level for self-trade prevention; see `guarded_orders`."""
        if self.guarded is None:
            self.guarded = {}
        self.guarded.setdefault(order.member.name, {})[order.id] = order

    def has_guarded_order(self, member: Member) -> bool:
        return self.guarded is not None and bool(self.guarded.get(member.name))

    def guarded_orders(self, member: Member) -> list[Order]:
        """Return, in time order, the orders here of a member that uses self-trade prevention."""
        return sorted((self.guarded or {}).get(member.name, {}).values(), key=stamp_of)

    def _ahead_of(self, stamp: int) -> Order | None:
        """Return the last order whose stamp is at most `stamp`, or None.

        If that is more than `WALK_MAX` orders from the back, use the index, building it if need be.
        """
        ahead = self.last
        for _ in range(WALK_MAX):
            if ahead is None or ahead.stamp <= stamp:
                return ahead
            ahead = ahead.ahead
        return (self.index or self._build_index()).ahead_of(stamp)

    def _build_index(self) -> LevelIndex:
        index = self.index = LevelIndex(self.is_etf)
        for order in self.orders():
            index.add(order)
        return index

    def _update_counts(self, order: Order, change: int) -> None:
        """Update the counts and dictionaries as an order joins (`change` 1) or leaves (-1)."""
        self.count += change
        if not order.customer:
            self.dealers += change
            if order.type == "g" and order.stamp < BEHIND_ALL_STAMP:
                if self.g_orders is None:
                    self.g_orders = {}
                if change > 0:
                    self.g_orders[order.id] = order
                else:
                    del self.g_orders[order.id]
        if order.crowd or order.specialist:
            if order.crowd:
                self.crowd += change
            if self.non_public_orders is None:
                self.non_public_orders = {}
            if change > 0:
                self.non_public_orders[order.id] = order
            else:
                del self.non_public_orders[order.id]
