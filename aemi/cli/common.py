"""What the verbs share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from exchange.scenarios.text import printable as printable
from gateways.system.bounded_files import read_lines as read_lines

if TYPE_CHECKING:
    from gateways.settings import Settings

Config = Annotated[
    Path | None, typer.Option("--config", "-c", metavar="FILE", help="A TOML configuration.")
]
Partition = Annotated[
    str | None, typer.Option(metavar="NAME", help="One of the configuration's partitions.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Write JSON instead of words.")]

REFUSED = 1
BAD_INPUT = 2
COMPLAINT_LENGTH_MAX = 4_096


def complain(text: object) -> None:
    typer.echo(f"aemi: {printable(str(text)[:COMPLAINT_LENGTH_MAX])}", err=True)


def fail(text: object, status: int = BAD_INPUT) -> NoReturn:
    complain(text)
    raise typer.Exit(status)


def from_argument(text: str) -> str:
    """A command-line argument, with bytes that are not UTF-8 read as Latin-1, as FIX reads them."""
    return text.translate({0xDC00 + byte: byte for byte in range(0x80, 0x100)})


def settings_from(path: Path | None, flags: dict[str, Any] | None = None) -> "Settings":
    from gateways.settings import SettingsError, load_settings

    try:
        return load_settings(path, flags)
    except SettingsError as error:
        fail(error)


def partition_of(settings: "Settings", name: str | None, symbol: str = "") -> "Settings":
    """The one that is named, or else the symbol's."""
    from gateways.settings import SettingsError

    try:
        if name is None and symbol and settings.partitions:
            name = settings.home_of(symbol.upper()).name
        return settings.partition(name)
    except SettingsError as error:
        fail(error)


def version() -> str:
    from importlib import metadata

    from exchange import engine

    build = "interpreted" if engine.__file__.endswith(".py") else "compiled"
    return f"{metadata.version('aemi')} {build}"
