"""The FIX session protocol on one connection.

The time goes to `set_time`, and then bytes to `receive`; `tick` does what has fallen due.
`next_request` answers the session-level messages itself and returns the others, valid, in sequence
and once each. All that is sent goes to the session's outbox.

An acceptor's first request is the Logon, and nothing more is read until it has called `accept` or
`refuse`. An initiator begins with `initiate`.

A connection is in one state. Whatever happens to it is named, and `NEXT` says which state follows.
"""

from typing import Final, Literal, final

from gateways.wire.fix import admin, validation
from gateways.wire.fix.dictionary import BEGIN_STRINGS, dictionary_of
from gateways.wire.fix.logon import UNTIMELY, Logon, LogonRefused, read_logon, seconds_of
from gateways.wire.fix.message import Message
from gateways.wire.fix.resending import Early
from gateways.wire.fix.scanner import Garbled, Oversized, Scanner
from gateways.wire.fix.session import Session
from gateways.wire.fix.session_time import SessionTime
from gateways.wire.fix.validation import Invalid, validate

State = Literal["awaiting_logon", "admitting", "initiating", "active", "logging_out", "closed"]
Trigger = Literal["initiate", "logon", "accept", "logout", "close"]

NEXT: Final[dict[State, dict[Trigger, State]]] = {
    "awaiting_logon": {
        "logon": "admitting",
        "initiate": "initiating",
        "logout": "closed",
        "close": "closed",
    },
    "initiating": {"logon": "active", "logout": "closed", "close": "closed"},
    "admitting": {"accept": "active", "logout": "closed", "close": "closed"},
    "active": {"logout": "logging_out", "close": "closed"},
    "logging_out": {"logout": "logging_out", "close": "closed"},
    "closed": {"logout": "closed", "close": "closed"},
}

SECOND: Final = 1_000_000_000
LOGON_TIMEOUT_NS: Final = 10 * SECOND
LOGOUT_TIMEOUT_NS: Final = 2 * SECOND
# A ResendRequest that has brought nothing for this long is sent again.
RESEND_TIMEOUT_NS: Final = 10 * SECOND

_SESSION_TYPES: Final = {"0", "1", "2", "3", "4", "5", "A"}
_REMEDY: Final = "To start again from 1, log on with 141=Y, or set reset_on_logon for the member"


@final
class Connection:
    def __init__(self, comp_id: str, strict: bool, steady_ns: int, real_ns: int) -> None:
        self.state: State = "awaiting_logon"
        # Until a Logon is accepted, a stand-in that can carry a refusal.
        self.session = Session(comp_id, "UNKNOWN", dictionary_of(BEGIN_STRINGS[0]))
        # Why it closed, and the last fault that it survived: for the log.
        self.cause = ""
        self.warning = ""
        self.was_reset = False
        self.has_spoken = False
        self._comp_id: Final = comp_id
        self._strict: Final = strict
        self._scanner: Final = Scanner()
        self._time: Final = SessionTime(steady_ns, real_ns)
        # These, and the time at which a gap last moved, are in `SessionTime.awake_ns`.
        self._state_since_ns = 0
        self._heard_ns = 0
        self._heartbeat_ns = 0
        self._testing = False
        # The session's next number when the time was last set, and the steady time when it changed.
        self._next_out = 0
        self._sent_ns = steady_ns
        self._early = Early()
        self._gap_ends = 0
        self._gap_moved_ns = 0

    def set_time(self, steady_ns: int, real_ns: int) -> None:
        """Give the time on the steady clock and the machine's, at least four times a second."""
        session = self.session
        if session.next_out != self._next_out:
            self._next_out, self._sent_ns = session.next_out, self._time.steady_ns
        self._time.advance(steady_ns, real_ns)
        session.now_ns = real_ns

    def receive(self, data: bytes) -> None:
        if self.state != "closed":
            self.has_spoken = True
            self._scanner.feed(data)
            self.hear()

    def hear(self) -> None:
        """Count the peer as alive now."""
        self._heard_ns = self._time.awake_ns
        self._testing = False

    def leave_unread(self) -> None:
        """Note that we are not reading, so the peer is not to blame for silence or old messages."""
        self._time.leave_unread()
        self._gap_moved_ns = self._time.awake_ns
        self.hear()

    def is_silent(self) -> bool:
        """Whether the peer has been silent long enough for a TestRequest, or a Logout."""
        return 0 < self._patience_ns() <= self._time.awake_ns - self._heard_ns

    def initiate(self, session: Session, heartbeat_s: int, reset: bool, password: bytes) -> None:
        self.session = session
        session.now_ns = self._time.real_ns
        if reset:
            session.reset(session.dictionary)
        self._heartbeat_ns = heartbeat_s * SECOND
        admin.send_logon(session, heartbeat_s, reset, password)
        self._move("initiate")

    def next_request(self) -> Message | Logon | None:
        if self.state == "initiating" and (answer := self._scan()) is not None:
            self._read_answer(answer)
        while self.state == "active" or self.state == "logging_out":
            message = self._next_early() if self._early.size else None
            has_waited = message is not None
            if message is None:
                message = self._scan()
            if message is None:
                return None
            if self._is_for_application(message, has_waited):
                return message
        if self.state == "awaiting_logon" and (message := self._scan()) is not None:
            return self._read_first(message)
        return None

    def can_resume(self, logon: Logon, session: Session, reset: bool) -> bool:
        """Whether the Logon fits the session as it stands. One that does not is refused."""
        if not reset and logon.number < session.next_in:
            self.refuse(_too_low(session.next_in, logon.number))
        elif not reset and session.dictionary is not logon.dictionary:
            self.refuse(f"This session has been {session.dictionary.begin_string}. {_REMEDY}")
        return self.state == "admitting"

    def accept(self, logon: Logon, session: Session, reset: bool) -> None:
        session.now_ns = self._time.real_ns
        if reset:
            session.reset(logon.dictionary)
            self.was_reset = True
        self.session = session
        self._move("accept")
        self._answer_logon(logon)

    def refuse(self, text: str) -> None:
        """Log out and close, without waiting for an answer."""
        admin.send_logout(self.session, text)
        self.close(text)

    def log_out(self, text: str) -> None:
        if self.state == "active":
            admin.send_logout(self.session, text)
        self.cause = self.cause or text
        self._move("logout")

    def close(self, cause: str) -> None:
        self.cause = self.cause or cause
        self._move("close")

    def tick(self) -> None:
        """Send the heartbeats and requests that are due, and give up on a silent peer."""
        session, now_ns = self.session, self._time.awake_ns
        waited_ns = now_ns - self._state_since_ns
        has_gap = self.state == "active" and self._gap_ends >= session.next_in
        if has_gap and now_ns - self._gap_moved_ns >= RESEND_TIMEOUT_NS:
            self._ask_for_resend()
        if self.state in ("awaiting_logon", "initiating") and waited_ns >= LOGON_TIMEOUT_NS:
            self.close(f"No Logon came within {LOGON_TIMEOUT_NS // SECOND} seconds")
        elif self.state == "logging_out" and waited_ns >= LOGOUT_TIMEOUT_NS:
            self._move("close")
        elif self.state == "active" and self._heartbeat_ns:
            if now_ns - self._heard_ns >= 2 * self._patience_ns():
                self.refuse("No answer came to a TestRequest; send Heartbeats at HeartBtInt (108)")
            elif self._testing:
                return
            elif self.is_silent():
                self._testing = True
                admin.send_test_request(session)
            elif self._time.steady_ns - self._sent_ns >= self._heartbeat_ns:
                admin.send_heartbeat(session, b"")

    def _patience_ns(self) -> int:
        """The heartbeat interval, and a fifth more for time on the wire."""
        return self._heartbeat_ns * 6 // 5

    def _move(self, trigger: Trigger) -> None:
        self.state = NEXT[self.state][trigger]
        self._state_since_ns = self._time.awake_ns

    def _scan(self) -> Message | None:
        while True:
            try:
                return self._scanner.next_message()
            except Garbled as error:
                if self.state == "awaiting_logon":
                    self.close(f"The Logon is garbled: {error}")
                    return None
                self.warning = f"A garbled message was ignored: {error}"
            except Oversized as oversized:
                self.refuse(str(oversized))
                return None

    def _read_first(self, message: Message) -> Logon | None:
        version = message.text(8) if message.text(8) in BEGIN_STRINGS else BEGIN_STRINGS[0]
        member = message.text(49)[: admin.ROUTING_SIZE_MAX] or "UNKNOWN"
        self.session = Session(self._comp_id, member, dictionary_of(version))
        self.session.now_ns = self._time.real_ns
        try:
            logon = read_logon(message, self._comp_id, self._strict, self._time.accepts)
        except LogonRefused as refusal:
            self.refuse(str(refusal))
            return None
        self._move("logon")
        return logon

    def _read_answer(self, message: Message) -> None:
        number: int = message.number(34)
        if message.type != "A":
            self.close(message.text(58) or "The Logon was refused")
        elif not message.holds(8, self.session.begin_string):
            self.refuse(f"BeginString (8) must be {self.session.dictionary.begin_string}")
        elif (problem := self._problem_with(message, False)) is not None:
            self.refuse(problem.text)
        elif number < self.session.next_in:
            self.refuse(_too_low(self.session.next_in, number))
        else:
            self._move("logon")
            self._count(number)

    def _answer_logon(self, logon: Logon) -> None:
        self._heartbeat_ns = logon.heartbeat_s * SECOND
        self._early = Early()
        self._gap_ends = 0
        admin.send_logon(self.session, logon.heartbeat_s, logon.reset)
        self._count(logon.number)

    def _is_for_application(self, message: Message, has_waited: bool) -> bool:
        """Deal with a message as far as the session layer does."""
        session = self.session
        number: int = message.number(34)
        if not message.holds(8, session.begin_string):
            self._count_if_next(number)
            self.refuse(f"BeginString (8) must stay {session.dictionary.begin_string}")
            return False
        if number < 0:
            self.refuse("MsgSeqNum (34) is missing, or is not a number")
            return False
        problem = self._problem_with(message, has_waited)
        if problem is not None and problem.reason in _FATAL:
            self._count_if_next(number)
            self._reject(message, problem)
            self.refuse(problem.text)
            return False
        is_session_level = message.type in _SESSION_TYPES
        if is_session_level and problem is None and self._answer_out_of_turn(message, number):
            return False
        if number > session.next_in:
            self._keep_early(number, message)
        elif number < session.next_in and not message.flag(43):
            self.refuse(_too_low(session.next_in, number))
        elif problem is not None:
            self._count_if_next(number)
            self._reject(message, problem)
        elif number == session.next_in:
            self._count_if_next(number)
            if not is_session_level:
                return True
            self._answer_in_turn(message)
            return message.type == "3"
        return False

    def _problem_with(self, message: Message, has_waited: bool) -> Invalid | None:
        session = self.session
        try:
            validate(message, session.dictionary, self._strict)
        except Invalid as problem:
            return problem
        if not message.holds(49, session.member_id) or not message.holds(56, session.own_id):
            text = f"CompID problem: this session is from {session.member} to {self._comp_id}"
            return Invalid(validation.WRONG_COMP_ID, None, text)
        # One that has waited for a gap to fill was timely when it came.
        if not has_waited and not self._time.accepts(message):
            return Invalid(validation.WRONG_TIME, 52, UNTIMELY)
        if message.flag(43) and message.type != "4":
            if not message.has(122):
                return Invalid(validation.TAG_MISSING, 122, "43=Y needs OrigSendingTime (122)")
            if seconds_of(message, 122) > seconds_of(message, 52):
                text = "OrigSendingTime (122) is later than SendingTime (52)"
                return Invalid(validation.WRONG_TIME, 122, text)
        if session.dictionary.is_fixt and message.value(1128) not in (b"", admin.FIX_50_SP2):
            text = "ApplVerID (1128) must be 9, for FIX 5.0 SP2"
            return Invalid(validation.WRONG_APPLICATION_VERSION, 1128, text)
        return None

    def _answer_out_of_turn(self, message: Message, number: int) -> bool:
        """Answer one of the messages that cannot wait for a gap, and say whether this was one."""
        if message.type == "5":
            # A number that is too high is not asked for now, but at the next Logon.
            self._count_if_next(number)
            if self.state == "active":
                admin.send_logout(self.session, "")
            self.close(message.text(58) or "The other side logged out")
        elif message.type == "2":
            self._resend(message)
            self._count(number)
        elif message.type == "4" and not message.flag(123):
            self._skip_to(message)
        elif message.type == "A" and message.flag(141) and not message.flag(43):
            self._reset(message)
        else:
            return False
        return True

    def _answer_in_turn(self, message: Message) -> None:
        if message.type == "1":
            admin.send_heartbeat(self.session, message.value(112))
        elif message.type == "4":
            self._skip_to(message)
        elif message.type == "3":
            self.warning = f"The other side rejected message {message.text(45)}: {message.text(58)}"
        elif message.type == "A":
            self.refuse("This session is logged on; a second Logon needs 141=Y")

    def _resend(self, message: Message) -> None:
        first: int = message.number(7)
        last: int = message.number(16)
        sent: int = self.session.next_out
        if first < 1 or last < 0 or 0 < last < first:
            text = "BeginSeqNo (7) must be 1 or more, and EndSeqNo (16) no lower, or 0 for all"
            self._reject(message, Invalid(validation.WRONG_VALUE, 7 if first < 1 else 16, text))
        elif first < sent:
            self.session.resend(first, min(sent, last + 1) if last else sent)

    def _skip_to(self, message: Message) -> None:
        session = self.session
        if message.number(36) < session.next_in:
            text = f"NewSeqNo (36) cannot go back from {session.next_in}"
            self._reject(message, Invalid(validation.WRONG_VALUE, 36, text))
        else:
            self._early.drop(session.next_in, message.number(36))
            session.next_in = message.number(36)
            self._gap_moved_ns = self._time.awake_ns

    def _reset(self, message: Message) -> None:
        try:
            logon = read_logon(message, self._comp_id, self._strict, self._time.accepts)
        except LogonRefused as refusal:
            self.refuse(str(refusal))
            return
        self.session.reset(logon.dictionary)
        self.was_reset = True
        self._answer_logon(logon)

    def _reject(self, message: Message, problem: Invalid) -> None:
        self.warning = f"Message {message.number(34)} was rejected: {problem.text}"
        admin.send_reject(self.session, message, problem)

    def _count(self, number: int) -> None:
        """Count a message that has been answered, now or when its turn comes."""
        if number > self.session.next_in:
            self._keep_early(number, None)
        else:
            self._count_if_next(number)

    def _count_if_next(self, number: int) -> None:
        if number == self.session.next_in:
            self.session.next_in += 1
            self._gap_moved_ns = self._time.awake_ns

    def _keep_early(self, number: int, message: Message | None) -> None:
        self._early.keep(number, message)
        if self._gap_ends < self.session.next_in:
            self._ask_for_resend()
        self._gap_ends = max(self._gap_ends, number)

    def _ask_for_resend(self) -> None:
        self._gap_moved_ns = self._time.awake_ns
        admin.send_resend_request(self.session)

    def _next_early(self) -> Message | None:
        while self._early.has(self.session.next_in):
            message = self._early.take(self.session.next_in)
            if message is not None:
                return message
            self.session.next_in += 1
        return None


_FATAL: Final = {validation.WRONG_COMP_ID, validation.WRONG_TIME}


def _too_low(expected: int, received: int) -> str:
    return (
        f"MsgSeqNum too low, expecting {expected} but received {received}. {_REMEDY}; "
        "a guest may also log on with 34=1"
    )
