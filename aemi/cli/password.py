"""`aemi password`: hashes a password for a configuration."""

import sys

import typer

from aemi.cli.common import fail
from gateways.access.passwords import hash_password
from gateways.system.bounded_files import lines_in


def password() -> None:
    """Read a password, and print the line that puts its hash in a configuration."""
    if sys.stdin is None:
        fail("standard input is closed; send the password there")
    if sys.stdin.isatty():
        secret = typer.prompt(
            "Password", hide_input=True, confirmation_prompt=True, err=True
        ).encode()
    else:
        secret = next(lines_in(sys.stdin.buffer, "standard input"), b"").rstrip(b"\r\n")
    if not secret:
        fail("the password is empty")
    typer.echo(f'password_hash = "{hash_password(secret)}"')
