"""Deciding who may log on: members, guests, client certificates and passwords."""

import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from hashlib import sha256
from hmac import compare_digest
from typing import Any, Literal, NamedTuple, Protocol

from exchange.model.settings import OWN_ACCOUNTS, MemberSettings
from gateways.access import passwords
from gateways.access.credentials import credentials_of
from gateways.fix.gateway import FixGateway
from gateways.settings import MemberSection, Settings
from gateways.wire.fix.logon import Logon, LogonRefused

# A wrong password is answered after this delay, and the host's next one is not checked until then.
FAILURE_DELAY_S = 1
# How many of the host's Logons may wait during that delay. The rest are refused unchecked.
WAITING_MAX = 8
# At this number of members, new guests are refused. The remaining capacity is for the operator.
MEMBERS_FOR_GUESTS_MAX = 10_000

Verdict = Literal["right", "wrong", "untried"]


class _Attempt(NamedTuple):
    """A password check, and the callback that gets its verdict."""

    is_right: Callable[[], bool]
    then: Callable[[Verdict], None]


@dataclass
class _Host:
    """A remote host with a password check in progress, and its attempts that wait for that."""

    waiting: deque[_Attempt] = field(default_factory=deque)
    has_failed: bool = False


class Scheduler(Protocol):
    """The event loop's services, which tests and simulations replace."""

    def later(self, delay_s: float, call: Callable[[], None]) -> None:
        """Call `call` on the event loop after a delay."""

    def off_loop(self, work: Callable[[], bool], then: Callable[[bool], None]) -> None:
        """Run `work` off the event loop, and pass its result to `then` on the loop."""


class Admission:
    """Identifies the member behind a Logon, and checks passwords at a limited rate per host."""

    def __init__(self, settings: Settings, gateway: FixGateway, scheduler: Scheduler) -> None:
        self._members = {member.name: member for member in settings.members}
        self._guests = settings.fix.guests
        self._is_loopback = settings.fix.listen.is_loopback()
        self._gateway = gateway
        self._scheduler = scheduler
        self._hosts: dict[str, _Host] = {}

    def is_guest(self, name: str) -> bool:
        return name not in self._members and self._runtime_member(name) is None

    def identify(self, logon: Logon, certificate: dict[str, Any] | None) -> MemberSection:
        """Return the settings of a Logon's member, or raise `LogonRefused`.

        The client certificate is checked here. The password is left to `check_password`.
        """
        name = logon.member
        member = self._members.get(name) or self._runtime_member(name) or self._guest(name)
        if member.certificate and member.certificate not in _names_in(certificate or {}):
            raise LogonRefused("The client certificate is not this member's")
        return member

    def check_password(
        self, member: MemberSection, given: bytes, address: str, then: Callable[[Verdict], None]
    ) -> None:
        """Check a password off the event loop, and pass the verdict to `then`.

        A host's passwords are checked one at a time, however many connections it opens.
        """
        attempt = _Attempt(partial(_is_password, member, given), then)
        if address not in self._hosts:
            self._hosts[address] = _Host()
            self._start_check(address, attempt)
        else:
            self._hosts[address].waiting.append(attempt)
            self._refuse_excess(self._hosts[address])

    def _start_check(self, address: str, attempt: _Attempt) -> None:
        self._scheduler.off_loop(attempt.is_right, partial(self._on_checked, address, attempt))

    def _on_checked(self, address: str, attempt: _Attempt, is_right: bool) -> None:
        host = self._hosts[address]
        host.has_failed = not is_right
        if is_right:
            self._finish_check(address, attempt, "right")
        else:
            self._refuse_excess(host)
            self._scheduler.later(
                FAILURE_DELAY_S, partial(self._finish_check, address, attempt, "wrong")
            )

    def _finish_check(self, address: str, attempt: _Attempt, verdict: Verdict) -> None:
        """Start the host's next waiting check, and deliver the verdict of the finished one."""
        if waiting := self._hosts[address].waiting:
            self._start_check(address, waiting.popleft())
        else:
            del self._hosts[address]
        attempt.then(verdict)

    def _refuse_excess(self, host: _Host) -> None:
        """After a wrong password, refuse the host's newest attempts beyond `WAITING_MAX`."""
        while host.has_failed and len(host.waiting) > WAITING_MAX:
            self._scheduler.later(0, partial(host.waiting.pop().then, "untried"))

    def _runtime_member(self, name: str) -> MemberSection | None:
        """Return the settings of a member that was added at run time, or None.

        If guests are allowed, such a member with no password counts as a guest.
        """
        credentials = credentials_of(self._gateway.sequencer.store.marks, name)
        if (
            credentials is None
            or credentials.is_configured
            or (self._guests and not credentials.password_hash)
        ):
            return None
        if not credentials.password_hash and not self._is_loopback:
            raise LogonRefused("This member has no password; give it one with `member password=`")
        declared = MemberSettings(name)
        return MemberSection.model_construct(
            declared=declared, password_hash=credentials.password_hash
        )

    def _guest(self, name: str) -> MemberSection:
        """Return default settings for a guest, or raise `LogonRefused`."""
        if not self._guests:
            raise LogonRefused(
                "SenderCompID (49) is not a member; add it to [[members]], or set guests = true"
            )
        if not re.fullmatch(r"[!-~]{1,64}", name) or name in OWN_ACCOUNTS:
            raise LogonRefused(
                "SenderCompID (49) must be 1 to 64 printable characters, with no space, "
                "and not one of the exchange's own accounts"
            )
        members = self._gateway.sequencer.engine.ledger.members
        if name not in members and len(members) >= MEMBERS_FOR_GUESTS_MAX:
            raise LogonRefused(
                f"The exchange has its limit of {MEMBERS_FOR_GUESTS_MAX} members for guests; reuse "
                "a name, or ask the operator to add this one"
            )
        return MemberSection.model_construct(declared=MemberSettings(name))


def _is_password(member: MemberSection, given: bytes) -> bool:
    if member.password is None:
        return passwords.matches(given, member.password_hash)
    wanted = member.password.get_secret_value().encode()
    return compare_digest(sha256(wanted).digest(), sha256(given).digest())


def _names_in(certificate: dict[str, Any]) -> list[str]:
    """Return a certificate's common names and DNS names."""
    subject = [pair for part in certificate.get("subject", ()) for pair in part]
    pairs = [*subject, *certificate.get("subjectAltName", ())]
    return [name for kind, name in pairs if kind in ("commonName", "DNS")]
