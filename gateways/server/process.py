"""The exchange as a process: it opens its journal, and serves until it is told to stop."""

import asyncio
import signal
import time
from collections.abc import Callable
from contextlib import closing

import structlog
import uvloop

from gateways.journal.files import Journal
from gateways.journal.flusher import DiskFlusher
from gateways.journal.recovery import Replay
from gateways.server.active import Term
from gateways.server.open_files import ConnectionLimits, budget_open_files, check_before_event_loop
from gateways.settings import Settings

log = structlog.get_logger()


def run(settings: Settings, on_ready: Callable[[Term], None]) -> None:
    """`serve`, on an event loop of its own."""
    check_before_event_loop(settings)
    uvloop.run(serve(settings, on_ready))


async def serve(settings: Settings, on_ready: Callable[[Term], None]) -> None:
    """Run until SIGINT or SIGTERM, or until the journal fails."""
    limits = budget_open_files(settings)
    await (_serve_in_turn if settings.journal.nats else _serve_alone)(settings, limits, on_ready)
    log.info("Stopped")


async def _serve_alone(
    settings: Settings, limits: ConnectionLimits, on_ready: Callable[[Term], None]
) -> None:
    with closing(Journal(settings.data_dir)) as journal:
        replay = Replay(journal, settings.calendar, settings.clock.start or time.time_ns())
        replay.catch_up()
        journal.take_over()
        stopping = _stop_signal()
        flusher = DiskFlusher(journal.flush)
        async with Term(settings, journal, replay, flusher, stopping, limits) as term:
            on_ready(term)
            await stopping.wait()
    if (failure := term.parts.sequencer.failure) is not None:
        raise term.journal_error(failure)


async def _serve_in_turn(
    settings: Settings, limits: ConnectionLimits, on_ready: Callable[[Term], None]
) -> None:
    settings.journal.check_nats_is_installed()
    from gateways.server.failover import serve_in_turn

    await serve_in_turn(settings, limits, on_ready, _stop_signal())


def _stop_signal() -> asyncio.Event:
    stopping = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    return stopping
