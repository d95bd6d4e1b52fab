"""Password hashes: `scrypt$salt$key`, in hexadecimal."""

import re
import secrets
from hashlib import scrypt
from hmac import compare_digest

HASH = re.compile(r"scrypt\$([0-9a-f]{32})\$([0-9a-f]{64})")


def hash_password(password: bytes, salt: bytes = b"") -> str:
    salt = salt or secrets.token_bytes(16)
    return f"scrypt${salt.hex()}${scrypt(password, salt=salt, n=2**14, r=8, p=1, dklen=32).hex()}"


def matches(password: bytes, hashed: str) -> bool:
    """It takes some tens of milliseconds, so call it off the event loop."""
    return compare_digest(hash_password(password, bytes.fromhex(hashed.split("$")[1])), hashed)
