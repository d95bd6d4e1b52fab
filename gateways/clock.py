"""The exchange's time, and the real time that it follows."""

import time
from collections.abc import Callable


class Clock:
    def __init__(self, real_ns: Callable[[], int] = time.time_ns) -> None:
        self.real_ns = real_ns

    def exchange_ns(self, real_ns: int) -> int:
        return real_ns

    def seconds_until(self, exchange_ns: int) -> float:
        return (exchange_ns - self.real_ns()) / 1e9
