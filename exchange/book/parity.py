"""The order of priority at one price (Rule 126-AEMI). Nothing here changes the book.

The steps are the two tables at the end. No setting alters them (Commentary .06).
"""

from collections.abc import Callable
from typing import Final, Literal, final

from mypy_extensions import mypyc_attr

from exchange.book.contenders import Contenders
from exchange.book.lanes import Lanes
from exchange.book.level import Level
from exchange.book.parity_arithmetic import (
    go_round_after,
    public_share,
    refresh_and_go_round,
    specialist_share,
)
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
        # How many crowd members take part in the step in hand.
        self.crowd_members = 0
        self.shares: Final[list[Share]] = []

    def give(self, order: Order, qty: int, step: Step) -> None:
        if qty:
            self.shares.append(Share(order, qty, step, True))
            self.left -= qty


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
    """Give out the allocation's shares among the level's orders, step by step."""
    lanes = level.lanes
    if lanes is not None and lanes.are_regular and (is_etf or among in ("all", "others")):
        _allocate_by_lanes(allocation, lanes, level.opener_stamp, is_etf, window_ends_ns, among)
        return
    in_parity: list[Order] = []
    others: list[Order] = []
    reserves: list[Order] = []
    is_by_rank = among == "customers" or among == "dealers"
    for order in level.orders() if is_by_rank else _near_enough(level, allocation.left, is_etf):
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
            allocation.crowd_members = _crowd_members(orders) if which == "in_parity" else 0
            rule(allocation, orders, step)


def _allocate_by_lanes(
    allocation: Allocation,
    lanes: Lanes,
    opener_stamp: int,
    is_etf: bool,
    window_ends_ns: int,
    among: Among,
) -> None:
    """The same steps for a deep level, each given only the orders that it may fill."""
    for step, whose, which, rule in _ETF_STEPS if is_etf else _STOCK_STEPS:
        is_dealers = whose == "broker-dealers'"
        if not allocation.left or among == ("customers" if is_dealers else "dealers"):
            continue
        rank = lanes.dealers if is_dealers else lanes.customers
        contenders = Contenders(rank, opener_stamp, window_ends_ns, among == "all")
        if not is_etf:
            contenders.yield_to_the_public()
        if which == "in_parity":
            allocation.crowd_members = contenders.crowd_members()
            orders = contenders.in_parity(allocation.left, allocation.lot, allocation.turn)
        elif which == "others":
            orders = contenders.out_of_parity(allocation.left)
        else:
            orders = contenders.reserves()
        if orders:
            rule(allocation, orders, step)


def _near_enough(level: Level, qty: int, is_etf: bool) -> list[Order]:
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
    share = public_share(qty, allocation.crowd_members, allocation.lot)
    _in_turn(allocation, public, max(share, qty - _shown(crowd)), step)
    sizes = [order.shown() for order in crowd]
    turn = _place_served_last(allocation, crowd)
    given, turn = go_round_after(sizes, allocation.left, allocation.lot, turn)
    _give_by_wheel(allocation, crowd, given, turn, step)


def _by_the_table(allocation: Allocation, orders: list[Order], step: Step) -> None:
    """The specialist takes its percentage, and the rest goes by equal split."""
    others = [order for order in orders if not order.specialist]
    has_public = any(not order.crowd for order in others)
    participants = allocation.crowd_members + (1 if has_public else 0)
    qty = allocation.left
    share = max(specialist_share(qty, participants, allocation.lot), qty - _shown(others))
    _in_turn(allocation, [order for order in orders if order.specialist], share, "specialist_share")
    _by_equal_split(allocation, others, step)


def _by_refreshing(allocation: Allocation, orders: list[Order], step: Step) -> None:
    """All refresh together and go round the wheel, round after round."""
    hidden = [order.resting - order.shown() for order in orders]
    displays = [order.display for order in orders]
    turn = _place_served_last(allocation, orders)
    given, turn = refresh_and_go_round(displays, hidden, allocation.left, allocation.lot, turn)
    _give_by_wheel(allocation, orders, given, turn, step)


def _in_turn(allocation: Allocation, orders: list[Order], qty: int, step: Step) -> None:
    for order in orders:
        given = min(qty, order.shown())
        allocation.give(order, given, step)
        qty -= given


def _place_served_last(allocation: Allocation, orders: list[Order]) -> int:
    """The place after which the wheel resumes among these orders, or -1."""
    return len([order for order in orders if order.stamp <= allocation.turn]) - 1


def _give_by_wheel(
    allocation: Allocation, orders: list[Order], given: list[int], last: int, step: Step
) -> None:
    if any(given):
        allocation.turn = orders[last].stamp
    for order, qty in zip(orders, given):
        allocation.give(order, qty, step)


def _crowd_members(orders: list[Order]) -> int:
    return len({order.member.name for order in orders if order.crowd})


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
