"""Retrying and cancelling NATS requests, since NATS may be holding an election or unreachable."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

import structlog
from nats.errors import Error

# Errors that may go away on a retry.
RETRYABLE_ERRORS = (Error, OSError)
RETRY_S = 0.05

T = TypeVar("T")
log = structlog.get_logger()


class LeadershipLost(OSError):
    """Another process has written to the stream or taken the lease."""


async def call_with_retry(attempt: Callable[[], Awaitable[T]], log_errors: bool = True) -> T:
    """Call `attempt` until it succeeds, and return its result.

    Only `RETRYABLE_ERRORS` are retried, except `LeadershipLost`. Each distinct cause is logged
    once.
    """
    logged: set[str] = set()
    while True:
        raise_if_cancelled()
        try:
            return await attempt()
        except RETRYABLE_ERRORS as error:
            if isinstance(error, LeadershipLost):
                raise
            if log_errors and (cause := str(error) or type(error).__name__) not in logged:
                logged.add(cause)
                log.warning("Waiting for JetStream", cause=cause)
        await asyncio.sleep(RETRY_S)


def raise_if_cancelled() -> None:
    """Raise `CancelledError` if the current task has been asked to cancel.

    nats-py swallows a cancellation that arrives with a reply, so every loop around it calls this.
    """
    if (task := asyncio.current_task()) is not None and task.cancelling():
        raise asyncio.CancelledError


async def cancel_and_wait(task: asyncio.Task[Any]) -> None:
    """Cancel the task until it ends, since nats-py may swallow a cancellation."""
    while task.cancel():
        await asyncio.wait([task], timeout=2)
