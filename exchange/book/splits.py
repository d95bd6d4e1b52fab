"""The arithmetic of Rule 126-AEMI."""

from typing import Final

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
    given = [0] * len(sizes)
    last = -1
    while qty > 0:
        turning = [place for place in range(len(sizes)) if given[place] < sizes[place]]
        if not turning:
            break
        # Rounds in which everybody is served alike are made at once.
        smallest = min([sizes[place] - given[place] for place in turning])
        rounds = max(1, min(qty // len(turning), smallest) // round_lot)
        for place in turning:
            if qty > 0:
                lots = min(qty, rounds * round_lot, sizes[place] - given[place])
                given[place] += lots
                qty -= lots
                last = place
    return given, last
