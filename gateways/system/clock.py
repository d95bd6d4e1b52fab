"""The three kinds of time that the gateways use.

Real time is the machine's wall clock, used for values that peers compare with their own clocks,
such as SendingTime. It may step either way. Steady time only moves forward, and times heartbeats
and all other waits. Exchange time stamps events and fires timers: it is set at the start, and then
follows steady time.
"""

import math
import time
from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Final

from exchange.model.time_parsing import datetime_to_ns
from exchange.model.times import YEARS

# Exchange time stops here, so that every timer fits in 63 bits.
LAST_NS: Final[int] = datetime_to_ns(datetime(YEARS[-1], 12, 31, 23, 59, 59))

# Unlike `time.monotonic_ns`, this keeps counting while the machine is suspended.
steady_time_ns: Final[Callable[[], int]] = partial(
    time.clock_gettime_ns, getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)
)


class Clock:
    """Reads real, steady and exchange time. Exchange time starts equal to real time.

    A virtual clock that never steps may pass only `real_ns`, which then serves as steady time too.
    """

    def __init__(
        self, real_ns: Callable[[], int], steady_ns: Callable[[], int] | None = None
    ) -> None:
        self.real_ns = real_ns
        self.steady_ns = steady_ns or real_ns
        self._steady_origin_ns = self.steady_ns()
        self._origin_ns = real_ns()
        self._speed_thousandths = 1_000

    def start(self, exchange_ns: int, speed: float) -> None:
        """Set exchange time, and its speed as a multiple of steady time."""
        self._steady_origin_ns = self.steady_ns()
        self._origin_ns = exchange_ns
        self._speed_thousandths = round(speed * 1_000)

    def speed(self) -> float:
        return self._speed_thousandths / 1_000

    def leap(self, span_ns: int) -> None:
        """Move exchange time forward by `span_ns`."""
        self._origin_ns += span_ns

    def exchange_ns(self, steady_ns: int) -> int:
        """Return the exchange time that corresponds to a steady time."""
        passed_ns = steady_ns - self._steady_origin_ns
        # The product can exceed a machine word, which is slow, so skip it at normal speed.
        if self._speed_thousandths != 1_000:
            passed_ns = passed_ns * self._speed_thousandths // 1_000
        return min(self._origin_ns + passed_ns, LAST_NS)

    def now_ns(self) -> int:
        """Return the current exchange time."""
        return self.exchange_ns(self.steady_ns())

    def seconds_until(self, exchange_ns: int) -> float:
        """Return the steady seconds until an exchange time: 0 if it is past, infinity if never."""
        ahead_ns = exchange_ns - self.now_ns()
        if ahead_ns <= 0:
            return 0.0
        if not self._speed_thousandths or exchange_ns > LAST_NS:
            return math.inf
        return ahead_ns / self._speed_thousandths / 1e6


def machine_clock() -> Clock:
    return Clock(time.time_ns, steady_time_ns)
