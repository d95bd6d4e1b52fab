"""All that the API may reach."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import AbstractAsyncContextManager, suppress
from itertools import islice

from fastapi import HTTPException

from exchange.model.events import Event
from exchange.model.refusal import some_of
from exchange.state.post import Post
from gateways.access.rate_limit import Allowance
from gateways.control.drill_commands import Drill
from gateways.control.pacing import Pacer
from gateways.control.recent_trades import Tapes
from gateways.control.tokens import OPERATOR, Keys
from gateways.sequencer import Sequencer
from gateways.settings import Settings
from gateways.wire.fix.transcript import Transcripts
from gateways.wire.journal_records import Mark

# How often one that waits for the journal looks to see whether it has failed.
PATIENCE_S = 0.1
# So many requests may wait for the journal. They outlive clients that have given up.
UNANSWERED_MAX = 1_024


class Office:
    def __init__(
        self,
        settings: Settings,
        sequencer: Sequencer,
        perform: Callable[[Drill], list[Event]],
        transcripts: Transcripts,
        token: str,
        allowances: Mapping[str, Allowance] | None = None,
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
        self.allowances = allowances or {}
        self._operators_pacer = Pacer()
        self._members_pacer = Pacer()
        self._unanswered = 0

    def admit(self, holder: str) -> None:
        """Refuse a new request while too many are waiting."""
        self._pacer(holder).admit(holder)
        if self._unanswered >= UNANSWERED_MAX:
            raise HTTPException(503, f"{UNANSWERED_MAX} requests are waiting for the journal")

    def turn(self, holder: str) -> AbstractAsyncContextManager[None]:
        """Wait for a turn of the event loop. All members share one part of its time."""
        return self._pacer(holder).turn(holder)

    def now_ns(self) -> int:
        return max(self.venue.now_ns, self.sequencer.clock.now_ns())

    def post(self, symbol: str) -> Post:
        post = self.venue.posts.get(symbol.upper())
        if post is None:
            known = some_of(list(islice(self.venue.posts, 10)))
            raise HTTPException(404, f"Unknown symbol {symbol[:64]}; this exchange lists {known}")
        return post

    def commit(self, mark: Mark | None = None) -> asyncio.Event:
        """End the batch. The event is set once all that could be seen until now is safe."""
        is_safe = asyncio.Event()
        self.sequencer.commit(mark, is_safe.set)
        return is_safe

    async def journaled(self, is_safe: asyncio.Event | None = None) -> None:
        """Wait for a commit, by default a new one, to be safe. Raises 503 if the journal fails."""
        is_safe = is_safe or self.commit()
        self._unanswered += 1
        try:
            while not is_safe.is_set():
                if self.sequencer.failure is not None:
                    text = "The journal has failed, so a command may not have been kept"
                    raise HTTPException(503, text)
                with suppress(TimeoutError):
                    async with asyncio.timeout(PATIENCE_S):
                        await is_safe.wait()
        finally:
            self._unanswered -= 1

    def _pacer(self, holder: str) -> Pacer:
        return self._operators_pacer if holder == OPERATOR else self._members_pacer
