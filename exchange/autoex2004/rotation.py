"""The specialist and the signed-on traders take 100-share lots in rotation (Rule 128A(i))."""

from hashlib import sha256

from exchange.book.splits import specialist_share

LOT = 100


class Rotation:
    """Each lot goes to whoever is furthest behind its target ratio.

    The seed decides the sequence, and where in its cycle the day begins.
    """

    def __init__(self, seed: str, specialist: str, traders: list[str]) -> None:
        self.key = (seed, specialist, traders)
        percent = specialist_share(100, len(traders), 1)
        weights = {specialist: percent * max(1, len(traders))} | dict.fromkeys(
            traders, 100 - percent
        )
        self._weights = dict(sorted(weights.items(), key=lambda item: _draw(f"{seed} {item[0]}")))
        self._cycle = sum(weights.values())
        self._owed = dict.fromkeys(self._weights, 0)
        self.lots_dealt = 0
        for _ in range(_draw(seed) % self._cycle):
            self._next()

    def deal(self, qty: int) -> dict[str, int]:
        """Whole cycles are dealt at once."""
        self.lots_dealt += -(-qty // LOT)
        cycles, qty = divmod(qty, self._cycle * LOT)
        shares = {name: cycles * weight * LOT for name, weight in self._weights.items() if cycles}
        while qty > 0:
            name = self._next()
            shares[name] = shares.get(name, 0) + min(qty, LOT)
            qty -= LOT
        return shares

    def _next(self) -> str:
        for name, weight in self._weights.items():
            self._owed[name] += weight
        name = max(self._owed, key=self._owed.__getitem__)
        self._owed[name] -= self._cycle
        return name


def _draw(text: str) -> int:
    return int.from_bytes(sha256(text.encode()).digest()[:8], "big")
