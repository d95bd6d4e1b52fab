"""Records latencies cheaply while the clock runs. Compiled."""

from struct import pack
from typing import Final, final

from librt.strings import read_u16_be
from mypy_extensions import i64

_BUCKETS_PER_DOUBLING: Final = 1_024
_DOUBLINGS: Final = 34
LATENCY_MAX_NS: Final = 3_600_000_000_000

_MOLD_HEADER_SIZE: Final = 20
_ADD: Final = 65  # "A"
_ADD_SIZE: Final = 36
# An Add Order ends with its side, shares, symbol and price.
_KEY_SIZE: Final = 17


@final
class Samples:
    """Latencies, counted in the buckets of an HDR histogram with three significant digits.

    `HdrHistogram` itself is too slow to fill during a run, so it is filled from these afterwards.
    """

    def __init__(self) -> None:
        self._counts: Final[list[int]] = [0] * (_BUCKETS_PER_DOUBLING * _DOUBLINGS)

    def add(self, latency_ns: int) -> None:
        value: i64 = max(0, min(latency_ns, LATENCY_MAX_NS))
        base: i64 = 0
        while value >= 2 * _BUCKETS_PER_DOUBLING:
            value >>= 1
            base += _BUCKETS_PER_DOUBLING
        self._counts[base + value] += 1

    def buckets(self) -> list[tuple[int, int]]:
        """Return (lowest latency in nanoseconds, count) for each bucket that is not empty."""
        buckets: list[tuple[int, int]] = []
        for index, count in enumerate(self._counts):
            if count:
                doublings = max(0, index // _BUCKETS_PER_DOUBLING - 1)
                buckets.append(((index - doublings * _BUCKETS_PER_DOUBLING) << doublings, count))
        return buckets


@final
class FeedTimer:
    """Times orders until they appear on the depth channel, recognizing each by its `feed_key`."""

    def __init__(self) -> None:
        self.samples: Final = Samples()
        self.awaited = 0
        self._due_ns: Final[dict[bytes, int]] = {}

    def expect(self, key: bytes, due_ns: int) -> None:
        """Start waiting for an order, whose latency counts from `due_ns`."""
        self.awaited += 1
        self._due_ns[key] = due_ns

    def is_waiting(self) -> bool:
        return bool(self._due_ns)

    def on_packet(self, packet: bytes, now_ns: int) -> None:
        """Record the latency of each awaited order that a MoldUDP64 packet adds."""
        size: i64 = len(packet)
        start: i64 = _MOLD_HEADER_SIZE
        while start + 2 < size:
            length = i64(read_u16_be(packet, start))
            end = start + 2 + length
            if length == _ADD_SIZE and end <= size and packet[start + 2] == _ADD:
                due_ns = self._due_ns.pop(packet[end - _KEY_SIZE : end], 0)
                if due_ns:
                    self.samples.add(now_ns - due_ns)
            start = end


def feed_key(is_buy: bool, qty: int, symbol: str, price: int) -> bytes:
    """Return the bytes that end an order's ITCH Add Order message, and so identify the order."""
    return pack(">cI8sI", b"B" if is_buy else b"S", qty, symbol.ljust(8).encode(), price)
