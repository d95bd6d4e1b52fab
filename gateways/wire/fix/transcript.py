"""The last bytes of each connection, kept raw. They are parsed only when somebody asks."""

from collections import deque
from typing import Final, Literal, final

from gateways.wire.fix.connection import Connection

# For each direction of each connection.
TAIL_SIZE_MAX: Final = 16 * 1024
# What a piece costs beyond its bytes, so that a trickle is bounded too.
PIECE_SIZE: Final = 100
# Of sessions that have ended, and as many again of refused Logons.
ENDED_MAX: Final = 50

Status = Literal["connecting", "logged_on", "refused", "ended"]


@final
class Tail:
    """Each piece is one read or write, with its real time. `size` counts all there have been."""

    def __init__(self) -> None:
        self.pieces: deque[tuple[int, bytes]] = deque()
        self.size = 0
        self._cost = 0

    def add(self, real_ns: int, data: bytes) -> None:
        self.size += len(data)
        data = data[-TAIL_SIZE_MAX:]
        while self._cost + len(data) > TAIL_SIZE_MAX:
            self._cost -= len(self.pieces.popleft()[1]) + PIECE_SIZE
        self.pieces.append((real_ns, data))
        self._cost += len(data) + PIECE_SIZE


@final
class Transcript:
    def __init__(self, number: int, connection: Connection, peer: str, opened_ns: int) -> None:
        self.number = number
        self.peer = peer
        self.opened_ns = opened_ns
        self.closed_ns = 0
        self.has_logged_on = False
        self.received = Tail()
        self.sent = Tail()
        self.member = self.version = self.cause = ""
        self.next_in = self.next_out = 0
        # Let go of once it has closed, with all that it has buffered.
        self.connection: Connection | None = connection

    def refresh(self) -> None:
        if self.connection is not None:
            session = self.connection.session
            self.member, self.version = session.member, session.dictionary.begin_string
            self.next_in, self.next_out = session.next_in, session.next_out
            self.cause = self.connection.cause

    def status(self) -> Status:
        if self.connection is None:
            return "ended" if self.has_logged_on else "refused"
        return "logged_on" if self.has_logged_on else "connecting"


class Transcripts:
    def __init__(self) -> None:
        self.opened = 0
        self.refusals = 0
        self._open: dict[int, Transcript] = {}
        self._ended: deque[Transcript] = deque(maxlen=ENDED_MAX)
        self._refused: deque[Transcript] = deque(maxlen=ENDED_MAX)

    def open(self, connection: Connection, peer: str, real_ns: int) -> Transcript:
        self.opened += 1
        transcript = self._open[self.opened] = Transcript(self.opened, connection, peer, real_ns)
        return transcript

    def close(self, transcript: Transcript, real_ns: int) -> None:
        """One that never spoke, such as a probe of the port, is forgotten."""
        if self._open.pop(transcript.number, None) is None:
            return
        transcript.refresh()
        transcript.connection, transcript.closed_ns = None, real_ns
        if transcript.has_logged_on:
            self._ended.append(transcript)
        elif transcript.received.size:
            self.refusals += 1
            self._refused.append(transcript)

    def latest(self) -> list[Transcript]:
        """Newest first."""
        for transcript in self._open.values():
            transcript.refresh()
        kept = [*self._open.values(), *self._ended, *self._refused]
        return sorted(kept, key=lambda transcript: -transcript.number)
