"""A member's session, and what the gateway keeps beside it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Final, final

from gateways.access.rate_limit import Allowance
from gateways.sequencer import Release
from gateways.wire.fix.session import Frames, Session, Stored

STREAM_PREFIX: Final = "fix:"
# Takes a batch's output for one connection, and returns what will send it.
Post = Callable[[list[Frames | Stored]], Release]


@final
class Account:
    def __init__(self, session: Session, touched: list[Account]) -> None:
        self.session: Final = session
        self.stream: Final = STREAM_PREFIX + session.member
        self.post: Post | None = None
        # The first message that no connection has been given.
        self.delivered = 1
        self.is_touched = False
        self._touched: Final = touched
        # For a drop copy, whose reports it gets. "*" stands for everyone.
        self.copies: set[str] = set()
        self.is_told_steps = False
        self.allowance = Allowance(0)

    def touch(self, real_ns: int) -> Session:
        """Its session may send, or count a message, in this batch."""
        if not self.is_touched:
            self.is_touched = True
            self.session.now_ns = real_ns
            self._touched.append(self)
        return self.session
