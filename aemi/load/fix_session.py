"""One FIX session with a venue. It begins from 1, and never recovers: a gap ends the run."""

import socket
import time
from contextlib import suppress
from typing import NoReturn

from aemi.load.targets import LoadError, Sender, Target
from exchange.model.times import SECOND
from gateways.wire.fix import admin
from gateways.wire.fix.dictionary import dictionary_of
from gateways.wire.fix.message import Message
from gateways.wire.fix.scanner import Garbled, Oversized, Scanner
from gateways.wire.fix.session import Frames, Session

HEARTBEAT_S = 30
READ_SIZE = 65_536


class Line:
    def __init__(self, target: Target, sender: Sender, heartbeat_s: int = HEARTBEAT_S) -> None:
        self.session = Session(sender.name, target.comp_id, dictionary_of(target.version))
        self.scanner = Scanner()
        self.socket: socket.socket
        self.unsent = bytearray()
        self.first_reject = ""
        self._target = target
        self._sender = sender
        self._heartbeat_s = heartbeat_s
        self._looked_ns, self._looked_next_out = 0, 0

    def log_on(self, timeout_s: float) -> None:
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
            if answer.type != "A":
                self.fail(f"the Logon was refused: {answer.text(58) or 'no reason was given'}")
        except BaseException:
            self.socket.close()
            raise
        self.session.next_in = answer.number(34) + 1
        self.socket.setblocking(False)

    def log_out(self, timeout_s: float) -> None:
        """It waits for the venue's Logout, so that the name is free for the next run."""
        with self.socket, suppress(LoadError):
            self.socket.settimeout(timeout_s)
            self.session.now_ns = time.time_ns()
            admin.send_logout(self.session, "")
            self.flush()
            deadline = time.monotonic() + timeout_s
            while self.wait_for_message(deadline - time.monotonic(), "its Logout").type != "5":
                pass

    def wait_for_message(self, timeout_s: float, awaited: str) -> Message:
        deadline = time.monotonic() + timeout_s
        while True:
            try:
                message = self.scanner.next_message()
            except (Garbled, Oversized) as error:
                self.fail(f"the answer to {awaited} is not FIX: {error}")
            if message is not None:
                return message
            if (left_s := deadline - time.monotonic()) <= 0:
                self.fail(f"no answer came to {awaited} in {timeout_s:g} seconds")
            self.socket.settimeout(left_s)
            self.read()

    def read(self) -> None:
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
        """What the socket will not take stays in `unsent`."""
        for parcel in self.session.take_outbox():
            if isinstance(parcel, Frames):
                self.unsent += parcel.data
        try:
            del self.unsent[: self.socket.send(self.unsent)]
        except (BlockingIOError, TimeoutError):
            pass
        except OSError as error:
            self.fail(f"the connection was lost: {error.strerror}")

    def answer(self, message: Message) -> None:
        """Any message that is not about an order."""
        session = self.session
        if message.type == "5":
            self.fail(f"the venue logged out: {message.text(58) or 'no reason was given'}")
        if message.number(34) != session.next_in:
            self.fail(f"MsgSeqNum {message.text(34)} came instead of {session.next_in}")
        session.next_in += 1
        if message.type == "1":
            self._send_heartbeat(message.value(112))
        elif message.type == "2":
            self.fail(f"the venue has lost messages, from MsgSeqNum {message.text(7)}")
        elif message.type in ("3", "j"):
            self.first_reject = self.first_reject or message.text(58) or "no reason was given"

    def keep_alive(self) -> None:
        """Send a Heartbeat before the session has been idle for half its interval."""
        if time.monotonic_ns() - self._looked_ns < self._heartbeat_s * SECOND // 4:
            return
        if self.session.next_out == self._looked_next_out:
            self._send_heartbeat(b"")
        self._looked_ns, self._looked_next_out = time.monotonic_ns(), self.session.next_out

    def fail(self, cause: str) -> NoReturn:
        raise LoadError(f"{self._sender.name} at {self._target.address}: {cause}") from None

    def _send_heartbeat(self, test_id: bytes) -> None:
        self.session.now_ns = time.time_ns()
        admin.send_heartbeat(self.session, test_id)
        self.flush()
