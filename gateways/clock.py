"""The exchange's time, and the real time that it follows."""

import math
import time
from collections.abc import Callable


class Clock:
    """The two are the same until `start` says otherwise."""

    def __init__(self, real_ns: Callable[[], int] = time.time_ns) -> None:
        self.real_ns = real_ns
        self._real_origin_ns = 0
        self._origin_ns = 0
        self._thousandths = 1_000

    def start(self, exchange_ns: int, speed: float) -> None:
        self._real_origin_ns = self.real_ns()
        self._origin_ns = exchange_ns
        self._thousandths = round(speed * 1_000)

    def speed(self) -> float:
        return self._thousandths / 1_000

    def leap(self, span_ns: int) -> None:
        self._origin_ns += span_ns

    def exchange_ns(self, real_ns: int) -> int:
        passed_ns = real_ns - self._real_origin_ns
        # The product outgrows a machine word, and is slow: real time does without it.
        if self._thousandths != 1_000:
            passed_ns = passed_ns * self._thousandths // 1_000
        return self._origin_ns + passed_ns

    def now_ns(self) -> int:
        return self.exchange_ns(self.real_ns())

    def seconds_until(self, exchange_ns: int) -> float:
        """In real time. At speed 0 the clock stands still."""
        if not self._thousandths:
            return math.inf
        return (exchange_ns - self.now_ns()) / self._thousandths / 1e6
