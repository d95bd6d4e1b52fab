"""Latencies, as they are taken while the clock runs. Compiled."""

from struct import pack
from typing import Final, final

from librt.strings import read_u16_be
from mypy_extensions import i64

_STEPS: Final = 1_024
_DOUBLINGS: Final = 34
LATENCY_MAX_NS: Final = 3_600_000_000_000

_MOLD_HEADER_SIZE: Final = 20
_ADD: Final = 65
_ADD_SIZE: Final = 36
# An Add Order ends with its side, shares, symbol and price.
_TERMS_SIZE: Final = 17


@final
class Samples:
    """Counts in the buckets of a three-digit HDR histogram, which is too slow to fill directly."""

    def __init__(self) -> None:
        self._counts: Final[list[int]] = [0] * (_STEPS * _DOUBLINGS)

    def add(self, latency_ns: int) -> None:
        value: i64 = max(0, min(latency_ns, LATENCY_MAX_NS))
        base: i64 = 0
        while value >= 2 * _STEPS:
            value >>= 1
            base += _STEPS
        self._counts[base + value] += 1

    def counted(self) -> list[tuple[int, int]]:
        """Each bucket's lowest latency, and its count."""
        buckets: list[tuple[int, int]] = []
        for place, count in enumerate(self._counts):
            if count:
                doublings = max(0, place // _STEPS - 1)
                buckets.append(((place - doublings * _STEPS) << doublings, count))
        return buckets


@final
class Sightings:
    """Orders that are awaited on the feed, each known by terms that no other order has."""

    def __init__(self) -> None:
        self.samples: Final = Samples()
        self.awaited = 0
        self._due_ns: Final[dict[bytes, int]] = {}

    def expect(self, terms: bytes, due_ns: int) -> None:
        self.awaited += 1
        self._due_ns[terms] = due_ns

    def is_waiting(self) -> bool:
        return bool(self._due_ns)

    def hear(self, packet: bytes, now_ns: int) -> None:
        size: i64 = len(packet)
        start: i64 = _MOLD_HEADER_SIZE
        while start + 2 < size:
            length = i64(read_u16_be(packet, start))
            end = start + 2 + length
            if length == _ADD_SIZE and end <= size and packet[start + 2] == _ADD:
                due_ns = self._due_ns.pop(packet[end - _TERMS_SIZE : end], 0)
                if due_ns:
                    self.samples.add(now_ns - due_ns)
            start = end


def feed_terms(is_buy: bool, qty: int, symbol: str, price: int) -> bytes:
    return pack(">cI8sI", b"B" if is_buy else b"S", qty, symbol.ljust(8).encode(), price)
