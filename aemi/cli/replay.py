"""`aemi replay`: plays a LOBSTER file through the rules, and compares the executions."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

import typer

from aemi.cli.common import AsJson, fail, read_lines
from exchange.scenarios import lobster

# Auto-Ex 2004 trades only at a specialist's quote, and a LOBSTER file has none.
ReplayRules = Literal["aemi", "price_time"]


def replay(
    file: Annotated[Path, typer.Argument(help="A LOBSTER message file.")],
    as_json: AsJson = False,
    rules: Annotated[ReplayRules, typer.Option(help="Replay under these rules.")] = "aemi",
) -> None:
    """Replay real order flow through the core, and compare its executions with Nasdaq's."""
    try:
        result = lobster.replay(read_lines(file), rules)
    except lobster.LobsterError as error:
        fail(f"{file}: {error}")
    if as_json:
        typer.echo(json.dumps(asdict(result)))
    else:
        typer.echo(
            f"{result.rows:,} rows gave {result.commands:,} commands ({result.refused:,} refused); "
            f"{result.passed_over:,} rows were passed over.\n"
            f"Of {result.executions:,} executions, {result.matched:,} matched: each filled just "
            "the order that Nasdaq filled, for the same size."
        )
