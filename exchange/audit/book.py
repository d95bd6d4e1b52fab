"""The audit's own orders and book, built from events."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from typing import TYPE_CHECKING, Final

from exchange.model.events import OrderState, PriceTimeTerms
from exchange.model.terms import TimeInForce

if TYPE_CHECKING:
    from exchange.audit.levels import Crowd, SeenLevel, TimeQueue

BUYS: Final = ("buy", "buy_minus")
NO_TERMS: Final = PriceTimeTerms()


def rank(is_buy: bool, price: int) -> int:
    """Return a sort key that is higher for the better price: a higher bid, or a lower offer."""
    return price if is_buy else -price


class SeenOrder:
    """An order, as its events describe it.

    `is_known` is false if the order's `Accepted` event is not in the record, so that its time in
    force, capacity and other terms are unknown. `state` is None until a report of it is seen.
    """

    # The defaults are class attributes, so that a plain order is cheap to create.
    state: OrderState | None = None
    is_known = True
    tif: TimeInForce = "day"
    customer = False
    crowd = False
    specialist = False
    stop = 0
    display = 0
    # Shares that are out in ISOs.
    routed = 0
    # The shares on the book, how many of them are displayed, and their price.
    resting = 0
    shown = 0
    book_price = 0
    ladder: "Ladder | None" = None
    # Whether the order may be off the book because it is queued, or held by the specialist.
    may_wait = False
    # By away market, the number of the latest quote that did not fill this order's ISO in full.
    passed_over: dict[str, int] | None = None
    # The order's place in time, and those of a pending replace as (stamp, arrived_ns).
    stamp = 0
    arrived_ns = 0
    replace_arrived: tuple[int, int] | None = None
    level: "SeenLevel | None" = None
    queue: "TimeQueue | Crowd | None" = None
    # The first execution price of the order's present sweep, or 0.
    first_price = 0
    # Whether the order is a short sale that was accepted under the tick test.
    has_tick_test = False
    # Whether the order is a percentage order that permits the specialist parity.
    permits_parity = False
    # Whether the order is one side of a trade negotiated in the crowd.
    is_negotiated = False
    # With no floor: the order's terms, whether it is a midpoint peg, and a peg's latest price.
    terms = NO_TERMS
    is_hidden = False
    pegged_price = 0

    def __init__(self, order_id: int, is_buy: bool) -> None:
        self.id = order_id
        self.is_buy = is_buy

    def member(self) -> str:
        return "" if self.state is None else self.state.member

    def type(self) -> str:
        return "" if self.state is None else self.state.type

    def unrouted(self) -> int:
        """Return the open shares that are not routed to an away market."""
        return 0 if self.state is None else self.state.leaves - self.routed

    def __str__(self) -> str:
        state = self.state
        if state is None:
            return f"order {self.id}"
        if state.type == "quote":
            return f"{state.member}'s {'bid' if self.is_buy else 'offer'}"
        return state.member if state.type == "dealer" else f"{state.member}'s order {state.name}"


class Ladder:
    """One group of a side's resting orders, indexed by the `rank` of their prices."""

    def __init__(self) -> None:
        self._levels: dict[int, dict[int, SeenOrder]] = {}
        # In ascending order, so the best price is last.
        self.ranks: list[int] = []

    def add(self, order: SeenOrder) -> None:
        price_rank = rank(order.is_buy, order.book_price)
        level = self._levels.get(price_rank)
        if level is None:
            level = self._levels[price_rank] = {}
            insort(self.ranks, price_rank)
        level[order.id] = order
        order.ladder = self

    def remove(self, order: SeenOrder) -> None:
        price_rank = rank(order.is_buy, order.book_price)
        level = self._levels[price_rank]
        del level[order.id]
        if not level:
            del self._levels[price_rank]
            del self.ranks[bisect_left(self.ranks, price_rank)]
        order.ladder = None

    def down_to(self, worst: int) -> Iterator[SeenOrder]:
        """Yield the orders whose rank is `worst` or better, best price first."""
        for price_rank in reversed(self.ranks):
            if price_rank < worst:
                return
            yield from self._levels[price_rank].values()


class SeenSide:
    """One side of the book, split into a ladder for each kind of participant.

    Each resting order is on exactly one ladder, so a check never scans orders that it exempts.
    """

    def __init__(self) -> None:
        self.public_customers = Ladder()
        self.crowd_customers = Ladder()
        self.specialists = Ladder()
        self.others = Ladder()
        self.customers = (self.public_customers, self.crowd_customers)
        self.all_but_specialists = (*self.customers, self.others)
        self.all = (*self.all_but_specialists, self.specialists)

    def best_rank(self) -> int | None:
        """Return the `rank` of the best price, or None if the side is empty."""
        return max([ladder.ranks[-1] for ladder in self.all if ladder.ranks], default=None)

    def ladder_for(self, order: SeenOrder) -> Ladder:
        if order.customer:
            return self.crowd_customers if order.crowd else self.public_customers
        # An order whose member is unknown may be the specialist's, which need not trade in a
        # pair-off, so it gets the same exemption.
        return self.specialists if order.specialist or order.state is None else self.others
