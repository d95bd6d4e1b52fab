"""The credentials of members that are given them while the exchange runs.

They are keys of the `member` command that no rule sees. Only their hashes are journaled, as a mark
in the command's own record, so they last exactly as the member does.
"""

import secrets
from collections.abc import Mapping
from hashlib import sha256

from msgspec import Struct, json

from gateways.wire.journal_records import Mark

KEYS = {
    "password": "For its FIX Logon. Only a hash is kept.",
    "password_hash": "Instead of `password`: what `aemi password` prints.",
    "token": "`new` makes a token for this API, which is shown once. `none` revokes it.",
}
STREAM_PREFIX = "credentials:"


class Credentials(Struct, frozen=True):
    """Those of a member that `is_configured` count only while the configuration lists it."""

    password_hash: str = ""
    token_hash: str = ""
    is_configured: bool = False


def credentials_of(marks: Mapping[str, Mark], member: str) -> Credentials | None:
    mark = marks.get(STREAM_PREFIX + member)
    return None if mark is None else json.decode(mark.label, type=Credentials)


def mark_of(member: str, credentials: Credentials) -> Mark:
    return Mark(STREAM_PREFIX + member, json.encode(credentials).decode())


def new_token() -> str:
    return secrets.token_urlsafe(24)


def hash_token(token: bytes) -> str:
    """A token that is journaled is long and random, so it needs no salt and no slow hash."""
    return sha256(token).hexdigest()


def without_credentials(verb: str, keys: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in keys.items() if verb != "member" or key not in KEYS}
