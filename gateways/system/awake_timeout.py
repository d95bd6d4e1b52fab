"""A timeout that does not count time during which this process was paused."""

import asyncio
import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from exchange.model.times import SECOND
from gateways.pauses import PAUSE_NS

_STEP_S = PAUSE_NS / SECOND


@asynccontextmanager
async def awake_timeout(seconds: float) -> AsyncIterator[None]:
    """Raise `TimeoutError` after `seconds`, like `asyncio.timeout`, but discount process pauses.

    The time is counted in steps of at most `PAUSE_NS`, and a pause of any length uses up only one.
    """
    loop = asyncio.get_running_loop()
    steps = math.ceil(seconds / _STEP_S)
    step: asyncio.TimerHandle

    def count_down(steps_left: int) -> None:
        nonlocal step
        if steps_left:
            step = loop.call_later(seconds / steps, count_down, steps_left - 1)
        else:
            timeout.reschedule(loop.time())

    async with asyncio.timeout(None) as timeout:
        step = loop.call_later(seconds / steps, count_down, steps - 1)
        try:
            yield
        finally:
            step.cancel()
