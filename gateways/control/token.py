"""The operator's token."""

import os
from pathlib import Path

from gateways.settings import Settings
from gateways.wire.credentials import new_token


def token_path(settings: Settings) -> Path:
    return settings.data_dir / "token"


def read_token(settings: Settings) -> str:
    if settings.control.token is not None:
        return settings.control.token.get_secret_value()
    return token_path(settings).read_text().strip()


def ensure_token(settings: Settings) -> str:
    """At the first start, make one in a file that only its owner can read."""
    path = token_path(settings)
    if settings.control.token is None and not (path.exists() and read_token(settings)):
        with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
            file.write(new_token() + "\n")
    return read_token(settings)
