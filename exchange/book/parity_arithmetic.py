"""The arithmetic of Rule 126-AEMI."""

from typing import Final

from exchange.book.max_tree import MaxTree
from exchange.model.prices import round_up

# From so many crowd participants up, the specialist's percentage in an ETF.
_SPECIALIST_TABLE: Final = [(16, 20), (8, 25), (5, 30), (2, 40), (1, 60)]


def public_share(qty: int, crowd_members: int, round_lot: int) -> int:
    """The Specialist Order Book counts as one participant, and rounds up."""
    return min(qty, round_up(qty, (crowd_members + 1) * round_lot) // (crowd_members + 1))


def specialist_share(qty: int, participants: int, round_lot: int) -> int:
    """To the nearest round lot, a half rounding up. Alone, the specialist takes it all."""
    for start, percent in _SPECIALIST_TABLE:
        if participants >= start:
            return min(qty, (qty * percent + 50 * round_lot) // (100 * round_lot) * round_lot)
    return qty


def go_round(sizes: list[int], qty: int, round_lot: int) -> tuple[list[int], int]:
    """The wheel: a round lot to each in turn, again and again, up to its size.

    Returns what each gets, and the place of the last one served, or -1.
    """
    if qty <= 0 or not sizes:
        return [0] * len(sizes), -1
    # What an order that is large enough has had, before the round in which the shares run out.
    even = _rounds_before_the_last(sizes, qty, round_lot) * round_lot
    given = [min(size, even) for size in sizes]
    qty -= sum(given)
    last = -1
    for place in range(len(sizes)):
        shares = min(qty, round_lot, sizes[place] - given[place])
        if shares > 0:
            given[place] += shares
            qty -= shares
            last = place
    return given, last


def _rounds_before_the_last(sizes: list[int], qty: int, round_lot: int) -> int:
    """How many whole rounds the wheel makes before the one in which it gives its last share."""
    # All but the last share are poured over the orders: the small ones fill, the rest stand level.
    left = min(qty, sum(sizes)) - 1
    turning = len(sizes)
    for size in sorted(sizes):
        if size * turning > left:
            break
        left -= size
        turning -= 1
    return max(0, left) // (turning * round_lot)


def refresh_and_go_round(
    displays: list[int], hidden: list[int], qty: int, round_lot: int, turn: int
) -> tuple[list[int], int]:
    """Reserve orders all refresh and go round the wheel, again and again, up to their hidden size.

    The wheel resumes after the place `turn`. Returns what each gets, and the place served last.
    """
    refreshes, turn = _whole_refreshes(displays, hidden, qty, round_lot, turn)
    given = [min(size, display * refreshes) for display, size in zip(displays, hidden)]
    sizes = [min(display, size - got) for display, size, got in zip(displays, hidden, given)]
    more, turn = go_round_after(sizes, qty - sum(given), round_lot, turn)
    return [got + extra for got, extra in zip(given, more)], turn


def go_round_after(sizes: list[int], qty: int, round_lot: int, turn: int) -> tuple[list[int], int]:
    """`go_round`, resuming after the place `turn`, which is returned again if nobody is served."""
    start = turn + 1
    given, last = go_round(sizes[start:] + sizes[:start], qty, round_lot)
    wrap = len(sizes) - start
    return given[wrap:] + given[:wrap], turn if last < 0 else (start + last) % len(sizes)


def _whole_refreshes(
    displays: list[int], hidden: list[int], qty: int, round_lot: int, turn: int
) -> tuple[int, int]:
    """How many times all the displays are refreshed and wholly taken, and the place served last.

    What an order shows changes at most twice: to the last of its reserve, and to nothing. Between
    such changes all refreshes are alike, and each ends at the same order: of those that show the
    most round lots, the last that the wheel reaches.
    """
    count = len(displays)
    # After so many refreshes, the order at this place shows this size.
    changes: list[tuple[int, int, int]] = []
    for place in range(count):
        full, rest = divmod(hidden[place], displays[place])
        changes.append((full, place, rest))
        if rest:
            changes.append((full + 1, place, 0))
    changes.sort()
    sizes, showing = list(displays), sum(displays)
    # In round lots, and from the last place to the first.
    lots = MaxTree([round_up(size, round_lot) // round_lot for size in sizes[::-1]])
    refreshes = 0
    for until, place, size in changes:
        alike = min(until - refreshes, qty // showing)
        if alike:
            found = lots.find(lots.largest(), count - 1 - turn)
            turn = count - 1 - (found if found >= 0 else lots.find(lots.largest(), 0))
            refreshes += alike
            qty -= alike * showing
        if refreshes < until:
            break
        showing += size - sizes[place]
        sizes[place] = size
        lots.set_key(count - 1 - place, round_up(size, round_lot) // round_lot)
    return refreshes, turn
