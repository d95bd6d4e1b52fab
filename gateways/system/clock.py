"""The three times that the gateways keep.

The machine's time is for what others compare with their own clocks, such as SendingTime. It may
step either way. Steady time only runs forward, and times heartbeats and every other wait. The
exchange's time, which stamps events and fires timers, is set at the start and follows steady time.
"""

import math
import time
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Final

from exchange.model.time_parsing import YEARS, moment_ns

# The exchange's time goes no further, so that every timer fits in 63 bits.
LAST_NS: Final[int] = moment_ns(datetime(YEARS[-1], 12, 31, 23, 59, 59))

# Unlike `time.monotonic_ns`, this goes on while a laptop sleeps.
steady_time_ns: Final[Callable[[], int]] = partial(
    time.clock_gettime_ns, getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
)


class Clock:
    """Reads the machine's, steady and exchange's times. The exchange's begins at the machine's.

    A virtual clock that never steps may give `real_ns` alone, which then serves as both.
    """

    def __init__(
        self, real_ns: Callable[[], int], steady_ns: Callable[[], int] | None = None
    ) -> None:
        self.real_ns = real_ns
        self.steady_ns = steady_ns or real_ns
        self._steady_origin_ns = self.steady_ns()
        self._origin_ns = real_ns()
        self._thousandths = 1_000

    def start(self, exchange_ns: int, speed: float) -> None:
        """Set the exchange's time, and how many times faster than steady time it runs."""
        self._steady_origin_ns = self.steady_ns()
        self._origin_ns = exchange_ns
        self._thousandths = round(speed * 1_000)

    def speed(self) -> float:
        return self._thousandths / 1_000

    def leap(self, span_ns: int) -> None:
        self._origin_ns += span_ns

    def exchange_ns(self, steady_ns: int) -> int:
        passed_ns = steady_ns - self._steady_origin_ns
        # The product outgrows a machine word, and is slow: real time does without it.
        if self._thousandths != 1_000:
            passed_ns = passed_ns * self._thousandths // 1_000
        return min(self._origin_ns + passed_ns, LAST_NS)

    def now_ns(self) -> int:
        return self.exchange_ns(self.steady_ns())

    def seconds_until(self, exchange_ns: int) -> float:
        """The steady seconds until an exchange's time: none if it is past, infinite if never."""
        ahead_ns = exchange_ns - self.now_ns()
        if ahead_ns <= 0:
            return 0.0
        if not self._thousandths or exchange_ns > LAST_NS:
            return math.inf
        return ahead_ns / self._thousandths / 1e6


def machine_clock() -> Clock:
    return Clock(time.time_ns, steady_time_ns)
