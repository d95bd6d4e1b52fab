"""Options, exit statuses and helpers that the commands share."""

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

EXIT_REFUSED = 1
EXIT_BAD_INPUT = 2
ERROR_LENGTH_MAX = 4_096


def print_error(text: object) -> None:
    """Write an error or a warning to standard error, truncated and with controls escaped."""
    typer.echo(f"aemi: {printable(str(text)[:ERROR_LENGTH_MAX])}", err=True)


def fail(text: object, status: int = EXIT_BAD_INPUT) -> NoReturn:
    """Print an error, and exit with `status`."""
    print_error(text)
    raise typer.Exit(status)


def decode_argument(text: str) -> str:
    """Return a command-line argument with any non-UTF-8 bytes read as Latin-1, as in FIX."""
    return text.translate({0xDC00 + byte: byte for byte in range(0x80, 0x100)})


def settings_from(path: Path | None, flags: dict[str, Any] | None = None) -> "Settings":
    """Load the configuration with `flags` overriding its keys, or exit if it is invalid."""
    from gateways.settings import SettingsError, load_settings

    try:
        return load_settings(path, flags)
    except SettingsError as error:
        fail(error)


def partition_of(settings: "Settings", name: str | None, symbol: str = "") -> "Settings":
    """Return the settings of the named partition, or else of the symbol's. Exit on an error."""
    from gateways.settings import SettingsError

    try:
        if name is None and symbol and settings.partitions:
            name = settings.partition_for_symbol(symbol.upper()).name
        return settings.partition(name)
    except SettingsError as error:
        fail(error)


def version() -> str:
    """Return the release and the build, such as "0.1.0 compiled"."""
    from importlib import metadata

    from exchange import engine

    build = "interpreted" if engine.__file__.endswith(".py") else "compiled"
    return f"{metadata.version('aemi')} {build}"
