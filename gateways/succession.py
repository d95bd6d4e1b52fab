"""A process with its journal in JetStream: it stands by, leads, and if deposed stands by again."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import AsyncExitStack, closing, suppress
from typing import Any

import structlog

from gateways.control.standing_by import standby_api
from gateways.control.web import WebServer
from gateways.journal.segments import JournalError, segment_numbers
from gateways.replication.leader import Leader, MirroredJournal
from gateways.replication.mirror import Outrun
from gateways.replication.standby import Standby, patiently
from gateways.replication.stream import Overtaken, Stream, connected
from gateways.settings import Settings, SettingsError
from gateways.term import Term, bind

log = structlog.get_logger()


async def serve_in_turn(
    settings: Settings, on_ready: Callable[[Term], None], stopping: asyncio.Event
) -> None:
    if segment_numbers(settings.data_dir):
        raise JournalError(
            f"{settings.data_dir} holds a file journal, which journal.nats would leave behind; "
            "set another data_dir"
        )
    settings.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
    async with AsyncExitStack() as stack:
        opening = stack.enter_async_context(connected(settings.journal, waits=True))
        stream = await _unless(stopping, opening)
        while not stopping.is_set():
            with (
                closing(MirroredJournal(settings.data_dir / "mirror")) as journal,
                suppress(Outrun),
            ):
                standby = await _unless(stopping, _stand_by(settings, stream, journal))
                if standby is not None:
                    await _lead(settings, stream, journal, standby, on_ready, stopping)


async def _stand_by(settings: Settings, stream: Stream, journal: MirroredJournal) -> Standby | None:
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
                await stack.enter_async_context(WebServer(standby_api()).serving(control))
            await standby.wait_for_the_lease()
    taking_over = asyncio.create_task(standby.take_over())
    return standby if await _first_of(taking_over, standby.lease.keep()) else None


async def _lead(
    settings: Settings,
    stream: Stream,
    journal: MirroredJournal,
    standby: Standby,
    on_ready: Callable[[Term], None],
    stopping: asyncio.Event,
) -> None:
    leader, ending = Leader(stream, standby.mirror, journal), asyncio.Event()
    term = Term(settings, journal, standby.replay, leader, ending)
    keeping = asyncio.create_task(standby.lease.keep())
    try:
        async with term:
            log.info("Leading", partition=settings.journal.partition)
            on_ready(term)
            term.start(leader.keep_shelving())
            if await _first_of(keeping, _either(stopping, ending), keeps=True):
                term.parts.sequencer.failure = Overtaken(0, "another process has the lease")
    finally:
        keeping.cancel()
        await standby.lease.release()
    failure = term.parts.sequencer.failure
    if failure is None:
        await _first_of(asyncio.create_task(leader.shelve()), asyncio.sleep(10))
    elif isinstance(failure, Overtaken | TimeoutError):
        log.warning("Stepped down; nothing that was acknowledged is lost", cause=failure.strerror)
    else:
        raise term.journal_error(failure)


async def _either(one: asyncio.Event, other: asyncio.Event) -> None:
    await _first_of(asyncio.create_task(one.wait()), other.wait())


async def _unless(stopping: asyncio.Event, work: Coroutine[Any, Any, Any]) -> Any:
    """The work's result, or None if the process is told to stop first."""
    task = asyncio.create_task(work)
    return task.result() if await _first_of(task, stopping.wait()) else None


async def _first_of(
    task: asyncio.Task[Any], rival: Coroutine[Any, Any, Any], keeps: bool = False
) -> bool:
    """Whether the task ends before its rival. The loser is cancelled, unless the task is kept."""
    losers = [asyncio.create_task(rival), *([] if keeps else [task])]
    try:
        await asyncio.wait([task, losers[0]], return_when=asyncio.FIRST_COMPLETED)
        if has_won := task.done():
            task.result()
        return has_won
    finally:
        for loser in losers:
            loser.cancel()
        await asyncio.wait(losers)
