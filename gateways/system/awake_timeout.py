"""A time-out to which a pause of our own process adds almost nothing."""

import asyncio
import math
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

_STEP_S = 0.5


@asynccontextmanager
async def awake_timeout(seconds: float) -> AsyncIterator[None]:
    """Like `asyncio.timeout`, but it counts steps of the event loop, and a pause is only one."""
    loop = asyncio.get_running_loop()
    steps = math.ceil(seconds / _STEP_S)
    step: asyncio.TimerHandle

    def count(left: int) -> None:
        nonlocal step
        if left:
            step = loop.call_later(seconds / steps, count, left - 1)
        else:
            timeout.reschedule(loop.time())

    async with asyncio.timeout(None) as timeout:
        step = loop.call_later(seconds / steps, count, steps - 1)
        try:
            yield
        finally:
            step.cancel()
