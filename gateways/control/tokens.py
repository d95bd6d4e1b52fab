"""Maps API tokens to their holders: the operator, or a member."""

import secrets
from collections.abc import Mapping

from gateways.access.credentials import STREAM_PREFIX, credentials_of, hash_token, new_token
from gateways.settings import Settings
from gateways.wire.journal_records import Mark

# The holder of the operator's token. The engine, too, treats an empty `by` as the operator.
OPERATOR = ""


class Tokens:
    """The valid API tokens, from the configuration and from the journal.

    Tokens are looked up by hash, so the time that a lookup takes reveals nothing about them.

    `startup_code` stands in for the operator's token in the console address printed at start-up. It
    is valid only in this process, so saved output holds no credential that still works.
    """

    def __init__(self, settings: Settings, marks: Mapping[str, Mark], token: str) -> None:
        self.operator_token = token
        self.startup_code = new_token()
        self._holders: dict[str, str] = {}
        configured = {member.name: member for member in settings.members}
        for stream in marks:
            name = stream.removeprefix(STREAM_PREFIX)
            if name != stream and (journaled := credentials_of(marks, name)) is not None:
                member = configured.get(name)
                # A journaled token lapses if its member has left the configuration, or has been
                # given a token there.
                if not journaled.is_configured if member is None else member.token is None:
                    self.replace_hash(name, "", journaled.token_hash)
        for name, member in configured.items():
            if member.token is not None:
                self._holders[hash_token(member.token.get_secret_value().encode())] = name
        for own in (token, self.startup_code):
            self._holders[hash_token(own.encode())] = OPERATOR

    def holder_of(self, token: bytes) -> str | None:
        """Return the member's name or `OPERATOR` for a token, or None if the token is not valid."""
        return self._holders.get(hash_token(token))

    def is_startup_code(self, token: bytes) -> bool:
        return secrets.compare_digest(token, self.startup_code.encode())

    def replace_hash(self, member: str, old_hash: str, new_hash: str) -> None:
        """Revoke the token with `old_hash`, and give the member `new_hash`. Either may be ""."""
        self._holders.pop(old_hash, None)
        if new_hash:
            self._holders[new_hash] = member
