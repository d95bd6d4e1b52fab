"""A member's `messages_per_second`, which its FIX session and its API token share."""

from typing import Final, final

from exchange.model.refusal import Refusal
from exchange.model.times import SECOND


@final
class Allowance:
    """A second's worth of requests may come at once. A rate of 0 sets no limit."""

    def __init__(self, messages_per_second: int) -> None:
        self._messages_per_second: Final = messages_per_second
        self._used_until_ns = 0

    def is_over_rate(self, steady_ns: int, backlog_ns: int) -> bool:
        """Count a request at this steady time, unless it is beyond the rate.

        It may have waited for up to `backlog_ns`, and that time's worth may come at once too.
        """
        if not self._messages_per_second:
            return False
        earliest_ns = steady_ns - backlog_ns
        next_ns = max(self._used_until_ns, earliest_ns) + SECOND // self._messages_per_second
        if next_ns - steady_ns > SECOND:
            return True
        self._used_until_ns = next_ns
        return False

    def refusal(self) -> Refusal:
        return Refusal(
            "limit", f"You are over your limit of {self._messages_per_second} messages a second"
        )
