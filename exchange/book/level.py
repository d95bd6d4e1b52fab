"""The orders at one price."""

from typing import Final, final

from mypy_extensions import mypyc_attr

from exchange.model.orders import Order


@final
@mypyc_attr(acyclic=True)
class Level:
    """A list in time order, linked through the orders so that any of them leaves in one step."""

    def __init__(self, price: int, opener_stamp: int) -> None:
        self.price: Final = price
        self.first: Order | None = None
        self.last: Order | None = None
        self.opener_stamp = opener_stamp
        # Visible size, and reserve size.
        self.size = 0
        self.reserve = 0
        # How many orders there are: in all, and of broker-dealers.
        self.count = 0
        self.dealers = 0
        # Those that are not plain public ones, if there have been any.
        self.special: dict[int, Order] | None = None

    def link(self, order: Order) -> None:
        """Shares back from an away market have an old time stamp, and pass newer orders."""
        self._tally(order, 1)
        ahead = self.last
        while ahead is not None and ahead.stamp > order.stamp:
            ahead = ahead.ahead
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

    def unlink(self, order: Order) -> None:
        self._tally(order, -1)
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

    def _tally(self, order: Order, change: int) -> None:
        self.count += change
        if not order.customer:
            self.dealers += change
        if order.crowd or order.specialist:
            if self.special is None:
                self.special = {}
            if change > 0:
                self.special[order.id] = order
            else:
                del self.special[order.id]
