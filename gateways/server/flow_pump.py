"""Simulated or recorded order flow, submitted and journaled like anyone's."""

import asyncio
from collections.abc import Callable, Iterator

import structlog

from exchange.model.commands import Command
from gateways.sequencer import Sequencer

# The event loop is left to others for this long after each batch.
PAUSE_S = 0.025

log = structlog.get_logger()


async def keep_flowing(sequencer: Sequencer, due: Callable[[int], Iterator[Command]]) -> None:
    """`due` is given the exchange's time, and bounds what it gives at once."""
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
        await asyncio.sleep(PAUSE_S)
