"""Sets a member's password or API token from a `member` command, while the exchange runs."""

import asyncio
from collections.abc import Mapping
from typing import NamedTuple

from exchange.model.command_syntax import CommandSyntaxError
from exchange.model.refusal import Refusal
from gateways.access import passwords
from gateways.access.credentials import (
    Credentials,
    credentials_mark,
    credentials_of,
    hash_token,
    new_token,
)
from gateways.control.context import ApiContext
from gateways.wire.journal_records import Mark

PASSWORD_LENGTH_MAX = 256


class CredentialChange(NamedTuple):
    """The credentials that a `member` command asks for.

    None leaves a credential unchanged. An empty token revokes the current one.
    """

    password_hash: str | None
    token: str | None


NO_CHANGE = CredentialChange(None, None)


async def parse_change(keys: Mapping[str, object]) -> CredentialChange:
    """Parse a command's credential keys, hashing a password and making a token if asked.

    Raises `CommandSyntaxError`, whose message never repeats a value, since that may be a secret.
    """
    password, hashed, token = (keys.get(key) for key in ("password", "password_hash", "token"))
    if token not in (None, "new", "none"):
        raise CommandSyntaxError(
            "the exchange makes a member's token; say token=new, or token=none"
        )
    if hashed is not None and (
        password is not None or not passwords.HASH_PATTERN.fullmatch(str(hashed))
    ):
        raise CommandSyntaxError(
            "give either a password, or the password_hash from `aemi password`"
        )
    if password is not None:
        is_text = isinstance(password, str) and password.isprintable()
        if not is_text or not 0 < len(str(password)) <= PASSWORD_LENGTH_MAX:
            raise CommandSyntaxError(f"a password is text of 1 to {PASSWORD_LENGTH_MAX} characters")
        hashed = await asyncio.to_thread(passwords.hash_password, str(password).encode())
    return CredentialChange(
        None if hashed is None else str(hashed),
        None if token is None else new_token() if token == "new" else "",
    )


def check_change(context: ApiContext, name: str, change: CredentialChange) -> Credentials:
    """Return the credentials that a member would have after `change`, without applying it.

    Raises `Refusal` if the change would override the configuration, or if the FIX port listens
    beyond loopback and the member would have no credentials. Revoking a token is allowed even then.
    """
    member = context.configured_members.get(name)
    if member is not None and (
        change.password_hash is not None or (change.token is not None and member.token is not None)
    ):
        raise Refusal("not_permitted", f"{name} is in the configuration; change that there")
    old = credentials_of(context.sequencer.store.marks, name)
    if old is None or (old.is_configured and member is None):
        old = Credentials()
    token_hash = old.token_hash
    if change.token is not None:
        token_hash = change.token and hash_token(change.token.encode())
    new = Credentials(change.password_hash or old.password_hash, token_hash, member is not None)
    has_no_credentials = not (new.is_configured or new.password_hash or new.token_hash)
    is_revoking = change.token == "" and old.token_hash
    if has_no_credentials and not is_revoking and not context.settings.fix.listen.is_loopback():
        raise Refusal(
            "not_permitted",
            f"fix.listen is beyond loopback, so {name} needs a password, or token=new",
        )
    return new


def apply_change(context: ApiContext, name: str, new: Credentials) -> Mark | None:
    """Put a member's new token into effect, and return the mark to journal with the command.

    Returns None if the credentials have not changed.
    """
    old = credentials_of(context.sequencer.store.marks, name)
    context.tokens.replace_hash(name, "" if old is None else old.token_hash, new.token_hash)
    return None if new == old else credentials_mark(name, new)
