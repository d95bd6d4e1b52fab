"""The specialist and the signed-on traders take 100-share lots in rotation (Rule 128A(i))."""

from hashlib import sha256
from math import gcd

from exchange.book.parity_arithmetic import specialist_share

LOT = 100


class Rotation:
    """Each lot goes to whoever is furthest behind its target ratio; in a tie, by a seeded draw.

    The traders' ratios are equal, so they come up in the order of the draw, and each lot is between
    the specialist and the next of them. The seed also decides where in its cycle the day begins.
    """

    def __init__(self, seed: str, specialist: str, traders: list[str]) -> None:
        self.key = (seed, specialist, traders)
        percent = specialist_share(100, len(traders), 1)
        weights = {specialist: percent * max(1, len(traders))} | dict.fromkeys(
            traders, 100 - percent
        )
        self._weights = dict(sorted(weights.items(), key=lambda item: _draw(f"{seed} {item[0]}")))
        self._cycle = sum(weights.values())
        # The sequence repeats after so many lots, which divide the cycle.
        self._period = self._cycle // gcd(*weights.values())
        self._traders = [name for name in self._weights if name != specialist]
        # So many traders win a tie with the specialist.
        self._specialists_place = list(self._weights).index(specialist)
        # How many lots the rotation has come through, and how many of them went to traders.
        self._turns = self._traders_turns = 0
        self.lots_dealt = 0
        for _ in range(_draw(seed) % self._period):
            self._next()

    def deal(self, qty: int) -> dict[str, int]:
        """Each member's shares, in the order of its first lot; from a whole cycle up, as drawn."""
        self.lots_dealt += -(-qty // LOT)
        shares = dict.fromkeys(self._weights, 0) if qty >= self._cycle * LOT else {}
        # All whole periods but one are dealt at once.
        lots_at_once = max(0, qty // LOT // self._period - 1) * self._period
        qty -= lots_at_once * LOT
        while qty > 0:
            name = self._next()
            shares[name] = shares.get(name, 0) + min(qty, LOT)
            qty -= LOT
        for name in shares:
            shares[name] += lots_at_once * self._weights[name] // self._cycle * LOT
        return shares

    def _next(self) -> str:
        specialist = self.key[1]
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
    return int.from_bytes(sha256(text.encode()).digest()[:8], "big")
