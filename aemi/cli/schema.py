"""`aemi schema`: prints the tape's schema, or AEMI's additions to a FIX dictionary."""

from collections.abc import Callable
from typing import Annotated

import typer

from aemi.cli.common import fail
from exchange.model.command_syntax import did_you_mean
from gateways.wire import sbe
from gateways.wire.fix.custom_tags import dictionary_additions

_SCHEMAS: dict[str, Callable[[], str]] = {
    "tape": sbe.schema,
    "fix42": lambda: dictionary_additions("2"),
    "fix44": lambda: dictionary_additions("4"),
}


def schema(name: Annotated[str, typer.Argument(metavar="|".join(_SCHEMAS))]) -> None:
    """Print the tape's SBE schema, or the dictionary additions for AEMI's own FIX tags."""
    if name not in _SCHEMAS:
        fail(f"unknown schema {name!r}; {did_you_mean(name, _SCHEMAS)}")
    typer.echo(_SCHEMAS[name](), nl=False)
