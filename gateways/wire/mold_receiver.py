"""The receiving end of MoldUDP64: packets in any order, messages out in order and once each."""

from gateways.wire import mold

# A message further ahead than this is dropped, and asked for in its turn.
WINDOW = 200_000
# A request that has brought nothing for this long is sent again.
RETRY_NS = 25_000_000


class Ordering:
    def __init__(self, session: str, next_number: int) -> None:
        self.session = session
        self.next = next_number
        # The number after the last that is known to have been sent.
        self.known = next_number
        self._early: dict[int, bytes] = {}
        self._asked = (0, 0)

    def take(self, packet: mold.Packet) -> None:
        self.known = max(self.known, packet.first + len(packet.messages))
        for number, message in enumerate(packet.messages, packet.first):
            if self.next <= number < self.next + WINDOW:
                self._early[number] = message

    def pop(self) -> bytes | None:
        """The message numbered `next`, if it has come."""
        message = self._early.pop(self.next, None)
        if message is not None:
            self.next += 1
        return message

    def skip_to(self, number: int) -> None:
        self.next, self.known = number, max(self.known, number)
        self._early = {early: message for early, message in self._early.items() if early >= number}

    def request(self, now_ns: int) -> bytes | None:
        """The re-request to send now, if there is a gap."""
        first, asked_ns = self._asked
        if self.next >= self.known or (first == self.next and now_ns - asked_ns < RETRY_NS):
            return None
        self._asked = self.next, now_ns
        return mold.header(self.session, self.next, min(self.known - self.next, mold.MESSAGES_MAX))
