"""A process with its journal in JetStream: it stands by, leads, and if deposed stands by again."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, closing, suppress
from typing import Any, TypeVar

import structlog

from gateways.control.http_server import WebServer
from gateways.control.standby import standby_api
from gateways.journal.segments import MIRROR, JournalError, explained, segment_numbers
from gateways.replication.leader import Leader, MirroredJournal
from gateways.replication.mirror import Outrun
from gateways.replication.retry import Overtaken, cancel, patiently
from gateways.replication.standby import Standby
from gateways.replication.stream import Stream, connected
from gateways.server.active import Term, bind
from gateways.server.open_files import ConnectionLimits
from gateways.settings import Settings, SettingsError

# How long a clean stop may take to leave its snapshot for the next start.
LAST_SNAPSHOT_S = 10

T = TypeVar("T")
log = structlog.get_logger()


async def serve_in_turn(
    settings: Settings,
    limits: ConnectionLimits,
    on_ready: Callable[[Term], None],
    stopping: asyncio.Event,
) -> None:
    if segment_numbers(settings.data_dir):
        raise JournalError(
            f"{settings.data_dir} holds a file journal, which journal.nats would leave behind; "
            "set another data_dir"
        )
    with explained(settings.data_dir):
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    async with AsyncExitStack() as stack:
        opening = stack.enter_async_context(connected(settings.journal, waits=True))
        stream = await _unless(stopping, opening)
        while stream is not None and not stopping.is_set():
            with closing(MirroredJournal(settings.data_dir / MIRROR)) as journal:
                try:
                    standby = await _unless(stopping, _stand_by(settings, limits, stream, journal))
                except Outrun as error:
                    log.warning("Copying the stream again", cause=str(error))
                    continue
                if standby is not None:
                    await _lead(settings, limits, stream, journal, standby, on_ready, stopping)


async def _stand_by(
    settings: Settings, limits: ConnectionLimits, stream: Stream, journal: MirroredJournal
) -> Standby | None:
    """Returns it once it has taken over, or None if the lease was lost again on the way."""
    await patiently(stream.create)
    standby = Standby(settings, stream, journal)
    await standby.catch_up()
    if not await standby.lease.try_to_take():
        log.info("Standing by", partition=settings.journal.partition)
        async with AsyncExitStack() as stack:
            # On one machine, the leader may have the port.
            with suppress(SettingsError):
                control = stack.enter_context(bind("control.listen", settings.control.listen))
                server = WebServer(standby_api(standby.lease.trouble), limits.control)
                await stack.enter_async_context(server.serving(control))
            await standby.wait_for_the_lease()
    return standby if await _first_of(standby.take_over(), standby.lease.keep()) else None


async def _lead(
    settings: Settings,
    limits: ConnectionLimits,
    stream: Stream,
    journal: MirroredJournal,
    standby: Standby,
    on_ready: Callable[[Term], None],
    stopping: asyncio.Event,
) -> None:
    leader, ending = Leader(stream, standby.mirror, journal), asyncio.Event()
    term = Term(settings, journal, standby.replay, leader, ending, limits)
    term.journal_trouble = standby.lease.trouble

    async def keep_the_lease() -> None:
        await standby.lease.keep()
        sequencer = term.parts.sequencer
        sequencer.failure = sequencer.failure or Overtaken(0, "another process has the lease")
        ending.set()

    async def end_when_stopping() -> None:
        await stopping.wait()
        ending.set()

    async with AsyncExitStack() as stack:
        stack.push_async_callback(standby.lease.release)
        # The lease is kept while the exchange catches up, and while members are logged out, too.
        stack.push_async_callback(cancel, asyncio.create_task(keep_the_lease()))
        stack.push_async_callback(cancel, asyncio.create_task(end_when_stopping()))
        async with term:
            log.info("Leading", partition=settings.journal.partition)
            on_ready(term)
            term.start(leader.keep_shelving())
            await ending.wait()
    failure = term.parts.sequencer.failure
    if failure is None:
        await _first_of(leader.shelve(), asyncio.sleep(LAST_SNAPSHOT_S))
    elif isinstance(failure, Overtaken | TimeoutError):
        log.warning("Stepped down; nothing that was acknowledged is lost", cause=failure.strerror)
    else:
        raise term.journal_error(failure)


async def _unless(stopping: asyncio.Event, work: Coroutine[Any, Any, T]) -> T | None:
    """The work's result, or None if the process is told to stop first."""
    task = await _first_of(work, stopping.wait())
    return None if task is None else task.result()


async def _first_of(
    work: Coroutine[Any, Any, T], rival: Coroutine[Any, Any, object]
) -> asyncio.Task[T] | None:
    """The work's task, if it ends before its rival. The loser is cancelled."""
    task, other = asyncio.create_task(work), asyncio.create_task(rival)
    try:
        await asyncio.wait([task, other], return_when=asyncio.FIRST_COMPLETED)
        if not task.done():
            return None
        task.result()
        return task
    finally:
        await cancel(task)
        await cancel(other)
