"""The order of priority at one price (Rule 126-AEMI). Nothing here changes the book.

The steps are the two tables at the end. No setting alters them (Commentary .06).
"""

from collections.abc import Callable
from typing import Final, Literal, final

from mypy_extensions import mypyc_attr

from exchange.book.level import Level
from exchange.book.splits import go_round, public_share, specialist_share
from exchange.model.orders import Order, stamp_of
from exchange.model.terms import Step

# Whose orders take part: everyone's; or without the specialist, all others or one rank of them.
Among = Literal["all", "others", "customers", "dealers"]


@final
@mypyc_attr(acyclic=True)
class Share:
    """What one order gets of a trade, the step that gave it, and whether it comes off the book."""

    def __init__(self, order: Order, qty: int, step: Step, is_resting: bool = False) -> None:
        self.order: Final = order
        self.qty: Final = qty
        self.step: Step = step
        self.is_resting: Final = is_resting


def total(shares: list[Share]) -> int:
    qty = 0
    for share in shares:
        qty += share.qty
    return qty


@final
class Allocation:
    """`turn` is the time stamp of the order that the wheel served last."""

    def __init__(self, qty: int, lot: int, turn: int) -> None:
        self.left = qty
        self.lot: Final = lot
        self.turn = turn
        self.shares: Final[list[Share]] = []

    def give(self, order: Order, qty: int, step: Step) -> None:
        if qty:
            self.shares.append(Share(order, qty, step, True))
            self.left -= qty


def is_plain(level: Level, is_etf: bool) -> bool:
    """Whether the level holds only public orders of one rank, among which priority is time."""
    return not level.special and (not is_etf or level.dealers == 0 or level.dealers == level.count)


def allocate_by_time(level: Level, qty: int) -> list[Share]:
    shares = []
    order = level.first
    while order is not None and qty:
        share = Share(order, min(qty, order.resting), "time", True)
        shares.append(share)
        qty -= share.qty
        order = order.behind
    return shares


def allocate(
    allocation: Allocation, level: Level, is_etf: bool, window_ends_ns: int, among: Among
) -> None:
    in_parity: list[Order] = []
    others: list[Order] = []
    reserves: list[Order] = []
    is_by_rank = among == "customers" or among == "dealers"
    for order in level.orders() if is_by_rank else _contenders(level, allocation.left, is_etf):
        if among == "all" or _is_among(order, among):
            has_joined = order.arrived_ns < window_ends_ns or order.stamp <= level.opener_stamp
            (in_parity if has_joined else others).append(order)
            if order.resting > order.shown():
                reserves.append(order)
    if not is_etf and others:
        in_parity, others = _yield_to_the_public(in_parity, others)
    for step, whose, which, rule in _ETF_STEPS if is_etf else _STOCK_STEPS:
        orders = in_parity if which == "in_parity" else others if which == "others" else reserves
        if orders and whose != "anyone's":
            orders = [order for order in orders if order.customer == (whose == "customers'")]
        if orders and allocation.left:
            rule(allocation, orders, step)


def _contenders(level: Level, qty: int, is_etf: bool) -> list[Order]:
    """In time order, all but the public orders that stand too far back to matter.

    The last public order matters too, for the specialist yields to it.
    """
    orders: list[Order] = []
    order = level.first
    while order is not None and qty > 0:
        orders.append(order)
        if _is_public(order) and (order.customer or not is_etf):
            qty -= order.shown()
        order = order.behind
    if order is None:
        return orders
    behind = [other for other in (level.special or {}).values() if other.stamp >= order.stamp]
    last = level.last
    while last is not None and not _is_public(last):
        last = last.ahead
    if last is not None and last.stamp >= order.stamp:
        behind.append(last)
    return orders + sorted(behind, key=stamp_of)


def _is_public(order: Order) -> bool:
    return not order.crowd and not order.specialist


def _is_among(order: Order, among: Among) -> bool:
    return not order.specialist and (among == "others" or order.customer == (among == "customers"))


def _yield_to_the_public(
    in_parity: list[Order], others: list[Order]
) -> tuple[list[Order], list[Order]]:
    """While a public order is out of parity, the specialist ranks no earlier than behind it."""
    public = [order for order in others if _is_public(order)]
    if not public:
        return in_parity, others
    last = public[-1].stamp
    yielding = [order for order in in_parity + others if order.specialist and order.stamp < last]
    ahead = [order for order in others if order.stamp <= last and not order.specialist]
    behind = [order for order in others if order.stamp > last]
    return [order for order in in_parity if not order.specialist], ahead + yielding + behind


def _by_time(allocation: Allocation, orders: list[Order], step: Step) -> None:
    _in_turn(allocation, orders, allocation.left, step)


def _by_equal_split(allocation: Allocation, orders: list[Order], step: Step) -> None:
    """The specialist stands last inside the public share."""
    crowd = [order for order in orders if order.crowd]
    public = [order for order in orders if _is_public(order)]
    public += [order for order in orders if order.specialist]
    qty = allocation.left
    share = public_share(qty, _members(crowd), allocation.lot)
    _in_turn(allocation, public, max(share, qty - _shown(crowd)), step)
    sizes = [order.shown() for order in crowd]
    for order, given in zip(crowd, _by_wheel(allocation, crowd, sizes, allocation.left)):
        allocation.give(order, given, step)


def _by_the_table(allocation: Allocation, orders: list[Order], step: Step) -> None:
    """The specialist takes its percentage, and the rest goes by equal split."""
    others = [order for order in orders if not order.specialist]
    crowd = [order for order in others if order.crowd]
    participants = _members(crowd) + (1 if len(crowd) < len(others) else 0)
    qty = allocation.left
    share = max(specialist_share(qty, participants, allocation.lot), qty - _shown(others))
    _in_turn(allocation, [order for order in orders if order.specialist], share, "specialist_share")
    _by_equal_split(allocation, others, step)


def _by_refreshing(allocation: Allocation, orders: list[Order], step: Step) -> None:
    """All refresh together and go round the wheel, round after round."""
    hidden = [order.resting - order.shown() for order in orders]
    qty = allocation.left
    while qty and any(hidden):
        sizes = [min(order.display, size) for order, size in zip(orders, hidden)]
        # A whole round leaves the wheel where the next one does, so like rounds are made at once.
        lasting = min([size // shown for size, shown in zip(hidden, sizes) if shown])
        rounds = max(1, min(lasting, qty // sum(sizes)))
        for place, given in enumerate(_by_wheel(allocation, orders, sizes, qty)):
            hidden[place] -= given * rounds
            qty -= given * rounds
    for order, size in zip(orders, hidden):
        allocation.give(order, order.resting - order.shown() - size, step)


def _in_turn(allocation: Allocation, orders: list[Order], qty: int, step: Step) -> None:
    for order in orders:
        given = min(qty, order.shown())
        allocation.give(order, given, step)
        qty -= given


def _by_wheel(allocation: Allocation, orders: list[Order], sizes: list[int], qty: int) -> list[int]:
    """It resumes with the order after the one that it served last."""
    start = len([order for order in orders if order.stamp <= allocation.turn])
    given, last = go_round(sizes[start:] + sizes[:start], qty, allocation.lot)
    if last >= 0:
        allocation.turn = orders[(start + last) % len(orders)].stamp
    return given[len(orders) - start :] + given[: len(orders) - start]


def _members(orders: list[Order]) -> int:
    return len({order.member.name for order in orders})


def _shown(orders: list[Order]) -> int:
    qty = 0
    for order in orders:
        qty += order.shown()
    return qty


_Step = tuple[
    Step,
    Literal["anyone's", "customers'", "broker-dealers'"],
    Literal["in_parity", "others", "reserves"],
    Callable[[Allocation, list[Order], Step], None],
]
# Elected percentage orders come after the last step of each.
_STOCK_STEPS: Final[list[_Step]] = [
    ("parity", "anyone's", "in_parity", _by_equal_split),
    ("out_of_parity", "anyone's", "others", _by_time),
    ("reserve", "anyone's", "reserves", _by_refreshing),
]
_ETF_STEPS: Final[list[_Step]] = [
    ("customer_parity", "customers'", "in_parity", _by_equal_split),
    ("customer_time", "customers'", "others", _by_time),
    ("dealer_parity", "broker-dealers'", "in_parity", _by_the_table),
    ("dealer_time", "broker-dealers'", "others", _by_time),
    ("customer_reserve", "customers'", "reserves", _by_refreshing),
    ("dealer_reserve", "broker-dealers'", "reserves", _by_refreshing),
]
