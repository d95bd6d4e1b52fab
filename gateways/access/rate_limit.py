"""The limit on a member's `messages_per_second`, which its FIX session and API token share."""

from typing import Final, final

from exchange.model.refusal import Refusal
from exchange.model.times import SECOND


@final
class RateLimit:
    """One member's rate limit, which allows a burst of one second's requests.

    A rate of 0 means no limit.
    """

    def __init__(self, messages_per_second: int) -> None:
        self._messages_per_second: Final = messages_per_second
        self._used_until_ns = 0

    def is_over_rate(self, steady_ns: int, backlog_ns: int) -> bool:
        """Whether a request at `steady_ns` is over the limit. If it is not, count it.

        The request may have waited up to `backlog_ns` to be read, so that much time's worth of
        requests may also arrive in a burst.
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
