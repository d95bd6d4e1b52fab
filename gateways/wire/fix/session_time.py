"""The clocks of one FIX connection, kept so that local pauses never count against the peer."""

from typing import final

from gateways.pauses import PAUSE_NS
from gateways.wire.fix.logon import is_timely
from gateways.wire.fix.message import ParsedMessage


@final
class SessionTime:
    """The steady time, the machine's time, and `awake_ns`: how long this process has been running.

    The peer's silence is measured in `awake_ns`, to which a pause adds no more than `PAUSE_NS`.
    """

    def __init__(self, steady_ns: int, real_ns: int) -> None:
        self.steady_ns = steady_ns
        self.real_ns = real_ns
        self.awake_ns = 0
        # The machine's time less steady time, when the peer's clock last agreed with ours.
        self._agreed_offset_ns = real_ns - steady_ns
        # The steady time at which we stopped reading, until we have caught up again. Otherwise 0.
        self._unread_since_ns = 0

    def advance(self, steady_ns: int, real_ns: int) -> None:
        passed_ns = steady_ns - self.steady_ns
        if passed_ns > PAUSE_NS:
            self.note_not_reading()
        self.awake_ns += min(passed_ns, PAUSE_NS)
        self.steady_ns, self.real_ns = steady_ns, real_ns

    def note_not_reading(self) -> None:
        """Note that messages arriving from now on may wait a long time before they are read."""
        self._unread_since_ns = self._unread_since_ns or self.steady_ns

    def accepts(self, message: ParsedMessage) -> bool:
        """Whether a message's SendingTime fits the time at which the message may have arrived.

        After a step of the machine's clock, the peer's clock may or may not have stepped too, so a
        time by either the new setting or the old is accepted.
        """
        offset_ns = self.real_ns - self.steady_ns
        if is_timely(message, self.real_ns, self.real_ns):
            self._agreed_offset_ns, self._unread_since_ns = offset_ns, 0
            return True
        return self._is_timely_at_offset(message, offset_ns) or self._is_timely_at_offset(
            message, self._agreed_offset_ns
        )

    def _is_timely_at_offset(self, message: ParsedMessage, offset_ns: int) -> bool:
        earliest_ns = self._unread_since_ns or self.steady_ns
        return is_timely(message, earliest_ns + offset_ns, self.steady_ns + offset_ns)
