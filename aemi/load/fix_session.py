"""One of the harness's FIX sessions, with its socket.

The session starts from MsgSeqNum 1 and never recovers messages, so a gap ends the run.
"""

import socket
import time
from contextlib import suppress
from typing import NoReturn

from aemi.load.targets import LoadError, Sender, Target
from exchange.model.times import SECOND
from gateways.wire.fix import admin, msg_types, tags
from gateways.wire.fix.dictionary import dictionary_of
from gateways.wire.fix.fields import GarbledMessage
from gateways.wire.fix.message import ParsedMessage
from gateways.wire.fix.scanner import OversizedMessage, Scanner
from gateways.wire.fix.session import FixSession, Frames

HEARTBEAT_S = 30
READ_SIZE = 65_536


class LoadConnection:
    """One sender's FIX connection to a target. Failures are raised as `LoadError`."""

    def __init__(self, target: Target, sender: Sender, heartbeat_s: int = HEARTBEAT_S) -> None:
        self.session = FixSession(sender.name, target.comp_id, dictionary_of(target.version))
        self.scanner = Scanner()
        self.socket: socket.socket
        self.unsent = bytearray()
        self.first_reject = ""
        self._target = target
        self._sender = sender
        self._heartbeat_s = heartbeat_s
        self._checked_ns, self._checked_next_out = 0, 0

    def log_on(self, timeout_s: float) -> None:
        """Connect, log on with the sequence numbers reset, and make the socket non-blocking."""
        try:
            self.socket = socket.create_connection(self._target.address, timeout_s)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise LoadError(
                f"cannot connect to {self._target.address}: {cause}. Is the venue running?"
            ) from None
        try:
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.session.now_ns = time.time_ns()
            admin.send_logon(self.session, self._heartbeat_s, True, self._sender.password.encode())
            self.flush()
            answer = self.wait_for_message(timeout_s, "its Logon")
            if answer.type != msg_types.LOGON:
                self.fail(f"the Logon was refused: {_reason_in(answer)}")
        except BaseException:
            self.socket.close()
            raise
        self.session.next_in = answer.number(tags.MSG_SEQ_NUM) + 1
        self.socket.setblocking(False)

    def log_out(self, timeout_s: float) -> None:
        """Log out and close the socket, ignoring failures.

        This waits for the venue's Logout, so that the SenderCompID is free for the next run.
        """
        with self.socket, suppress(LoadError):
            self.socket.settimeout(timeout_s)
            self.session.now_ns = time.time_ns()
            admin.send_logout(self.session, "")
            self.flush()
            deadline = time.monotonic() + timeout_s
            while (
                self.wait_for_message(deadline - time.monotonic(), "its Logout").type
                != msg_types.LOGOUT
            ):
                pass

    def wait_for_message(self, timeout_s: float, awaited: str) -> ParsedMessage:
        """Block until the next message arrives. `awaited` names what it answers, for errors."""
        deadline = time.monotonic() + timeout_s
        while True:
            try:
                message = self.scanner.next_message()
            except (GarbledMessage, OversizedMessage) as error:
                self.fail(f"the answer to {awaited} is not FIX: {error}")
            if message is not None:
                return message
            if (left_s := deadline - time.monotonic()) <= 0:
                self.fail(f"no answer came to {awaited} in {timeout_s:g} seconds")
            self.socket.settimeout(left_s)
            self.read()

    def read(self) -> None:
        """Read from the socket once, into the scanner."""
        try:
            data = self.socket.recv(READ_SIZE)
        except (BlockingIOError, TimeoutError):
            return
        except OSError as error:
            self.fail(f"the connection was lost: {error.strerror}")
        if not data:
            is_logged_on = self.session.next_in > 1
            hint = "" if is_logged_on else " at the Logon; check the CompIDs and the version"
            self.fail(f"the venue hung up{hint}")
        self.scanner.feed(data)

    def flush(self) -> None:
        """Write the session's output to the socket. What the socket refuses stays in `unsent`."""
        for output in self.session.take_outbox():
            if isinstance(output, Frames):
                self.unsent += output.data
        try:
            del self.unsent[: self.socket.send(self.unsent)]
        except (BlockingIOError, TimeoutError):
            pass
        except OSError as error:
            self.fail(f"the connection was lost: {error.strerror}")

    def handle_other_message(self, message: ParsedMessage) -> None:
        """Handle a message that the blotter did not take, such as a TestRequest or a Reject.

        A Logout, a ResendRequest or a wrong MsgSeqNum ends the run.
        """
        session = self.session
        if message.type == msg_types.LOGOUT:
            self.fail(f"the venue logged out: {_reason_in(message)}")
        if message.number(tags.MSG_SEQ_NUM) != session.next_in:
            received = message.text(tags.MSG_SEQ_NUM)
            self.fail(f"MsgSeqNum {received} came instead of {session.next_in}")
        session.next_in += 1
        if message.type == msg_types.TEST_REQUEST:
            self._send_heartbeat(message.value(tags.TEST_REQ_ID))
        elif message.type == msg_types.RESEND_REQUEST:
            first_lost = message.text(tags.BEGIN_SEQ_NO)
            self.fail(f"the venue has lost messages, from MsgSeqNum {first_lost}")
        elif message.type in (msg_types.REJECT, msg_types.BUSINESS_MESSAGE_REJECT):
            self.first_reject = self.first_reject or _reason_in(message)

    def keep_alive(self) -> None:
        """Send a Heartbeat before the session has been idle for half its interval."""
        if time.monotonic_ns() - self._checked_ns < self._heartbeat_s * SECOND // 4:
            return
        if self.session.next_out == self._checked_next_out:
            self._send_heartbeat(b"")
        self._checked_ns, self._checked_next_out = time.monotonic_ns(), self.session.next_out

    def fail(self, cause: str) -> NoReturn:
        """Raise a `LoadError` that names this session and the cause."""
        raise LoadError(f"{self._sender.name} at {self._target.address}: {cause}") from None

    def _send_heartbeat(self, test_id: bytes) -> None:
        self.session.now_ns = time.time_ns()
        admin.send_heartbeat(self.session, test_id)
        self.flush()


def _reason_in(message: ParsedMessage) -> str:
    return message.text(tags.TEXT) or "no reason was given"
