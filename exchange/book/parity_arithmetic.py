"""The arithmetic of Rule 126-AEMI: the equal split, the specialist's table and the wheel.

The wheel's results are computed rather than simulated, so the cost does not grow with the quantity.
"""

from typing import Final

from exchange.book.max_tree import MaxTree
from exchange.model.prices import round_up

# The specialist's percentage in an ETF, as (least number of other participants, percentage).
_SPECIALIST_TABLE: Final = [(16, 20), (8, 25), (5, 30), (2, 40), (1, 60)]


def public_share(qty: int, crowd_members: int, round_lot: int) -> int:
    """Return the public orders' part of an equal split, rounded up to a round lot.

    The Specialist Order Book counts as one participant, beside `crowd_members` others.
    """
    return min(qty, round_up(qty, (crowd_members + 1) * round_lot) // (crowd_members + 1))


def specialist_share(qty: int, participants: int, round_lot: int) -> int:
    """Return an ETF specialist's part of `qty`, to the nearest round lot; a half rounds up.

    With no other participants, the specialist takes all of `qty`.
    """
    for minimum, percent in _SPECIALIST_TABLE:
        if participants >= minimum:
            return min(qty, (qty * percent + 50 * round_lot) // (100 * round_lot) * round_lot)
    return qty


def allocate_by_wheel(sizes: list[int], qty: int, round_lot: int) -> tuple[list[int], int]:
    """Divide `qty` by the wheel: a round lot to each order in turn, repeatedly, up to its size.

    Return each order's quantity, and the position of the order served last, or -1.
    """
    if qty <= 0 or not sizes:
        return [0] * len(sizes), -1
    # What each order, if large enough, has received before the last round.
    per_order = _rounds_before_the_last(sizes, qty, round_lot) * round_lot
    given = [min(size, per_order) for size in sizes]
    qty -= sum(given)
    last = -1
    for position in range(len(sizes)):
        shares = min(qty, round_lot, sizes[position] - given[position])
        if shares > 0:
            given[position] += shares
            qty -= shares
            last = position
    return given, last


def _rounds_before_the_last(sizes: list[int], qty: int, round_lot: int) -> int:
    """Return how many whole rounds the wheel makes before the round that gives the last share."""
    # Spread all but the last share evenly: small orders fill, and the others get equal amounts.
    remaining = min(qty, sum(sizes)) - 1
    unfilled_orders = len(sizes)
    for size in sorted(sizes):
        if size * unfilled_orders > remaining:
            break
        remaining -= size
        unfilled_orders -= 1
    return max(0, remaining) // (unfilled_orders * round_lot)


def allocate_reserves(
    displays: list[int], hidden: list[int], qty: int, round_lot: int, last_served: int
) -> tuple[list[int], int]:
    """Divide `qty` among reserve orders, each up to its `hidden` size.

    All displays refresh together and go round the wheel, repeatedly. The wheel resumes after the
    position `last_served`. Return each order's quantity, and the position served last.
    """
    refreshes, last_served = _whole_refreshes(displays, hidden, qty, round_lot, last_served)
    given = [min(size, display * refreshes) for display, size in zip(displays, hidden)]
    sizes = [min(display, size - got) for display, size, got in zip(displays, hidden, given)]
    more, last_served = resume_wheel(sizes, qty - sum(given), round_lot, last_served)
    return [got + extra for got, extra in zip(given, more)], last_served


def resume_wheel(
    sizes: list[int], qty: int, round_lot: int, last_served: int
) -> tuple[list[int], int]:
    """Run `allocate_by_wheel`, starting after the position `last_served`.

    Return each order's quantity, and the position served last, which is unchanged if none is.
    """
    start = last_served + 1
    given, last = allocate_by_wheel(sizes[start:] + sizes[:start], qty, round_lot)
    wrap = len(sizes) - start
    return given[wrap:] + given[:wrap], last_served if last < 0 else (start + last) % len(sizes)


def _whole_refreshes(
    displays: list[int], hidden: list[int], qty: int, round_lot: int, last_served: int
) -> tuple[int, int]:
    """Return how many times `qty` takes all the refreshed displays, and the position served last.

    An order's display changes at most twice: to the last of its reserve, then to nothing. Between
    such changes all refreshes are alike, and each ends at the same order: of the orders that
    display the most round lots, the last that the wheel reaches.
    """
    count = len(displays)
    # Each change is (number of refreshes, position, the size that the order then displays).
    changes: list[tuple[int, int, int]] = []
    for position in range(count):
        full, rest = divmod(hidden[position], displays[position])
        changes.append((full, position, rest))
        if rest:
            changes.append((full + 1, position, 0))
    changes.sort()
    sizes, displayed = list(displays), sum(displays)
    # The displays in round lots, reversed, so that a forward search runs the wheel backwards.
    lots = MaxTree([round_up(size, round_lot) // round_lot for size in sizes[::-1]])
    refreshes = 0
    for until, position, size in changes:
        repeats = min(until - refreshes, qty // displayed)
        if repeats:
            found = lots.find(lots.largest(), count - 1 - last_served)
            last_served = count - 1 - (found if found >= 0 else lots.find(lots.largest(), 0))
            refreshes += repeats
            qty -= repeats * displayed
        if refreshes < until:
            break
        displayed += size - sizes[position]
        sizes[position] = size
        lots.set_key(count - 1 - position, round_up(size, round_lot) // round_lot)
    return refreshes, last_served
