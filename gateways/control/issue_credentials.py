"""Giving a member credentials while the exchange runs."""

import asyncio
from collections.abc import Mapping
from typing import NamedTuple

from exchange.model.command_syntax import SpellingError
from exchange.model.refusal import Refusal
from gateways.access import passwords
from gateways.access.credentials import Credentials, credentials_of, hash_token, mark_of, new_token
from gateways.control.context import Office
from gateways.wire.journal_records import Mark

PASSWORD_LENGTH_MAX = 256


class Wanted(NamedTuple):
    """What is None stays as it is. An empty token revokes the old one."""

    password_hash: str | None
    token: str | None


async def read_wanted(keys: Mapping[str, object]) -> Wanted:
    """No message repeats a value, which may be a secret."""
    password, hashed, token = (keys.get(key) for key in ("password", "password_hash", "token"))
    if token not in (None, "new", "none"):
        raise SpellingError("the exchange makes a member's token; say token=new, or token=none")
    if hashed is not None and (password is not None or not passwords.HASH.fullmatch(str(hashed))):
        raise SpellingError("give either a password, or the password_hash from `aemi password`")
    if password is not None:
        is_text = isinstance(password, str) and password.isprintable()
        if not is_text or not 0 < len(str(password)) <= PASSWORD_LENGTH_MAX:
            raise SpellingError(f"a password is text of 1 to {PASSWORD_LENGTH_MAX} characters")
        hashed = await asyncio.to_thread(passwords.hash_password, str(password).encode())
    return Wanted(
        None if hashed is None else str(hashed),
        None if token is None else new_token() if token == "new" else "",
    )


def judge(office: Office, name: str, wanted: Wanted) -> Credentials:
    """What the member's credentials would be. Those in the configuration cannot be overridden."""
    member = office.configured.get(name)
    if member is not None and (
        wanted.password_hash is not None or (wanted.token is not None and member.token is not None)
    ):
        raise Refusal("not_permitted", f"{name} is in the configuration; change that there")
    old = credentials_of(office.sequencer.store.marks, name)
    if old is None or (old.is_configured and member is None):
        old = Credentials()
    token_hash = old.token_hash
    if wanted.token is not None:
        token_hash = wanted.token and hash_token(wanted.token.encode())
    new = Credentials(wanted.password_hash or old.password_hash, token_hash, member is not None)
    has_none = not (new.is_configured or new.password_hash or new.token_hash)
    is_revoking = wanted.token == "" and old.token_hash
    if has_none and not is_revoking and not office.settings.fix.listen.is_loopback():
        raise Refusal(
            "not_permitted",
            f"fix.listen is beyond loopback, so {name} needs a password, or token=new",
        )
    return new


def enrol(office: Office, name: str, new: Credentials) -> Mark | None:
    """Returns what is to be journaled with the command."""
    old = credentials_of(office.sequencer.store.marks, name)
    office.keys.replace(name, "" if old is None else old.token_hash, new.token_hash)
    return None if new == old else mark_of(name, new)
