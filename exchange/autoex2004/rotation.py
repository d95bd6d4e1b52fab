"""The specialist and the signed-on traders take 100-share lots in rotation (Rule 128A(i)).

Each member has a balance for the day: the lots that its target ratios have earned it, less those
it has received. A lot adds each signed-on member's ratio to its balance, and goes to the member
with the largest. A trader who signs off keeps its balance until it signs on again, so signing on
and off gains nothing. A seeded draw gives out the day's first lot, and breaks ties.

The traders' ratios are equal, so what they have all earned is kept as one number, and a heap finds
the trader who is furthest behind. A whole period of lots gives each member exactly its ratio and
changes no balance, so a vast order is dealt by the period.
"""

from collections.abc import Mapping
from hashlib import sha256
from heapq import heapify, heapreplace
from math import gcd, lcm

from exchange.book.parity_arithmetic import specialist_share

LOT = 100
# One lot, in the unit of a balance. The ratios of up to 36 traders are whole numbers of that unit.
WHOLE = 100 * lcm(*range(1, 37))


class Rotation:
    """One day's sequence in which the specialist and the traders receive lots."""

    def __init__(
        self, seed: str, specialist: str, traders: list[str], owed: Mapping[str, int] | None = None
    ) -> None:
        self.seed = seed
        self.lots_dealt = 0
        # The balances by name. A signed-on trader's is up to date only in `_heap`.
        self._owed = dict(owed or {})
        # For each signed-on trader: `_earned` less its balance, its draw, and its name.
        self._heap: list[tuple[int, int, str]] = []
        # What each signed-on trader has earned since the last `sign_on`.
        self._earned = 0
        self.sign_on(specialist, traders)

    def sign_on(self, specialist: str, traders: list[str]) -> None:
        """Make these the members who receive lots. Everybody keeps its balance."""
        self._owed = self.balances()
        self.specialist, self.traders = specialist, traders
        self._specialists_draw = self._draw(specialist)
        others = [name for name in traders if name != specialist]
        self._heap = [(-self._owed.get(name, 0), self._draw(name), name) for name in others]
        heapify(self._heap)
        self._earned = 0
        percent, count = specialist_share(100, len(others), 1), max(1, len(others))
        self._traders_ratio = WHOLE * (100 - percent) // (100 * count)
        # The fewest lots that meet every ratio exactly, and how many of them each trader gets.
        divisor = gcd(percent * count, 100 - percent)
        self._period, self._traders_lots = 100 * count // divisor, (100 - percent) // divisor

    def balances(self) -> dict[str, int]:
        """Return every balance that is not zero, in order of name."""
        owed = self._owed | {name: self._earned - ahead for ahead, _, name in self._heap}
        return {name: balance for name, balance in sorted(owed.items()) if balance}

    def deal(self, qty: int) -> dict[str, int]:
        """Allocate `qty` shares lot by lot, and return each member's shares by name.

        Members are listed in the order of their first lots. At most two periods' lots are dealt
        one by one.
        """
        periods = max(0, qty // LOT // self._period - 1)
        qty -= periods * self._period * LOT
        shares: dict[str, int] = {}
        while qty > 0:
            name = self._next_member()
            shares[name] = shares.get(name, 0) + min(qty, LOT)
            qty -= LOT
        if periods:
            self.lots_dealt += periods * self._period
            lots = {name: self._traders_lots for _, _, name in sorted(self._heap)}
            lots[self.specialist] = self._period - sum(lots.values())
            for name, count in lots.items():
                shares[name] = shares.get(name, 0) + periods * count * LOT
        return shares

    def _next_member(self) -> str:
        """Advance the rotation by one lot, and return the member who receives it."""
        self.lots_dealt += 1
        if not self._heap:
            return self.specialist
        self._earned += self._traders_ratio
        owed = self._owed.get(self.specialist, 0) + WHOLE - len(self._heap) * self._traders_ratio
        ahead, draw, trader = self._heap[0]
        if self.lots_dealt == 1:
            is_specialists = self._specialists_draw < draw
        else:
            is_specialists = (owed, draw) > (self._earned - ahead, self._specialists_draw)
        self._owed[self.specialist] = owed - WHOLE if is_specialists else owed
        if is_specialists:
            return self.specialist
        heapreplace(self._heap, (ahead + WHOLE, draw, trader))
        return trader

    def _draw(self, name: str) -> int:
        """Return a pseudo-random 64-bit number that depends only on the seed and a name."""
        return int.from_bytes(sha256(f"{self.seed} {name}".encode()).digest()[:8], "big")
