"""The specialist and the signed-on traders take 100-share lots in rotation (Rule 128A(i))."""

from hashlib import sha256
from math import gcd

from exchange.book.parity_arithmetic import specialist_share

LOT = 100


class Rotation:
    """The sequence in which the specialist and the traders receive lots.

    Each lot goes to whoever is furthest behind its target ratio, and a seeded draw breaks ties. The
    traders' ratios are equal, so they come up in the order of the draw, and each lot goes either to
    the specialist or to the next trader. The seed also decides where in the cycle the day begins.
    """

    def __init__(self, seed: str, specialist: str, traders: list[str]) -> None:
        self.key = (seed, specialist, traders)
        percent = specialist_share(100, len(traders), 1)
        weights = {specialist: percent * max(1, len(traders))} | dict.fromkeys(
            traders, 100 - percent
        )
        drawn = sorted(weights, key=lambda name: _draw(f"{seed} {name}"))
        self._weights = {name: weights[name] for name in drawn}
        self._cycle = sum(weights.values())
        # The number of lots after which the sequence repeats. It divides the cycle.
        self._period = self._cycle // gcd(*weights.values())
        self._traders = [name for name in self._weights if name != specialist]
        # The number of traders who are drawn before the specialist, and so win a tie with it.
        self._specialists_place = list(self._weights).index(specialist)
        # How many lots the rotation has advanced by, and how many of them went to traders.
        self._turns = self._traders_turns = 0
        self.lots_dealt = 0
        for _ in range(_draw(seed) % self._period):
            self._next_member()

    def deal(self, qty: int) -> dict[str, int]:
        """Allocate `qty` shares lot by lot, and return each member's shares by name.

        Members are listed in the order of their first lots or, if `qty` covers a whole cycle, in
        the order of the draw.
        """
        self.lots_dealt += -(-qty // LOT)
        shares = dict.fromkeys(self._weights, 0) if qty >= self._cycle * LOT else {}
        # All whole periods but one are dealt at once.
        lots_at_once = max(0, qty // LOT // self._period - 1) * self._period
        qty -= lots_at_once * LOT
        while qty > 0:
            name = self._next_member()
            shares[name] = shares.get(name, 0) + min(qty, LOT)
            qty -= LOT
        for name in shares:
            shares[name] += lots_at_once * self._weights[name] // self._cycle * LOT
        return shares

    def _next_member(self) -> str:
        """Advance the rotation by one lot, and return the member who receives it."""
        _, specialist, _ = self.key
        if not self._traders:
            return specialist
        rounds, place = divmod(self._traders_turns, len(self._traders))
        trader = self._traders[place]
        specialists_turns = self._turns - self._traders_turns
        self._turns += 1
        owed_to_specialist = (
            self._turns * self._weights[specialist] - specialists_turns * self._cycle
        )
        owed_to_trader = self._turns * self._weights[trader] - rounds * self._cycle
        if (owed_to_specialist, place >= self._specialists_place) > (owed_to_trader, False):
            return specialist
        self._traders_turns += 1
        return trader


def _draw(text: str) -> int:
    """Return a pseudo-random 64-bit number that depends only on `text`."""
    return int.from_bytes(sha256(text.encode()).digest()[:8], "big")
