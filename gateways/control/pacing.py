"""Keeps API requests within a share of the event loop's time, so that they cannot stall trading.

Work is done in turns, and the CPU time of each turn is measured. Once a burst is used up, the next
turn waits until the time spent is back within the share. Token holders that are waiting take turns
in rotation, however many requests each has.
"""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from fastapi import HTTPException

LOOP_SHARE = 0.25
# The CPU time that may be used in a burst, before any turn is delayed.
BURST_S = 0.02
# The longest that one expensive request can delay the next.
DELAY_MAX_S = 1.0
# The most requests of one holder that may wait for a turn.
WAITING_MAX = 64


class Pacer:
    """Hands out turns, and delays them to keep their CPU time within `LOOP_SHARE`."""

    def __init__(
        self,
        steady_s: Callable[[], float] = time.monotonic,
        cpu_s: Callable[[], float] = time.thread_time,
    ) -> None:
        self._steady_s = steady_s
        self._cpu_s = cpu_s
        # When the next turn may begin. This is in the past while some of the burst is left.
        self._next_turn_s = -float("inf")
        self._turn_lock = asyncio.Lock()
        self._holder_locks: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._waiting: Counter[str] = Counter()

    def admit(self, holder: str) -> None:
        """Raise HTTP 429 if too many of the holder's requests are already waiting."""
        if self._waiting[holder] >= WAITING_MAX:
            text = f"{WAITING_MAX} of this token's requests are waiting; send fewer at once"
            raise HTTPException(429, text, {"Retry-After": "1"})

    def delay_s(self) -> float:
        """Return how long the next turn must wait."""
        return max(0, self._next_turn_s - self._steady_s())

    @asynccontextmanager
    async def turn(self, holder: str) -> AsyncIterator[None]:
        """Wait for the holder's turn. The body of the `async with` must not await."""
        self._waiting[holder] += 1
        try:
            async with self._holder_locks[holder], self._turn_lock:
                if delay_s := self.delay_s():
                    await asyncio.sleep(delay_s)
                started_s, cpu_s = self._steady_s(), self._cpu_s()
                try:
                    yield
                finally:
                    self._charge(started_s, self._cpu_s() - cpu_s)
        finally:
            self._waiting[holder] -= 1

    def _charge(self, started_s: float, cost_s: float) -> None:
        """Postpone the next turn to pay for a turn that used `cost_s` of CPU time."""
        earliest_s = started_s - BURST_S / LOOP_SHARE + BURST_S
        next_turn_s = max(self._next_turn_s, earliest_s) + cost_s / LOOP_SHARE
        self._next_turn_s = min(next_turn_s, self._steady_s() + DELAY_MAX_S)
