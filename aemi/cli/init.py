"""`aemi init`: writes a starter configuration."""

import os
import shlex
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from aemi.cli.common import fail, printable


def init(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where to write it.", show_default=False)
    ] = Path(),
) -> None:
    """Write a commented configuration, aemi.toml, to edit. It overwrites nothing."""
    path = folder / "aemi.toml"
    if folder.exists() and not folder.is_dir():
        fail(f"{folder} is a file; name a folder for aemi.toml")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        # Only its owner can read it, because passwords may be added to it.
        with open(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(files("gateways.settings").joinpath("starter.toml").read_bytes())
    except FileExistsError:
        fail(f"{path} exists, and is left as it is; name another folder")
    typer.echo(printable(f"Wrote {path}. Edit it, or serve it as it is:"))
    typer.echo(printable(f"  aemi serve --config {shlex.quote(str(path))}"))
