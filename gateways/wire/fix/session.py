"""A FIX session: its two sequence numbers and its outbox, which outlast any one connection."""

from typing import Final, final

from mypy_extensions import i64, mypyc_attr

from gateways.wire.fix import tags
from gateways.wire.fix.dictionary import Dictionary
from gateways.wire.fix.validator import Validator
from gateways.wire.fix.writer import FixWriter, TimestampFormatter, encode_fields

NO_SIZE_LIMIT: Final = 1_000_000_000
# The most that goes round a body: the framing, and the PossDupFlag and OrigSendingTime of a resend.
_ENVELOPE_SIZE: Final = 64
_TEXT_START: Final = b"\x01%d=" % tags.TEXT
# The versions whose times have no milliseconds.
_WHOLE_SECOND_VERSIONS: Final = ("FIX.4.0", "FIX.4.1")


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Frames:
    """Encoded messages, numbered from `first` up to but not including `next`.

    Transient messages would be gap-filled on a resend, so the store need not keep them.
    """

    def __init__(
        self, first: int, next_number: int, data: bytes, is_transient: bool = False
    ) -> None:
        self.first: Final = first
        self.next: Final = next_number
        self.data: Final = data
        self.is_transient: Final = is_transient


@final
class StoredRange:
    """A range of messages, from `first` up to `next`, to read back from the store and send.

    With `resend` they go as possible duplicates. Otherwise they were never sent, and go unchanged.
    """

    def __init__(self, first: int, next_number: int, resend: bool) -> None:
        self.first = first
        self.next = next_number
        self.resend: Final = resend


@final
class FixSession:
    """Numbers and frames the messages to one counterparty, and collects them in an outbox.

    To send a message, write its fields to the writer that `begin` returns, then call `send`.
    """

    def __init__(self, comp_id: str, member: str, dictionary: Dictionary) -> None:
        self.member: Final = member
        self.dictionary = dictionary
        self.own_id: Final = comp_id.encode("latin-1")
        self.member_id: Final = member.encode("latin-1")
        self.begin_string = dictionary.begin_string.encode()
        self.next_in: i64 = 1
        self.next_out: i64 = 1
        # The validator of the latest connection.
        self.validator = Validator(False)
        # The longest body that fits the peer's MaxMessageSize (383), even when it is resent.
        self.body_size_max: i64 = NO_SIZE_LIMIT
        # The real time, for SendingTime.
        self.now_ns = 0
        self._timestamps: Final = TimestampFormatter(tags.SENDING_TIME)
        self._body: Final = FixWriter()
        comp_ids = {tags.SENDER_COMP_ID: self.own_id, tags.TARGET_COMP_ID: self.member_id}
        # The part of every header from after MsgType up to the value of MsgSeqNum.
        self._addressing: Final = encode_fields(comp_ids) + b"%d=" % tags.MSG_SEQ_NUM
        self._frames: Final = FixWriter()
        self._first_framed: i64 = 1
        self.is_transient = False
        self._outbox: list[Frames | StoredRange] = []

    def restore(self, next_in: int, next_out: int) -> None:
        """Set both sequence numbers."""
        self.next_in = next_in
        self.next_out = next_out
        self._first_framed = next_out

    def use_begin_string(self, begin_string: str) -> None:
        """Begin outgoing messages with the peer's own BeginString, if it is printable ASCII.

        A peer in a version that AEMI does not speak can then read the Logout that refuses it.
        """
        if begin_string.isascii() and begin_string.isprintable():
            self.begin_string = begin_string.encode()
            self._timestamps.has_milliseconds = begin_string not in _WHOLE_SECOND_VERSIONS

    def set_message_size_max(self, size: int) -> None:
        """Keep to the peer's MaxMessageSize (383), or with 0 to no limit."""
        self.body_size_max = min(size or NO_SIZE_LIMIT, NO_SIZE_LIMIT) - _ENVELOPE_SIZE

    def skip(self, count: int) -> None:
        """Leave `count` outgoing sequence numbers unused, which the peer will see as a gap."""
        self._flush_frames()
        self.restore(self.next_in, self.next_out + count)

    def reset(self, dictionary: Dictionary) -> None:
        """Start both sequences again from 1, and drop any resend that is still in the outbox."""
        self._flush_frames()
        self._outbox = [chunk for chunk in self._outbox if type(chunk) is Frames]
        self.dictionary = dictionary
        self.begin_string = dictionary.begin_string.encode()
        self.restore(1, 1)

    def begin(self, message_type: bytes) -> FixWriter:
        """Write the next message's header, and return the writer for its other fields."""
        return self.begin_numbered(message_type, self.next_out)

    def begin_numbered(self, message_type: bytes, number: i64) -> FixWriter:
        """Write a header with the given MsgSeqNum, and return the writer for the other fields."""
        body = self._body
        body.value(tags.MSG_TYPE, message_type)
        body.digits(self._addressing, number)
        body.verbatim(self._timestamps.field(self.now_ns))
        return body

    def sending_time(self) -> bytes:
        return self._timestamps.value(self.now_ns)

    def size_left(self) -> int:
        """Return how many more bytes of fields the message that `begin` started may have."""
        return self.body_size_max - self._body.size()

    def send(self) -> None:
        """Frame the message that `begin` started, and queue it for the outbox."""
        body = self._body.take()
        if len(body) > self.body_size_max:
            body = with_shorter_text(body, len(body) - self.body_size_max)
        self._frames.frame(self.begin_string, body)
        self.next_out += 1

    def drop_unfinished_message(self) -> None:
        """Drop a message that was begun and not sent."""
        self._body.take()

    def set_transient(self, is_transient: bool) -> None:
        """Set whether the messages sent from now on are ones that a resend would gap-fill."""
        self._flush_frames()
        self.is_transient = is_transient

    def resend(self, first: int, next_number: int) -> None:
        """Queue a resend of the messages from `first` up to but not including `next_number`."""
        self._flush_frames()
        self._outbox.append(StoredRange(first, next_number, True))

    def take_outbox(self) -> list[Frames | StoredRange]:
        """Remove and return everything sent since the last call, in order."""
        self._flush_frames()
        outbox = self._outbox
        self._outbox = []
        return outbox

    def _flush_frames(self) -> None:
        """Move the messages framed so far into the outbox, as one `Frames`."""
        if self.next_out != self._first_framed:
            data = self._frames.take()
            self._outbox.append(Frames(self._first_framed, self.next_out, data, self.is_transient))
            self._first_framed = self.next_out


def with_shorter_text(fields: bytes, excess: int) -> bytes:
    """Return encoded fields with `excess` bytes cut from their Text, or with no Text if need be."""
    start = fields.find(_TEXT_START)
    if start < 0 or excess <= 0:
        return fields
    end = fields.index(b"\x01", start + 1)
    kept = end - excess if end - excess > start + len(_TEXT_START) else start
    return fields[:kept] + fields[end:]
