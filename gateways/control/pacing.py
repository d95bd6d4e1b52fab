"""Keeps requests within a share of the event loop's time, so that none can stall trading.

Work is done in turns, and the processor time of each turn is measured. Once a burst is used up, the
next turn waits until the time spent is back within the share. Holders who wait take turns in
rotation, however many requests each of them has.
"""

import asyncio
import time
from collections import Counter, defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from fastapi import HTTPException

SHARE = 0.25
# So much work may be done with no rest.
BURST_S = 0.02
# One vast request delays those after it by no more than this.
REST_MAX_S = 1.0
# Of one holder's requests, so many may wait for a turn.
WAITING_MAX = 64


class Pacer:
    def __init__(
        self,
        steady_s: Callable[[], float] = time.monotonic,
        worked_s: Callable[[], float] = time.thread_time,
    ) -> None:
        self._steady_s = steady_s
        self._worked_s = worked_s
        # When the next turn may begin. It lags the present while some of the burst is left.
        self._next_turn_s = -float("inf")
        self._turn = asyncio.Lock()
        self._holders_turn: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._waiting: Counter[str] = Counter()

    def admit(self, holder: str) -> None:
        """Refuse a new request if too many of its holder's are waiting."""
        if self._waiting[holder] >= WAITING_MAX:
            text = f"{WAITING_MAX} of this token's requests are waiting; send fewer at once"
            raise HTTPException(429, text, {"Retry-After": "1"})

    def rest_s(self) -> float:
        """How long the next turn must wait."""
        return max(0, self._next_turn_s - self._steady_s())

    @asynccontextmanager
    async def turn(self, holder: str) -> AsyncIterator[None]:
        """Wait for the holder's turn. What is done in it must not await."""
        self._waiting[holder] += 1
        try:
            async with self._holders_turn[holder], self._turn:
                if rest_s := self.rest_s():
                    await asyncio.sleep(rest_s)
                started_s, worked_s = self._steady_s(), self._worked_s()
                try:
                    yield
                finally:
                    self._charge(started_s, self._worked_s() - worked_s)
        finally:
            self._waiting[holder] -= 1

    def _charge(self, started_s: float, cost_s: float) -> None:
        earliest_s = started_s - BURST_S / SHARE + BURST_S
        paid_s = max(self._next_turn_s, earliest_s) + cost_s / SHARE
        self._next_turn_s = min(paid_s, self._steady_s() + REST_MAX_S)
