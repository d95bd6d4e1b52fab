"""The receiving end of MoldUDP64: puts messages in order, drops duplicates and detects gaps."""

from gateways.wire import mold

# A message further ahead than this is dropped, and re-requested when it is needed.
WINDOW = 200_000
# A request that has brought nothing for this long is sent again.
RETRY_NS = 25_000_000


class ReorderBuffer:
    """Takes one session's packets in any order, and returns its messages in order, once each."""

    def __init__(self, session: str, next_number: int) -> None:
        self.session = session
        self.next = next_number
        # The number after the last that is known to have been sent.
        self.known = next_number
        self._buffered: dict[int, bytes] = {}
        # The first number that the last re-request asked for, and when it was made.
        self._last_request = (0, 0)

    def add(self, packet: mold.Packet) -> None:
        """Buffer a packet's new messages. A heartbeat only advances `known`."""
        self.known = max(self.known, packet.first + len(packet.messages))
        for number, message in enumerate(packet.messages, packet.first):
            if self.next <= number < self.next + WINDOW:
                self._buffered[number] = message

    def pop(self) -> bytes | None:
        """Remove and return the message numbered `next`, or return None if it has not arrived."""
        message = self._buffered.pop(self.next, None)
        if message is not None:
            self.next += 1
        return message

    def skip_to(self, number: int) -> None:
        """Continue from message `number`, and discard the buffered messages before it."""
        self.next, self.known = number, max(self.known, number)
        self._buffered = {
            buffered: message for buffered, message in self._buffered.items() if buffered >= number
        }

    def request(self, now_ns: int) -> bytes | None:
        """Return the re-request to send now, or None if there is no gap or one was just requested.

        Call this only after `pop` has returned None.
        """
        first, asked_ns = self._last_request
        if self.next >= self.known or (first == self.next and now_ns - asked_ns < RETRY_NS):
            return None
        self._last_request = self.next, now_ns
        return mold.header(self.session, self.next, min(self.known - self.next, mold.MESSAGES_MAX))
