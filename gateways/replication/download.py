"""Copying the stream to a folder, for the commands that read a journal."""

import asyncio
from pathlib import Path

from gateways.journal.segments import JournalError
from gateways.replication.mirror import Mirror, MirrorOutOfSync
from gateways.replication.retry import RETRYABLE_ERRORS, call_with_retry
from gateways.replication.stream import open_stream
from gateways.settings import JournalSection

SILENCE_MAX_S = 15


async def copy_stream(settings: JournalSection, folder: Path) -> str:
    """Copy the stream into `folder`, at least up to its current end, and return its name."""
    async with open_stream(settings, waits=False) as stream:
        mirror = Mirror(stream, folder)
        try:
            async with asyncio.timeout(SILENCE_MAX_S):
                info = await call_with_retry(stream.find, log_errors=False)
            mirror.open(info)
            while mirror.sequence < info.state.last_seq:
                async with asyncio.timeout(SILENCE_MAX_S):
                    await call_with_retry(mirror.pull, log_errors=False)
        except MirrorOutOfSync as error:
            raise JournalError(f"{stream.name} cannot be read: {error}; try again") from None
        except RETRYABLE_ERRORS as error:
            raise JournalError(
                f"{stream.name} cannot be read: {str(error) or 'no answer'}"
            ) from None
        return stream.name
