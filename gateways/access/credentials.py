"""Credentials that members are given while the exchange runs, and how they are journaled.

They arrive as keys of the `member` command, which are removed before the engine sees it. Only their
hashes are journaled, as a mark in the command's own record, so a member and its credentials become
durable together.
"""

import secrets
from collections.abc import Mapping
from hashlib import sha256

from msgspec import Struct, json

from gateways.wire.journal_records import Mark

# The credential keys of the `member` command, with their descriptions for OpenAPI.
CREDENTIAL_KEYS = {
    "password": "The password for the member's FIX Logon. Only a hash is kept.",
    "password_hash": "Instead of `password`: what `aemi password` prints.",
    "token": "`new` makes a token for this API, which is shown once. `none` revokes it.",
}
STREAM_PREFIX = "credentials:"


class Credentials(Struct, frozen=True):
    """A member's journaled password hash and token hash. Either may be "".

    `is_configured` says that the member was in the configuration when they were set. They are then
    valid only while it still is.
    """

    password_hash: str = ""
    token_hash: str = ""
    is_configured: bool = False


def credentials_of(marks: Mapping[str, Mark], member: str) -> Credentials | None:
    """Return a member's credentials from the journal's latest marks, or None if it has none."""
    mark = marks.get(STREAM_PREFIX + member)
    return None if mark is None else json.decode(mark.label, type=Credentials)


def credentials_mark(member: str, credentials: Credentials) -> Mark:
    """Return the journal mark that stores a member's credentials."""
    return Mark(STREAM_PREFIX + member, json.encode(credentials).decode())


def new_token() -> str:
    return secrets.token_urlsafe(24)


def hash_token(token: bytes) -> str:
    """Return a token's SHA-256 hash, in hexadecimal.

    A token that is journaled is long and random, so it needs no salt and no slow hash.
    """
    return sha256(token).hexdigest()


def without_credentials(verb: str, keys: Mapping[str, object]) -> dict[str, object]:
    """Return a copy of a command's keys, less the credential keys of a `member` command."""
    return {
        key: value for key, value in keys.items() if verb != "member" or key not in CREDENTIAL_KEYS
    }
