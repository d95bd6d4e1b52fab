"""Feeding simulated or recorded order flow to the sequencer, as ordinary journaled commands."""

import asyncio
from collections.abc import Callable, Iterator

import structlog

from exchange.model.commands import Command
from gateways.sequencer import Sequencer

# The sleep between batches, which leaves the event loop to other work.
INTERVAL_S = 0.025

log = structlog.get_logger()


async def keep_submitting(sequencer: Sequencer, due: Callable[[int], Iterator[Command]]) -> None:
    """Submit the commands that `due` yields, batch after batch, until it or the journal fails.

    `due` receives the exchange time, and must limit how many commands it yields per call.
    """
    while sequencer.failure is None:
        sequencer.begin()
        try:
            for command in due(sequencer.now_ns):
                sequencer.submit(command)
        except Exception:
            log.exception("The simulated order flow has stopped; trading goes on")
            return
        finally:
            sequencer.commit()
        await asyncio.sleep(INTERVAL_S)
