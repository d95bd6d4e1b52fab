"""The exchange as a process: it opens its journal, and serves until it is told to stop."""

import asyncio
import resource
import signal
import time
from collections.abc import Callable
from contextlib import closing, suppress

import structlog

from gateways.driver import DiskFlusher
from gateways.journal.files import Journal
from gateways.journal.recovery import Replay
from gateways.serving.term import Term
from gateways.settings import Settings

# Enough for every connection that the limits allow, and the journal's files.
OPEN_FILES = 8_192

log = structlog.get_logger()


async def serve(settings: Settings, on_ready: Callable[[Term], None]) -> None:
    """Run until SIGINT or SIGTERM, or until the journal fails."""
    _allow_open_files()
    await (_serve_in_turn if settings.journal.nats else _serve_alone)(settings, on_ready)
    log.info("Stopped")


async def _serve_alone(settings: Settings, on_ready: Callable[[Term], None]) -> None:
    with closing(Journal(settings.data_dir)) as journal:
        replay = Replay(journal, settings.calendar, settings.clock.start or time.time_ns())
        replay.catch_up()
        journal.take_over()
        stopping = _stop_signal()
        async with Term(settings, journal, replay, DiskFlusher(journal.flush), stopping) as term:
            on_ready(term)
            await stopping.wait()
    if (failure := term.parts.sequencer.failure) is not None:
        raise term.journal_error(failure)


async def _serve_in_turn(settings: Settings, on_ready: Callable[[Term], None]) -> None:
    settings.journal.check_nats_is_installed()
    from gateways.serving.succession import serve_in_turn

    await serve_in_turn(settings, on_ready, _stop_signal())


def _stop_signal() -> asyncio.Event:
    stopping = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    return stopping


def _allow_open_files() -> None:
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < OPEN_FILES:
        with suppress(OSError, ValueError):
            wanted = OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, OPEN_FILES)
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
