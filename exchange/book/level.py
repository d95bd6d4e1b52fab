"""The orders at one price."""

from typing import Final, final

from exchange.model.orders import Order


@final
class Level:
    """A list in time order, linked through the orders so that any of them leaves in one step."""

    def __init__(self, price: int) -> None:
        self.price: Final = price
        self.first: Order | None = None
        self.last: Order | None = None
        self.size = 0

    def link(self, order: Order) -> None:
        """Shares back from an away market have an old time stamp, and pass newer orders."""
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
