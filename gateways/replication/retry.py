"""Waiting for NATS, which may be electing a leader, or out of reach."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

import structlog
from nats.errors import Error

# What may pass if it is tried again.
TROUBLE = (Error, OSError)
RETRY_S = 0.05

T = TypeVar("T")
log = structlog.get_logger()


class Overtaken(OSError):
    """Another process has written to the stream."""


async def patiently(attempt: Callable[[], Awaitable[T]], is_logged: bool = True) -> T:
    """Try until NATS answers."""
    said: set[str] = set()
    while True:
        heed_cancellation()
        try:
            return await attempt()
        except TROUBLE as error:
            if isinstance(error, Overtaken):
                raise
            if is_logged and (cause := str(error) or type(error).__name__) not in said:
                said.add(cause)
                log.warning("Waiting for JetStream", cause=cause)
        await asyncio.sleep(RETRY_S)


def heed_cancellation() -> None:
    """nats-py swallows one that comes with an answer, so every loop around it asks again."""
    if (task := asyncio.current_task()) is not None and task.cancelling():
        raise asyncio.CancelledError


async def cancel(task: asyncio.Task[Any]) -> None:
    """Cancel the task until it ends, since nats-py may swallow a cancellation."""
    while task.cancel():
        await asyncio.wait([task], timeout=2)
