"""The stream as a folder, for the commands that read a journal."""

import asyncio
from pathlib import Path

from gateways.journal.segments import JournalError
from gateways.replication.mirror import Mirror, Outrun
from gateways.replication.standby import patiently
from gateways.replication.stream import TROUBLE, connected
from gateways.settings import JournalSection

SILENCE_MAX_S = 15


async def copy_stream(settings: JournalSection, folder: Path) -> None:
    """At least as far as it reached when this began."""
    async with connected(settings, waits=False) as stream:
        mirror = Mirror(stream, folder)
        try:
            async with asyncio.timeout(SILENCE_MAX_S):
                await patiently(stream.find)
                await patiently(mirror.open)
                last = (await patiently(stream.info)).state.last_seq
            while mirror.sequence < last:
                async with asyncio.timeout(SILENCE_MAX_S):
                    await patiently(mirror.pull)
        except Outrun:
            raise JournalError("retention has overtaken the reading; try again") from None
        except TROUBLE as error:
            raise JournalError(
                f"{stream.name} cannot be read: {str(error) or 'no answer'}"
            ) from None
