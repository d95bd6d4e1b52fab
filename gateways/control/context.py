"""The state that the HTTP handlers share, and how they wait for a turn or for the journal."""

import asyncio
from collections.abc import Callable, Mapping
from contextlib import AbstractAsyncContextManager, suppress
from itertools import islice

from fastapi import HTTPException

from exchange.model.events import Event
from exchange.model.refusal import short_list
from exchange.state.post import Post
from gateways.access.rate_limit import RateLimit
from gateways.control.drill_commands import Drill
from gateways.control.pacing import Pacer
from gateways.control.recent_trades import TradesBySymbol
from gateways.control.tokens import OPERATOR, Tokens
from gateways.sequencer import Sequencer
from gateways.settings import Settings
from gateways.wire.fix.transcript import Transcripts
from gateways.wire.journal_records import Mark

# How often a request that waits for the journal checks whether the journal has failed.
JOURNAL_POLL_S = 0.1
# The most requests that may wait for the journal. A request waits on after its client has left.
JOURNAL_WAITERS_MAX = 1_024


class ApiContext:
    """What the HTTP handlers share: settings, sequencer, tokens, recent trades and FIX transcripts.

    Throughout the API, a `holder` is whoever holds a request's token: a member's name, or
    `OPERATOR`.
    """

    def __init__(
        self,
        settings: Settings,
        sequencer: Sequencer,
        perform_drill: Callable[[Drill], list[Event]],
        transcripts: Transcripts,
        token: str,
        rate_limits: Mapping[str, RateLimit] | None = None,
    ) -> None:
        self.settings = settings
        self.sequencer = sequencer
        self.engine = sequencer.engine
        self.ledger = sequencer.engine.ledger
        self.perform_drill = perform_drill
        self.transcripts = transcripts
        self.tokens = Tokens(settings, sequencer.store.marks, token)
        self.recent_trades = TradesBySymbol(self.ledger)
        self.configured_members = {member.name: member for member in settings.members}
        self.rate_limits = rate_limits or {}
        self._operators_pacer = Pacer()
        self._members_pacer = Pacer()
        self._journal_waiters = 0

    def admit(self, holder: str) -> None:
        """Raise HTTP 429 or 503 if too many requests are waiting for a turn or for the journal."""
        self._pacer(holder).admit(holder)
        if self._journal_waiters >= JOURNAL_WAITERS_MAX:
            raise HTTPException(503, f"{JOURNAL_WAITERS_MAX} requests are waiting for the journal")

    def turn(self, holder: str) -> AbstractAsyncContextManager[None]:
        """Wait for the holder's turn on the event loop.

        The operator has one share of the loop's time, and all the members together have another.
        """
        return self._pacer(holder).turn(holder)

    def now_ns(self) -> int:
        """Return the exchange's time: its clock's, or the engine's if that is later."""
        return max(self.engine.now_ns, self.sequencer.clock.now_ns())

    def post(self, symbol: str) -> Post:
        """Return the post of a symbol given in any letter case, or raise HTTP 404."""
        post = self.engine.posts.get(symbol.upper())
        if post is None:
            known = short_list(list(islice(self.engine.posts, 10)))
            raise HTTPException(404, f"Unknown symbol {symbol[:64]}; this exchange lists {known}")
        return post

    def commit(self, mark: Mark | None = None) -> asyncio.Event:
        """End the batch, and return an event that is set once all records so far are durable."""
        durable = asyncio.Event()
        self.sequencer.commit(mark, durable.set)
        return durable

    async def wait_until_durable(self, durable: asyncio.Event | None = None) -> None:
        """Wait for a commit (by default a new one) to be durable, or raise HTTP 503 if it fails."""
        durable = durable or self.commit()
        self._journal_waiters += 1
        try:
            while not durable.is_set():
                if self.sequencer.failure is not None:
                    text = "The journal has failed, so a command may not have been kept"
                    raise HTTPException(503, text)
                with suppress(TimeoutError):
                    async with asyncio.timeout(JOURNAL_POLL_S):
                        await durable.wait()
        finally:
            self._journal_waiters -= 1

    def _pacer(self, holder: str) -> Pacer:
        return self._operators_pacer if holder == OPERATOR else self._members_pacer
