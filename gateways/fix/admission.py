"""Who may log on."""

import re
from collections.abc import Callable
from hashlib import sha256
from hmac import compare_digest
from typing import Any, Protocol

from exchange.model.settings import OWN_ACCOUNTS, MemberSettings
from exchange.model.times import SECOND
from exchange.trading.ledger import MEMBERS_MAX
from gateways.fix.gateway import FixGateway
from gateways.settings import MemberSection, Settings
from gateways.wire import passwords
from gateways.wire.fix.logon import Logon, LogonRefused

# Passwords from one host are tried no faster than this once one has been wrong.
FAILURE_DELAY_NS = SECOND
FAILURE_WAIT_MAX_NS = 8 * SECOND
HOSTS_MAX = 10_000


class Scheduler(Protocol):
    def later(self, delay_s: float, call: Callable[[], None]) -> None: ...

    def off_loop(self, work: Callable[[], bool], then: Callable[[bool], None]) -> None: ...


class Admission:
    def __init__(self, settings: Settings, gateway: FixGateway, scheduler: Scheduler) -> None:
        self._members = {member.name: member for member in settings.members}
        self._guests = settings.fix.guests
        self._gateway = gateway
        self._scheduler = scheduler
        self._next_try_ns: dict[str, int] = {}

    def is_guest(self, name: str) -> bool:
        return name not in self._members

    def identify(self, logon: Logon, certificate: dict[str, Any] | None) -> MemberSection:
        member = self._members.get(logon.member) or self._guest(logon.member)
        if member.certificate and member.certificate not in _names_in(certificate or {}):
            raise LogonRefused("The client certificate is not this member's")
        return member

    def check_password(
        self, member: MemberSection, given: bytes, host: str, then: Callable[[bool], None]
    ) -> None:
        """A wrong one is answered late, and makes the host's next tries wait."""
        now_ns = self._gateway.sequencer.real_ns
        turn_ns = max(now_ns, self._next_try_ns.get(host, 0))
        if turn_ns - now_ns > FAILURE_WAIT_MAX_NS:
            raise LogonRefused("Too many wrong passwords have come from this host; wait a moment")

        def conclude(is_right: bool) -> None:
            if is_right:
                then(True)
                return
            later_ns = self._gateway.sequencer.clock.real_ns()
            if len(self._next_try_ns) >= HOSTS_MAX:
                self._next_try_ns = {h: t for h, t in self._next_try_ns.items() if t > later_ns}
            answer_ns = max(later_ns, self._next_try_ns.get(host, 0)) + FAILURE_DELAY_NS
            self._next_try_ns[host] = answer_ns
            self._scheduler.later((answer_ns - later_ns) / SECOND, lambda: then(False))

        self._scheduler.later(
            (turn_ns - now_ns) / SECOND,
            lambda: self._scheduler.off_loop(lambda: _is_password(member, given), conclude),
        )

    def _guest(self, name: str) -> MemberSection:
        if not self._guests:
            raise LogonRefused(
                "SenderCompID (49) is not a member; add it to [[members]], or set guests = true"
            )
        if not re.fullmatch(r"[!-~]{1,64}", name) or name in OWN_ACCOUNTS:
            raise LogonRefused(
                "SenderCompID (49) must be 1 to 64 printable characters, with no space, "
                "and not one of the exchange's own accounts"
            )
        members = self._gateway.sequencer.venue.ledger.members
        if name not in members and len(members) >= MEMBERS_MAX:
            raise LogonRefused(f"The exchange has its limit of {MEMBERS_MAX} members; reuse a name")
        return MemberSection.model_construct(declared=MemberSettings(name))


def _is_password(member: MemberSection, given: bytes) -> bool:
    if member.password is None:
        return passwords.matches(given, member.password_hash)
    wanted = member.password.get_secret_value().encode()
    return compare_digest(sha256(wanted).digest(), sha256(given).digest())


def _names_in(certificate: dict[str, Any]) -> list[str]:
    subject = [pair for part in certificate.get("subject", ()) for pair in part]
    pairs = [*subject, *certificate.get("subjectAltName", ())]
    return [name for kind, name in pairs if kind in ("commonName", "DNS")]
