"""The status query and its answer, by which a subscriber learns that the exchange is stopping.

MoldUDP64's end of session is final, but a restart or a standby continues the session. So a stop is
announced outside the channel: a subscriber sends a query to the recovery address and gets a status,
and everyone who has recently asked gets another when the exchange stops.
"""

from struct import Struct
from typing import NamedTuple

# The channel's label, the session, the next number, the run and the state.
_STATUS = Struct(">10s10sQQc")
_LABELS = {"tape": b"T-STATUS  ", "depth": b"D-STATUS  "}
_RUNNING, _STOPPING = b"R", b"S"


class Status(NamedTuple):
    """One channel's status. `next_number` is the sequence number of its next message."""

    session: str
    next_number: int
    # A random number that changes at each restart or takeover.
    run: int
    is_stopping: bool


def query(channel: str) -> bytes:
    """Return a channel's query: its label, zero-padded so that the answer is no longer than it."""
    return _LABELS[channel].ljust(_STATUS.size, b"\0")


def encode(channel: str, status: Status) -> bytes:
    session = status.session.ljust(10).encode()
    state = _STOPPING if status.is_stopping else _RUNNING
    return _STATUS.pack(_LABELS[channel], session, status.next_number, status.run, state)


def decode(channel: str, data: bytes) -> Status:
    """Return the status in a datagram. Raise `ValueError` unless it is a status of this channel."""
    if len(data) == _STATUS.size:
        label, session, next_number, run, state = _STATUS.unpack(data)
        if label == _LABELS[channel] and state in (_RUNNING, _STOPPING):
            return Status(session.decode("latin-1").rstrip(), next_number, run, state == _STOPPING)
    raise ValueError(f"the datagram is not a status of the {channel} channel")
