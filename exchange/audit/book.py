"""Orders as their events describe them, and the book that they make."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from typing import Final

from exchange.model.events import OrderState
from exchange.model.terms import TimeInForce

BUYS: Final = ("buy", "buy_minus")


def rank(is_buy: bool, price: int) -> int:
    """Higher for the better bid, and for the better offer."""
    return price if is_buy else -price


class SeenOrder:
    """One that is not `is_known` was accepted before the record begins, on terms unknown."""

    # The defaults are the class's, so that a plain order costs little to make.
    state: OrderState | None = None
    is_known = True
    tif: TimeInForce = "day"
    customer = False
    crowd = False
    specialist = False
    stop = 0
    display = 0
    routed = 0
    resting = 0
    shown = 0
    filed = 0
    ladder: "Ladder | None" = None
    # It may be in a pair-off's queue, or with the specialist, and not yet on the book.
    may_wait = False
    # By market, the quote that failed its ISO.
    passed_over: dict[str, int] | None = None

    def __init__(self, number: int, is_buy: bool) -> None:
        self.id = number
        self.is_buy = is_buy

    def here(self) -> int:
        """Its open shares that are not away."""
        return 0 if self.state is None else self.state.leaves - self.routed

    def __str__(self) -> str:
        state = self.state
        if state is None:
            return f"order {self.id}"
        if state.type == "quote":
            return f"{state.member}'s {'bid' if self.is_buy else 'offer'}"
        return state.member if state.type == "dealer" else f"{state.member}'s order {state.name}"


class Ladder:
    """Some of one side's resting orders, by the rank of their price."""

    def __init__(self) -> None:
        self._levels: dict[int, dict[int, SeenOrder]] = {}
        # The best is last.
        self.ranks: list[int] = []

    def add(self, order: SeenOrder) -> None:
        place = rank(order.is_buy, order.filed)
        level = self._levels.get(place)
        if level is None:
            level = self._levels[place] = {}
            insort(self.ranks, place)
        level[order.id] = order
        order.ladder = self

    def remove(self, order: SeenOrder) -> None:
        place = rank(order.is_buy, order.filed)
        level = self._levels[place]
        del level[order.id]
        if not level:
            del self._levels[place]
            del self.ranks[bisect_left(self.ranks, place)]
        order.ladder = None

    def down_to(self, worst: int) -> Iterator[SeenOrder]:
        """The orders of this rank or better, best first."""
        for place in reversed(self.ranks):
            if place < worst:
                return
            yield from self._levels[place].values()


class SeenSide:
    """Each resting order is on one ladder, so no check walks past orders that it exempts."""

    def __init__(self) -> None:
        self.public_customers = Ladder()
        self.crowd_customers = Ladder()
        self.specialists = Ladder()
        self.others = Ladder()
        self.but_specialists = (self.public_customers, self.crowd_customers, self.others)
        self.all = (*self.but_specialists, self.specialists)

    def ladder_for(self, order: SeenOrder) -> Ladder:
        if order.customer:
            return self.crowd_customers if order.crowd else self.public_customers
        # One of unknown terms may be the specialist's, which need not trade in a pair-off.
        return self.specialists if order.specialist or order.state is None else self.others
