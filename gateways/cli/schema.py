"""`aemi schema`."""

from typing import Annotated

import typer

from exchange.model.spelling import nearest
from gateways.cli.common import fail
from gateways.wire import sbe

_SCHEMAS = {"tape": sbe.schema}


def schema(name: Annotated[str, typer.Argument(metavar="|".join(_SCHEMAS))]) -> None:
    """Print the tape's SBE schema."""
    if name not in _SCHEMAS:
        fail(f"unknown schema {name!r}; {nearest(name, _SCHEMAS)}")
    typer.echo(_SCHEMAS[name](), nl=False)
