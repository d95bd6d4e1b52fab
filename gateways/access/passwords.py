"""Password hashes, in the form `scrypt$salt$key` with salt and key in hexadecimal."""

import re
import secrets
from hashlib import scrypt
from hmac import compare_digest

HASH_PATTERN = re.compile(r"scrypt\$([0-9a-f]{32})\$([0-9a-f]{64})")


def hash_password(password: bytes, salt: bytes = b"") -> str:
    """Return a password's hash, with a random salt unless one is given."""
    salt = salt or secrets.token_bytes(16)
    return f"scrypt${salt.hex()}${scrypt(password, salt=salt, n=2**14, r=8, p=1, dklen=32).hex()}"


def matches(password: bytes, hashed: str) -> bool:
    """Whether a password matches a hash.

    This takes tens of milliseconds, so call it off the event loop.
    """
    _, salt, _ = hashed.split("$")
    return compare_digest(hash_password(password, bytes.fromhex(salt)), hashed)
