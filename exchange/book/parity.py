"""Priority and parity: which resting orders at one price get a trade's shares (Rule 126-AEMI).

An order is in parity if it arrived before its side's latest joining window ended, or if it opened
the level. `allocate` takes the steps of `_STOCK_STEPS` or `_ETF_STEPS` in order, until no shares
remain. Displayed size in parity goes by equal split: the public orders together are one participant
and fill by time, and the crowd's part goes round the allocation wheel, a round lot to each order in
turn. Other displayed size goes by time, and reserve size comes last. In an ETF, customers go before
broker-dealers, and the specialist takes a percentage from a table.

There are two shortcuts. A level of public orders of one capacity needs only `allocate_by_time`. A
deep level has a `LevelIndex`, from which `Candidates` picks the few orders that each step can fill.

What must stay true:

- Nothing here changes an order, or the book but for its wheels. The caller makes the trade.
- Both shortcuts give each order what the steps would give it on the whole level.
- In a stock, the specialist fills last within the public share. While any public order is out of
  parity, the specialist is out of parity too, and ranks behind the last public order.
- No setting alters the steps (Commentary .06).
"""

from collections.abc import Callable, Iterable
from typing import Final, Literal, final

from mypy_extensions import mypyc_attr

from exchange.book.fill_candidates import Candidates
from exchange.book.level import Level
from exchange.book.level_index import LevelIndex
from exchange.book.parity_arithmetic import (
    allocate_reserves,
    public_share,
    resume_wheel,
    specialist_share,
)
from exchange.book.side import BookSide
from exchange.model.orders import Order, stamp_of
from exchange.model.terms import Step

# Whose orders take part in a trade. "all" is everyone's. "others" is everyone's but the
# specialist's, and "customers" and "dealers" narrow that to one capacity.
Participants = Literal["all", "others", "customers", "dealers"]


@final
@mypyc_attr(acyclic=True)
class Share:
    """One order's part of a trade: the quantity, and the step of priority that gave it.

    `is_resting` says whether the quantity comes off the book.
    """

    def __init__(self, order: Order, qty: int, step: Step, is_resting: bool = False) -> None:
        self.order: Final = order
        self.qty: Final = qty
        self.step: Step = step
        self.is_resting: Final = is_resting


def total_qty(shares: list[Share]) -> int:
    """Return the sum of the shares' quantities."""
    qty = 0
    for share in shares:
        qty += share.qty
    return qty


def take_shares(qty: int, shares: Iterable[Share]) -> list[Share]:
    """Return the first `qty` shares of `shares`, reading no further than is needed."""
    head: list[Share] = []
    for share in shares if qty else ():
        if taken := min(qty, share.qty):
            head.append(Share(share.order, taken, share.step, share.is_resting))
            qty -= taken
        if not qty:
            break
    return head


@final
class Allocation:
    """An allocation in progress: the shares given so far, and the quantity that remains."""

    def __init__(self, qty: int, lot: int) -> None:
        self.remaining = qty
        self.lot: Final = lot
        # The time stamp after which the current step's wheel resumes, or 0.
        self.last_served = 0
        # The number of crowd members that take part in the current step.
        self.crowd_members = 0
        self.shares: Final[list[Share]] = []

    def give(self, order: Order, qty: int, step: Step) -> None:
        """Allocate `qty` to a resting order, unless `qty` is 0."""
        if qty:
            self.shares.append(Share(order, qty, step, True))
            self.remaining -= qty


def allocate_by_time(level: Level, qty: int) -> list[Share]:
    """Return the shares of up to `qty` in time order, for a level that `is_plain`."""
    shares = []
    order = level.first
    while order is not None and qty:
        share = Share(order, min(qty, order.resting), "time", True)
        shares.append(share)
        qty -= share.qty
        order = order.behind
    return shares


def allocate(allocation: Allocation, side: BookSide, level: Level, among: Participants) -> None:
    """Divide the allocation's remaining quantity among a level's orders, step by step."""
    index, is_etf, window_ends_ns = level.index, level.is_etf, side.window_ends_ns
    if index is not None and index.is_usable and (is_etf or among in ("all", "others")):
        _allocate_by_index(allocation, side, level, index, among)
        return
    in_parity: list[Order] = []
    out_of_parity: list[Order] = []
    reserves: list[Order] = []
    is_one_capacity = among == "customers" or among == "dealers"
    for order in (
        level.orders()
        if is_one_capacity
        else _orders_within_reach(level, allocation.remaining, is_etf)
    ):
        if among == "all" or _is_among(order, among):
            is_in_parity = order.arrived_ns < window_ends_ns or order.stamp <= level.opener_stamp
            (in_parity if is_in_parity else out_of_parity).append(order)
            if order.resting > order.shown():
                reserves.append(order)
    if not is_etf and out_of_parity:
        in_parity, out_of_parity = _apply_specialist_yield(in_parity, out_of_parity)
    for step, capacity, standing, rule in _ETF_STEPS if is_etf else _STOCK_STEPS:
        if standing == "in_parity":
            orders = in_parity
        elif standing == "out_of_parity":
            orders = out_of_parity
        else:
            orders = reserves
        if orders and capacity != "anyone's":
            orders = [order for order in orders if order.customer == (capacity == "customers'")]
        if orders and allocation.remaining:
            allocation.crowd_members = (
                _count_crowd_members(orders) if standing == "in_parity" else 0
            )
            wheels = side.wheels_of(capacity == "broker-dealers'")
            allocation.last_served = wheels.get(level.price, 0)
            rule(allocation, orders, step)
            if allocation.last_served:
                wheels[level.price] = allocation.last_served


def _allocate_by_index(
    allocation: Allocation, side: BookSide, level: Level, index: LevelIndex, among: Participants
) -> None:
    """Run the steps on an indexed level, giving each only the orders that it could fill."""
    is_etf = level.is_etf
    for step, capacity, standing, rule in _ETF_STEPS if is_etf else _STOCK_STEPS:
        is_dealers = capacity == "broker-dealers'"
        if not allocation.remaining or among == ("customers" if is_dealers else "dealers"):
            continue
        group = index.dealers if is_dealers else index.customers
        candidates = Candidates(group, level.opener_stamp, side.window_ends_ns, among == "all")
        wheels = side.wheels_of(is_dealers)
        allocation.last_served = wheels.get(level.price, 0)
        if not is_etf:
            candidates.apply_specialist_yield()
        if standing == "in_parity":
            allocation.crowd_members = candidates.count_crowd_members()
            orders = candidates.in_parity(
                allocation.remaining, allocation.lot, allocation.last_served
            )
        elif standing == "out_of_parity":
            orders = candidates.out_of_parity(allocation.remaining)
        else:
            orders = candidates.reserves()
        if orders:
            rule(allocation, orders, step)
        if allocation.last_served:
            wheels[level.price] = allocation.last_served


def _orders_within_reach(level: Level, qty: int, is_etf: bool) -> list[Order]:
    """Return the orders that can affect a trade of `qty` shares, in time order.

    Public orders are left out once those ahead of them (in an ETF, the customers') display `qty`.
    The last public order is always included, because the specialist may have to yield to it.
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
    behind = [
        other for other in (level.non_public_orders or {}).values() if other.stamp >= order.stamp
    ]
    last = level.last
    while last is not None and not _is_public(last):
        last = last.ahead
    if last is not None and last.stamp >= order.stamp:
        behind.append(last)
    return orders + sorted(behind, key=stamp_of)


def _is_public(order: Order) -> bool:
    return not order.crowd and not order.specialist


def _is_among(order: Order, among: Participants) -> bool:
    """Whether an order takes part, for any `among` but "all"."""
    return not order.specialist and (among == "others" or order.customer == (among == "customers"))


def _apply_specialist_yield(
    in_parity: list[Order], out_of_parity: list[Order]
) -> tuple[list[Order], list[Order]]:
    """Return the orders in parity and out of parity, once a stock's specialist has yielded.

    If a public order is out of parity, the specialist leaves parity. It then ranks at its own time
    or just behind the last public order, whichever is later.
    """
    public = [order for order in out_of_parity if _is_public(order)]
    if not public:
        return in_parity, out_of_parity
    last_stamp = public[-1].stamp
    yielding = [
        order
        for order in in_parity + out_of_parity
        if order.specialist and order.stamp < last_stamp
    ]
    ahead = [order for order in out_of_parity if order.stamp <= last_stamp and not order.specialist]
    behind = [order for order in out_of_parity if order.stamp > last_stamp]
    return [order for order in in_parity if not order.specialist], ahead + yielding + behind


def _by_time(allocation: Allocation, orders: list[Order], step: Step) -> None:
    _give_in_order(allocation, orders, allocation.remaining, step)


def _by_equal_split(allocation: Allocation, orders: list[Order], step: Step) -> None:
    """Fill the public share in time order, the specialist last, then the crowd by the wheel.

    What one group cannot take goes to the other.
    """
    crowd = [order for order in orders if order.crowd]
    public = [order for order in orders if _is_public(order)]
    public += [order for order in orders if order.specialist]
    qty = allocation.remaining
    share = public_share(qty, allocation.crowd_members, allocation.lot)
    _give_in_order(allocation, public, max(share, qty - _displayed_size(crowd)), step)
    sizes = [order.shown() for order in crowd]
    position = _last_served_position(allocation, crowd)
    given, position = resume_wheel(sizes, allocation.remaining, allocation.lot, position)
    _give_by_wheel(allocation, crowd, given, position, step)


def _by_specialist_table(allocation: Allocation, orders: list[Order], step: Step) -> None:
    """Give an ETF's specialist its percentage, and divide the rest by equal split.

    The specialist also gets what the others cannot take.
    """
    others = [order for order in orders if not order.specialist]
    has_public = any(not order.crowd for order in others)
    participants = allocation.crowd_members + (1 if has_public else 0)
    qty = allocation.remaining
    share = max(specialist_share(qty, participants, allocation.lot), qty - _displayed_size(others))
    _give_in_order(
        allocation, [order for order in orders if order.specialist], share, "specialist_share"
    )
    _by_equal_split(allocation, others, step)


def _by_refreshing(allocation: Allocation, orders: list[Order], step: Step) -> None:
    """Allocate reserve size: all displays refresh together and go round the wheel, repeatedly."""
    hidden = [order.resting - order.shown() for order in orders]
    displays = [order.display for order in orders]
    position = _last_served_position(allocation, orders)
    given, position = allocate_reserves(
        displays, hidden, allocation.remaining, allocation.lot, position
    )
    _give_by_wheel(allocation, orders, given, position, step)


def _give_in_order(allocation: Allocation, orders: list[Order], qty: int, step: Step) -> None:
    """Give up to `qty` shares to the orders in list order, each up to its displayed size."""
    for order in orders:
        given = min(qty, order.shown())
        allocation.give(order, given, step)
        qty -= given


def _last_served_position(allocation: Allocation, orders: list[Order]) -> int:
    """Return the position in `orders` after which the wheel resumes, or -1 for the start."""
    return len([order for order in orders if order.stamp <= allocation.last_served]) - 1


def _give_by_wheel(
    allocation: Allocation, orders: list[Order], given: list[int], last_position: int, step: Step
) -> None:
    """Give each order its quantity in `given`, and record the order that was served last."""
    if any(given):
        allocation.last_served = orders[last_position].stamp
    for order, qty in zip(orders, given):
        allocation.give(order, qty, step)


def _count_crowd_members(orders: list[Order]) -> int:
    return len({order.member.name for order in orders if order.crowd})


def _displayed_size(orders: list[Order]) -> int:
    qty = 0
    for order in orders:
        qty += order.shown()
    return qty


# A step's name, the capacity and the standing of its orders, and the rule that divides the shares.
_StepRow = tuple[
    Step,
    Literal["anyone's", "customers'", "broker-dealers'"],
    Literal["in_parity", "out_of_parity", "reserves"],
    Callable[[Allocation, list[Order], Step], None],
]
# In both tables, elected percentage orders come after the last step. The caller adds them.
_STOCK_STEPS: Final[list[_StepRow]] = [
    ("parity", "anyone's", "in_parity", _by_equal_split),
    ("out_of_parity", "anyone's", "out_of_parity", _by_time),
    ("reserve", "anyone's", "reserves", _by_refreshing),
]
_ETF_STEPS: Final[list[_StepRow]] = [
    ("customer_parity", "customers'", "in_parity", _by_equal_split),
    ("customer_time", "customers'", "out_of_parity", _by_time),
    ("dealer_parity", "broker-dealers'", "in_parity", _by_specialist_table),
    ("dealer_time", "broker-dealers'", "out_of_parity", _by_time),
    ("customer_reserve", "customers'", "reserves", _by_refreshing),
    ("dealer_reserve", "broker-dealers'", "reserves", _by_refreshing),
]
