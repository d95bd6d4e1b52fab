"""The main loop of a process whose journal is in JetStream: stand by, lead, and stand by again.

As a standby, the process mirrors the stream and replays it into its own engine. It opens only the
control port, to report its health. When it acquires the lease, it publishes a fence that shuts out
the previous leader, and starts an `ActiveExchange` on the engine it has kept current.

It leads until it is told to stop or its journal fails. If the failure is a lost lease, another
writer, or a JetStream timeout, it steps down and becomes a standby again. Any other failure, such
as a full disk, ends the process.

What must stay true:

- Trading starts only after the fence is in the stream and every earlier record is replayed.
- The lease is renewed throughout the takeover, the catch-up and the logout of members. A leader
  releases it after trading has stopped.
- Each round builds a new journal and engine from the stream, because a deposed leader's state may
  include commands that the stream never accepted. No output was sent for those.
- A request to stop interrupts a standby's waits for NATS.
"""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, closing, suppress
from typing import Any, TypeVar

import structlog

from gateways.control.http_server import WebServer
from gateways.control.standby import standby_api
from gateways.journal.segments import MIRROR_FOLDER, JournalError, as_journal_error, segment_numbers
from gateways.replication.leader import Leader, MirroredJournal
from gateways.replication.mirror import MirrorOutOfSync
from gateways.replication.retry import LeadershipLost, call_with_retry, cancel_and_wait
from gateways.replication.standby import Standby
from gateways.replication.stream import Stream, open_stream
from gateways.server.active import ActiveExchange, bind
from gateways.server.open_files import ConnectionLimits
from gateways.settings import Settings, SettingsError

# How long a clean stop may spend uploading its last snapshot.
LAST_SNAPSHOT_S = 10

T = TypeVar("T")
log = structlog.get_logger()


async def serve_with_failover(
    settings: Settings,
    limits: ConnectionLimits,
    on_ready: Callable[[ActiveExchange], None],
    stopping: asyncio.Event,
) -> None:
    """Alternate between standing by and leading, until `stopping` is set."""
    if segment_numbers(settings.data_dir):
        raise JournalError(
            f"{settings.data_dir} holds a file journal, which journal.nats would leave behind; "
            "set another data_dir"
        )
    with as_journal_error(settings.data_dir):
        settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    async with AsyncExitStack() as stack:
        opening = stack.enter_async_context(open_stream(settings.journal, waits=True))
        stream = await _unless_stopped(stopping, opening)
        while stream is not None and not stopping.is_set():
            with closing(MirroredJournal(settings.data_dir / MIRROR_FOLDER)) as journal:
                try:
                    standby = await _unless_stopped(
                        stopping, _stand_by(settings, limits, stream, journal)
                    )
                except MirrorOutOfSync as error:
                    log.warning("Copying the stream again", cause=str(error))
                    continue
                if standby is not None:
                    await _lead(settings, limits, stream, journal, standby, on_ready, stopping)


async def _stand_by(
    settings: Settings, limits: ConnectionLimits, stream: Stream, journal: MirroredJournal
) -> Standby | None:
    """Follow the stream until the lease is acquired, then take over, and return the `Standby`.

    Returns None if the lease is lost again before the takeover is complete.
    """
    await call_with_retry(stream.create)
    standby = Standby(settings, stream, journal)
    await standby.catch_up()
    if not await standby.lease.try_acquire():
        log.info("Standing by", partition=settings.journal.partition)
        async with AsyncExitStack() as stack:
            # If the leader runs on the same machine, it may hold the port.
            with suppress(SettingsError):
                control = stack.enter_context(bind("control.listen", settings.control.listen))
                server = WebServer(standby_api(standby.lease.outage_reason), limits.control)
                await stack.enter_async_context(server.serving(control))
            await standby.wait_for_lease()
    return standby if await _race(standby.take_over(), standby.lease.keep_renewing()) else None


async def _lead(
    settings: Settings,
    limits: ConnectionLimits,
    stream: Stream,
    journal: MirroredJournal,
    standby: Standby,
    on_ready: Callable[[ActiveExchange], None],
    stopping: asyncio.Event,
) -> None:
    """Trade until stopped or deposed. Raises `JournalError` for any other journal failure."""
    leader, ending = Leader(stream, standby.mirror, journal), asyncio.Event()
    active = ActiveExchange(settings, journal, standby.replay, leader, ending, limits)
    active.journal_outage_reason = standby.lease.outage_reason

    async def renew_lease_until_lost() -> None:
        await standby.lease.keep_renewing()
        sequencer = active.components.sequencer
        sequencer.failure = sequencer.failure or LeadershipLost(0, "another process has the lease")
        ending.set()

    async def end_when_stopping() -> None:
        await stopping.wait()
        ending.set()

    async with AsyncExitStack() as stack:
        stack.push_async_callback(standby.lease.release)
        # Renewal also covers the catch-up at the start and the logouts at the end.
        stack.push_async_callback(cancel_and_wait, asyncio.create_task(renew_lease_until_lost()))
        stack.push_async_callback(cancel_and_wait, asyncio.create_task(end_when_stopping()))
        async with active:
            log.info("Leading", partition=settings.journal.partition)
            on_ready(active)
            active.start_task(leader.keep_uploading_snapshots())
            await ending.wait()
    failure = active.components.sequencer.failure
    if failure is None:
        await _race(leader.upload_snapshot(), asyncio.sleep(LAST_SNAPSHOT_S))
    elif isinstance(failure, LeadershipLost | TimeoutError):
        log.warning("Stepped down; nothing that was acknowledged is lost", cause=failure.strerror)
    else:
        raise active.journal_error(failure)


async def _unless_stopped(stopping: asyncio.Event, work: Coroutine[Any, Any, T]) -> T | None:
    """Return the result of `work`, or None if `stopping` is set first."""
    task = await _race(work, stopping.wait())
    return None if task is None else task.result()


async def _race(
    work: Coroutine[Any, Any, T], rival: Coroutine[Any, Any, object]
) -> asyncio.Task[T] | None:
    """Run both coroutines, and return the finished task of `work`, or None if `rival` ends first.

    The loser is cancelled. An exception from `work` is raised.
    """
    task, other = asyncio.create_task(work), asyncio.create_task(rival)
    try:
        await asyncio.wait([task, other], return_when=asyncio.FIRST_COMPLETED)
        if not task.done():
            return None
        task.result()
        return task
    finally:
        await cancel_and_wait(task)
        await cancel_and_wait(other)
