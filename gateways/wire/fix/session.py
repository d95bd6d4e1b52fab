"""A member's two sequences of messages. They outlast any one connection."""

from typing import Final, final

from mypy_extensions import i64

from gateways.wire.fix.dictionary import Dictionary
from gateways.wire.fix.writer import Timestamps, Writer


@final
class Frames:
    """Whole messages, numbered from `first` up to but not including `next`.

    Those that are `is_transient` would be gap-filled on a resend, so the store need not keep them.
    """

    def __init__(
        self, first: int, next_number: int, data: bytes, is_transient: bool = False
    ) -> None:
        self.first: Final = first
        self.next: Final = next_number
        self.data: Final = data
        self.is_transient: Final = is_transient


@final
class Stored:
    """Messages to be read back from the store: as a resend, or as they were if they never left."""

    def __init__(self, first: int, next_number: int, resend: bool) -> None:
        self.first = first
        self.next = next_number
        self.resend: Final = resend


@final
class Session:
    """To send a message, write its fields to what `begin` returns, then call `send`."""

    def __init__(self, comp_id: str, member: str, dictionary: Dictionary) -> None:
        self.member: Final = member
        self.dictionary = dictionary
        self.own_id: Final = comp_id.encode("latin-1")
        self.member_id: Final = member.encode("latin-1")
        self.begin_string = dictionary.begin_string.encode()
        self.next_in: i64 = 1
        self.next_out: i64 = 1
        # The real time, for SendingTime.
        self.now_ns = 0
        self._timestamps: Final = Timestamps()
        self._body: Final = Writer()
        self._body.value(49, self.own_id)
        self._body.value(56, self.member_id)
        self._comp_ids: Final = self._body.take()
        self._frames: Final = Writer()
        self._first_framed: i64 = 1
        self.is_transient = False
        self._outbox: list[Frames | Stored] = []

    def restore(self, next_in: int, next_out: int) -> None:
        self.next_in = next_in
        self.next_out = next_out
        self._first_framed = next_out

    def skip(self, count: int) -> None:
        self._bundle()
        self.restore(self.next_in, self.next_out + count)

    def reset(self, dictionary: Dictionary) -> None:
        self._bundle()
        self._outbox = [parcel for parcel in self._outbox if type(parcel) is Frames]
        self.dictionary = dictionary
        self.begin_string = dictionary.begin_string.encode()
        self.restore(1, 1)

    def begin(self, message_type: bytes) -> Writer:
        return self.begin_numbered(message_type, self.next_out)

    def begin_numbered(self, message_type: bytes, number: i64) -> Writer:
        body = self._body
        body.value(35, message_type)
        body.verbatim(self._comp_ids)
        body.number(34, number)
        body.value(52, self.sending_time())
        return body

    def sending_time(self) -> bytes:
        return self._timestamps.spell(self.now_ns)

    def send(self) -> None:
        self._frames.frame(self.begin_string, self._body.take())
        self.next_out += 1

    def abandon(self) -> None:
        """Drop a message that was begun and not sent."""
        self._body.take()

    def set_transient(self, is_transient: bool) -> None:
        """Say whether the messages sent from now on are ones that a resend would gap-fill."""
        self._bundle()
        self.is_transient = is_transient

    def resend(self, first: int, next_number: int) -> None:
        self._bundle()
        self._outbox.append(Stored(first, next_number, True))

    def take_outbox(self) -> list[Frames | Stored]:
        """What has been sent since the last call, in order."""
        self._bundle()
        outbox = self._outbox
        self._outbox = []
        return outbox

    def _bundle(self) -> None:
        if self.next_out != self._first_framed:
            data = self._frames.take()
            self._outbox.append(Frames(self._first_framed, self.next_out, data, self.is_transient))
            self._first_framed = self.next_out
