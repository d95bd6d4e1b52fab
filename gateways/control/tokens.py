"""Whose token is whose."""

import secrets
from collections.abc import Mapping

from gateways.access.credentials import STREAM_PREFIX, credentials_of, hash_token, new_token
from gateways.settings import Settings
from gateways.wire.journal_records import Mark

# A holder is a member's name, or this. The rules too take a command with no name as the operator's.
OPERATOR = ""


class Keys:
    """Tokens are looked up by their hashes, so the time that it takes says nothing about them.

    `code` stands for the operator's token in the address that is printed at start-up. It dies with
    the process, so that output which is kept holds nothing that still works.
    """

    def __init__(self, settings: Settings, marks: Mapping[str, Mark], token: str) -> None:
        self.token = token
        self.code = new_token()
        self._holders: dict[str, str] = {}
        configured = {member.name: member for member in settings.members}
        for stream in marks:
            name = stream.removeprefix(STREAM_PREFIX)
            if name != stream and (kept := credentials_of(marks, name)) is not None:
                member = configured.get(name)
                if not kept.is_configured if member is None else member.token is None:
                    self.replace(name, "", kept.token_hash)
        for name, member in configured.items():
            if member.token is not None:
                self._holders[hash_token(member.token.get_secret_value().encode())] = name
        for own in (token, self.code):
            self._holders[hash_token(own.encode())] = OPERATOR

    def holder(self, token: bytes) -> str | None:
        return self._holders.get(hash_token(token))

    def is_code(self, token: bytes) -> bool:
        return secrets.compare_digest(token, self.code.encode())

    def replace(self, member: str, old_hash: str, new_hash: str) -> None:
        self._holders.pop(old_hash, None)
        if new_hash:
            self._holders[new_hash] = member
