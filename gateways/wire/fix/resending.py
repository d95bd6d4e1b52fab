"""Both ends of a resend: keeping what comes ahead of a gap, and sending stored messages again."""

from collections.abc import Iterator
from typing import Final, final

from gateways.wire.fix.message import FIELD, Message
from gateways.wire.fix.scanner import read_fields
from gateways.wire.fix.session import Session, Stored
from gateways.wire.fix.writer import Writer

# A gap fill stands for session-level messages, but for Rejects; and for stale market data.
_NOT_RESENT: Final = {"0", "1", "2", "4", "5", "A", "W", "X", "f"}
_TRAILER_SIZE: Final = 7
_SENDING_TIME_PLACE: Final = 6 * FIELD
# Beyond this, messages that are ahead of a gap are dropped, and asked for again.
EARLY_SIZE_MAX: Final = 4 * 1024 * 1024


@final
class Early:
    """Messages that are ahead of a gap. None stands for one that had to be answered at once."""

    def __init__(self) -> None:
        self.size = 0
        self._by_number: Final[dict[int, Message | None]] = {}

    def has(self, number: int) -> bool:
        return number in self._by_number

    def keep(self, number: int, message: Message | None) -> None:
        if number not in self._by_number and self.size < EARLY_SIZE_MAX:
            self._by_number[number] = message
            self.size += _size_of(message)

    def take(self, number: int) -> Message | None:
        message = self._by_number.pop(number)
        self.size -= _size_of(message)
        return message

    def drop(self, first: int, next_number: int) -> None:
        """It goes through the numbers or through the messages, whichever are fewer."""
        is_short = next_number - first < len(self._by_number)
        for number in list(range(first, next_number)) if is_short else list(self._by_number):
            if number < next_number and number in self._by_number:
                self.take(number)


def _size_of(message: Message | None) -> int:
    return 64 if message is None else len(message.raw)


def split_frames(data: bytes, skipped: int = 0) -> Iterator[Message]:
    """The messages that a session wrote, less the first so many, which are not parsed."""
    start = 0
    while start < len(data):
        length_at = data.index(b"\x019=", start) + 3
        body = data.index(b"\x01", length_at) + 1
        end = body + int(data[length_at : body - 1]) + _TRAILER_SIZE
        if skipped > 0:
            skipped -= 1
        else:
            yield read_fields(data[start:end])
        start = end


def read_back(session: Session, wanted: Stored, first: int, data: bytes) -> bytes:
    """What goes out for the stored frames that are numbered from `first`. Moves `wanted` on.

    With no frames, all that is still wanted is filled as a gap.
    """
    out = Writer()
    reached = max(first, wanted.first) if data else wanted.next
    for message in split_frames(data, reached - first):
        if reached >= wanted.next:
            break
        if not _is_skipped(message, wanted):
            _fill_gap(session, out, wanted.first, reached)
            if wanted.resend:
                _duplicate(session, out, message, reached)
            else:
                out.verbatim(message.raw)
            wanted.first = reached + 1
        reached += 1
    if reached >= wanted.next:
        _fill_gap(session, out, wanted.first, wanted.next)
        wanted.first = wanted.next
    return out.take()


def send_anew(session: Session, message: Message) -> None:
    """Give a report that never left a number in the sequence that has begun since."""
    if message.type not in _NOT_RESENT and message.holds(8, session.begin_string):
        session.begin(message.type.encode()).verbatim(_after_header(message))
        session.send()


def _is_skipped(message: Message, wanted: Stored) -> bool:
    return wanted.resend and message.type in _NOT_RESENT


def _after_header(message: Message) -> bytes:
    return message.raw[message.fields[_SENDING_TIME_PLACE + 2] + 1 : -_TRAILER_SIZE]


def _duplicate(session: Session, out: Writer, message: Message, number: int) -> None:
    body = session.begin_numbered(message.type.encode(), number)
    body.value(43, b"Y")
    # After a step back of the machine's clock, a later OrigSendingTime would end the session.
    body.value(122, min(message.value(52), session.sending_time()))
    body.verbatim(_after_header(message))
    out.frame(session.begin_string, body.take())


def _fill_gap(session: Session, out: Writer, first: int, next_number: int) -> None:
    if first < next_number:
        body = session.begin_numbered(b"4", first)
        body.value(43, b"Y")
        body.value(122, session.sending_time())
        body.value(123, b"Y")
        body.number(36, next_number)
        out.frame(session.begin_string, body.take())
