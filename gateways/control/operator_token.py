"""Reads or creates the operator's API token."""

import errno
import os
from pathlib import Path

from gateways.access.credentials import new_token
from gateways.settings import Settings
from gateways.system.bounded_files import MIB, read_plain_file

# A token must fit in a request's headers.
TOKEN_LENGTH_MAX = 16_384


def token_path(settings: Settings) -> Path:
    return settings.data_dir / "token"


def read_token(settings: Settings) -> str:
    """Return the operator's token from the configuration, or else from the token file.

    Raises `OSError` if the file is unreadable or is not one short line of text.
    """
    if settings.control.token is not None:
        return settings.control.token.get_secret_value()
    path = token_path(settings)
    token = read_plain_file(path, MIB).decode(errors="replace").strip()
    if len(token) > TOKEN_LENGTH_MAX or not token.isprintable() or "\ufffd" in token:
        text = f"a token is one line of text, of at most {TOKEN_LENGTH_MAX:,} characters"
        raise OSError(errno.EINVAL, text, str(path))
    return token


def ensure_token(settings: Settings) -> str:
    """Return the operator's token, first creating it if there is none.

    A new token file is readable only by its owner.
    """
    path = token_path(settings)
    if settings.control.token is None and not (path.exists() and read_token(settings)):
        with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
            file.write(new_token() + "\n")
    return read_token(settings)
