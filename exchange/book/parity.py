"""The order of priority at one price (Rule 126-AEMI)."""

from typing import Final, final

from exchange.book.level import Level
from exchange.model.orders import Order
from exchange.model.terms import Step


@final
class Share:
    """What one order gets of a trade, and the step that gave it."""

    def __init__(self, order: Order, qty: int, step: Step) -> None:
        self.order: Final = order
        self.qty: Final = qty
        self.step: Step = step


def total(shares: list[Share]) -> int:
    qty = 0
    for share in shares:
        qty += share.qty
    return qty


def allocate(level: Level, qty: int, with_specialist: bool = True) -> list[Share]:
    """By time, with the specialist behind every other order. The book is not changed."""
    shares = []
    for specialist in (False, True) if with_specialist else (False,):
        order = level.first
        while order is not None and qty:
            if order.specialist == specialist:
                shares.append(Share(order, min(qty, order.resting), "time"))
                qty -= shares[-1].qty
            order = order.behind
    return shares
