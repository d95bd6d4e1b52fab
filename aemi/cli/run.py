"""`aemi run`: plays scenario files, and prints their events."""

import json
from pathlib import Path
from typing import Annotated

import typer

from aemi.cli.common import EXIT_BAD_INPUT, EXIT_REFUSED, AsJson, print_error, printable
from exchange.model.command_syntax import event_to_dict
from exchange.model.narration import Narrator, without_book_updates
from exchange.model.terms import Rules
from exchange.model.times import format_clock
from exchange.scenarios.player import Outcome, play
from exchange.scenarios.script import ScenarioError
from gateways.system.bounded_files import MIB, read_text

SCENARIO_SIZE_MAX = 64 * MIB


def run(
    files: Annotated[list[Path], typer.Argument(help="Scenarios, or folders of them.")],
    as_json: AsJson = False,
    rules: Annotated[Rules | None, typer.Option(help="Put every symbol under these rules.")] = None,
) -> None:
    """Play scenarios in virtual time. Exit 1 if an expectation fails, 2 for a bad file."""
    status = 0
    for path in (found for file in files for found in sorted(file.rglob("*.scenario")) or [file]):
        try:
            outcome = play(read_text(path, SCENARIO_SIZE_MAX), rules=rules)
        except (ScenarioError, OSError) as error:
            print_error(f"{path}: {getattr(error, 'strerror', error)}")
            status = EXIT_BAD_INPUT
            continue
        (_write_json if as_json else _write_text)(path, outcome)
        for failure in outcome.failures:
            print_error(f"{path}: {failure}")
            status = max(status, EXIT_REFUSED)
    raise typer.Exit(status)


def _write_json(path: Path, outcome: Outcome) -> None:
    """Print one scenario's outcome as a line of JSON."""
    events = [
        {"line": line.number, **event_to_dict(e)} for line in outcome.lines for e in line.events
    ]
    result = {"file": str(path), "passed": not outcome.failures, "failures": outcome.failures}
    typer.echo(json.dumps(result | {"events": events}))


def _write_text(path: Path, outcome: Outcome) -> None:
    narrator = Narrator()
    for line in outcome.lines:
        typer.secho(f"{line.number:>4}  {printable(line.text)}", bold=True)
        for event in without_book_updates(line.events):
            words = printable(narrator.narrate(event))
            typer.echo(f"      {format_clock(event.time_ns)}  {words}")
        if line.failure:
            typer.secho(f"      FAILED: {printable(line.failure)}", fg="red")
    verdict, colour = ("FAILED", "red") if outcome.failures else ("passed", "green")
    typer.secho(f"{printable(str(path))}: {verdict}\n", fg=colour)
