"""The engine's timers. They are only data: the owner of the clock asks which one is due."""

from heapq import heapify, heappop, heappush
from typing import Final, final

from exchange.model.commands import Timer
from exchange.model.times import NEVER

# Clearing or moving a timer leaves a stale entry in the heap. The heap is rebuilt when the stale
# entries outnumber the live ones by more than this.
_STALE_SPARE: Final = 64


@final
class Timers:
    """A priority queue of timers by due time. Timers due together fire in the order they were set.

    A timer has at most one due time, so setting it again moves it. `next_ns` is the earliest due
    time, or `NEVER`.
    """

    def __init__(self) -> None:
        self.next_ns = NEVER
        self._heap: list[tuple[int, int, Timer]] = []
        # For each timer that is set, the due time and serial number of its live entry in the heap.
        self._set: dict[Timer, tuple[int, int]] = {}
        self._serial = 0

    def set(self, timer: Timer, due_ns: int) -> None:
        self._serial += 1
        self._set[timer] = (due_ns, self._serial)
        heappush(self._heap, (due_ns, self._serial, timer))
        self._drop_stale()

    def bring_forward(self, timer: Timer, due_ns: int) -> None:
        """Set the timer, unless it is already due sooner."""
        current_ns, _ = self._set.get(timer, (NEVER, 0))
        if due_ns < current_ns:
            self.set(timer, due_ns)

    def clear(self, timer: Timer) -> None:
        if timer in self._set:
            del self._set[timer]
            self._drop_stale()

    def clear_symbol(self, symbol: str) -> None:
        for timer in [timer for timer in self._set if timer.symbol == symbol]:
            self.clear(timer)

    def pending(self) -> list[tuple[int, Timer]]:
        """Return (due time, timer) for every timer that is set, in the order they will fire."""
        in_order = sorted(
            [(due_ns, serial, timer) for timer, (due_ns, serial) in self._set.items()]
        )
        return [(due_ns, timer) for due_ns, _, timer in in_order]

    def due_ns(self, timer: Timer) -> int:
        """Return when the timer is due, or `NEVER` if it is not set."""
        due_ns, _ = self._set.get(timer, (NEVER, 0))
        return due_ns

    def first(self) -> Timer:
        """Return the timer that fires next, without clearing it. At least one must be set."""
        _, _, timer = self._heap[0]
        return timer

    def _drop_stale(self) -> None:
        """Make the top of the heap a live entry, and update `next_ns`."""
        if len(self._heap) > 2 * len(self._set) + _STALE_SPARE:
            self._heap = [(due_ns, serial, timer) for timer, (due_ns, serial) in self._set.items()]
            heapify(self._heap)
        while self._heap:
            due_ns, serial, timer = self._heap[0]
            _, live_serial = self._set.get(timer, (NEVER, 0))
            if live_serial == serial:
                self.next_ns = due_ns
                return
            heappop(self._heap)
        self.next_ns = NEVER
