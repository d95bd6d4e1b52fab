"""Timers are data: nothing here waits, and whoever owns the clock asks what is due."""

from heapq import heapify, heappop, heappush
from typing import Final, final

from exchange.model.commands import Timer
from exchange.model.times import NEVER

# The heap keeps the entries of timers that were cleared or set again: one for each timer that
# still counts, and so many more.
_STALE_SPARE: Final = 64


@final
class Timers:
    """Each timer is set at most once. Those due at the same time fire in the order set."""

    def __init__(self) -> None:
        self.next_ns = NEVER
        self._heap: list[tuple[int, int, Timer]] = []
        # The time and serial number of the heap's one entry for each timer that still counts.
        self._set: dict[Timer, tuple[int, int]] = {}
        self._serial = 0

    def set(self, timer: Timer, due_ns: int) -> None:
        self._serial += 1
        self._set[timer] = (due_ns, self._serial)
        heappush(self._heap, (due_ns, self._serial, timer))
        self._drop_stale()

    def bring_forward(self, timer: Timer, due_ns: int) -> None:
        """Set the timer, unless it is already due sooner."""
        if due_ns < self._set.get(timer, (NEVER, 0))[0]:
            self.set(timer, due_ns)

    def clear(self, timer: Timer) -> None:
        if timer in self._set:
            del self._set[timer]
            self._drop_stale()

    def clear_symbol(self, symbol: str) -> None:
        for timer in [timer for timer in self._set if timer.symbol == symbol]:
            self.clear(timer)

    def pending(self) -> list[tuple[int, Timer]]:
        """Each with its time, in the order in which they will fire."""
        in_order = sorted(
            [(due_ns, serial, timer) for timer, (due_ns, serial) in self._set.items()]
        )
        return [(due_ns, timer) for due_ns, _, timer in in_order]

    def due_ns(self, timer: Timer) -> int:
        return self._set.get(timer, (NEVER, 0))[0]

    def first(self) -> Timer:
        return self._heap[0][2]

    def _drop_stale(self) -> None:
        if len(self._heap) > 2 * len(self._set) + _STALE_SPARE:
            self._heap = [(due_ns, serial, timer) for timer, (due_ns, serial) in self._set.items()]
            heapify(self._heap)
        while self._heap:
            due_ns, serial, timer = self._heap[0]
            if self._set.get(timer, (NEVER, 0))[1] == serial:
                self.next_ns = due_ns
                return
            heappop(self._heap)
        self.next_ns = NEVER
