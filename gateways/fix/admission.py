"""Who may log on."""

import re
from hmac import compare_digest

from exchange.model.settings import OWN_ACCOUNTS
from exchange.trading.ledger import MEMBERS_MAX
from gateways.fix.gateway import FixGateway
from gateways.settings import MemberSection, Settings
from gateways.wire.fix.logon import Logon, LogonRefused


class Admission:
    def __init__(self, settings: Settings, gateway: FixGateway) -> None:
        self._members = {member.name: member for member in settings.members}
        self._guests = settings.fix.guests
        self._gateway = gateway

    def is_guest(self, name: str) -> bool:
        return name not in self._members

    def admit(self, logon: Logon) -> MemberSection:
        member = self._members.get(logon.member) or self._guest(logon.member)
        password = member.password
        if password and not compare_digest(password.get_secret_value().encode(), logon.password):
            tag = "RawData (96)" if logon.dictionary.is_42 else "Password (554)"
            raise LogonRefused(f"The password is wrong or missing; send it in {tag}")
        account = self._gateway.accounts.get(member.name)
        if account is not None and account.post is not None:
            raise LogonRefused(f"{member.name} is logged on already; use another SenderCompID")
        return member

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
        return MemberSection(name=name)
