"""All that the API may reach."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from fastapi import HTTPException

from exchange.model.events import Event
from exchange.model.refusal import some_of
from exchange.trading.post import Post
from gateways.control.keys import Keys
from gateways.control.tapes import Tapes
from gateways.sequencer import Sequencer
from gateways.settings import Settings
from gateways.wire.drills import Drill
from gateways.wire.fix.transcript import Transcripts
from gateways.wire.records import Mark

# How often one that waits for the journal looks to see whether it has failed.
PATIENCE_S = 0.1


class Office:
    def __init__(
        self,
        settings: Settings,
        sequencer: Sequencer,
        perform: Callable[[Drill], list[Event]],
        transcripts: Transcripts,
        token: str,
    ) -> None:
        self.settings = settings
        self.sequencer = sequencer
        self.venue = sequencer.venue
        self.ledger = sequencer.venue.ledger
        self.perform = perform
        self.transcripts = transcripts
        self.keys = Keys(settings, sequencer.store.marks, token)
        self.tapes = Tapes(self.ledger)
        self.configured = {member.name: member for member in settings.members}

    def now_ns(self) -> int:
        return max(self.venue.now_ns, self.sequencer.clock.now_ns())

    def post(self, symbol: str) -> Post:
        post = self.venue.posts.get(symbol.upper())
        if post is None:
            known = some_of(list(self.venue.posts))
            raise HTTPException(404, f"Unknown symbol {symbol[:64]}; this exchange lists {known}")
        return post

    async def journaled(self, mark: Mark | None = None) -> None:
        """Ends the batch, and returns once all that could be seen until now is safe."""
        is_safe = asyncio.Event()
        self.sequencer.commit(mark, is_safe.set)
        while not is_safe.is_set():
            if self.sequencer.failure is not None:
                raise HTTPException(
                    503, "The journal has failed, so a command may not have been kept"
                )
            with suppress(TimeoutError):
                async with asyncio.timeout(PATIENCE_S):
                    await is_safe.wait()
