"""The entry point of the exchange process: open the journal, and serve until told to stop."""

import asyncio
import signal
import time
from collections.abc import Callable
from contextlib import closing

import structlog
import uvloop

from gateways.journal.files import Journal
from gateways.journal.flusher import DiskFlusher
from gateways.journal.recovery import JournalReplay
from gateways.server.active import ActiveExchange
from gateways.server.open_files import ConnectionLimits, budget_open_files, check_before_event_loop
from gateways.settings import Settings

log = structlog.get_logger()


def run(settings: Settings, on_ready: Callable[[ActiveExchange], None]) -> None:
    """Run `serve` on a new uvloop event loop."""
    check_before_event_loop(settings)
    uvloop.run(serve(settings, on_ready))


async def serve(settings: Settings, on_ready: Callable[[ActiveExchange], None]) -> None:
    """Run the exchange until SIGINT or SIGTERM, or until the journal fails.

    `on_ready` is called each time trading starts, once every port is open.
    """
    limits = budget_open_files(settings)
    await (_serve_with_failover if settings.journal.nats else _serve_alone)(
        settings, limits, on_ready
    )
    log.info("Stopped")


async def _serve_alone(
    settings: Settings, limits: ConnectionLimits, on_ready: Callable[[ActiveExchange], None]
) -> None:
    """Recover from the journal in `data_dir`, and trade with no replication."""
    with closing(Journal(settings.data_dir)) as journal:
        replay = JournalReplay(journal, settings.calendar, settings.clock.start or time.time_ns())
        replay.catch_up()
        journal.open_for_writing()
        stopping = _stop_signal()
        flusher = DiskFlusher(journal.flush)
        async with ActiveExchange(settings, journal, replay, flusher, stopping, limits) as active:
            on_ready(active)
            await stopping.wait()
    if (failure := active.components.sequencer.failure) is not None:
        raise active.journal_error(failure)


async def _serve_with_failover(
    settings: Settings, limits: ConnectionLimits, on_ready: Callable[[ActiveExchange], None]
) -> None:
    settings.journal.check_nats_is_installed()
    # Imported late because it needs nats-py, which is optional.
    from gateways.server.failover import serve_with_failover

    await serve_with_failover(settings, limits, on_ready, _stop_signal())


def _stop_signal() -> asyncio.Event:
    """Return an event that SIGINT or SIGTERM sets."""
    stopping = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    return stopping
