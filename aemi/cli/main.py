"""The Typer application, with every command registered."""

import os
import sys
from typing import Annotated

import typer

from aemi.cli.audit import audit
from aemi.cli.common import EXIT_BAD_INPUT, print_error, version
from aemi.cli.ctl import ctl
from aemi.cli.demo import demo
from aemi.cli.explain import explain
from aemi.cli.export import export
from aemi.cli.init import init
from aemi.cli.load import load
from aemi.cli.password import password
from aemi.cli.replay import replay
from aemi.cli.run import run
from aemi.cli.schema import schema
from aemi.cli.serve import serve
from aemi.cli.watch import watch

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for verb in (
    serve,
    demo,
    init,
    run,
    ctl,
    watch,
    load,
    replay,
    audit,
    explain,
    export,
    schema,
    password,
):
    app.command()(verb)


def _show_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"aemi {version()}")
        raise typer.Exit


@app.callback()
def aemi(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the build."),
    ] = False,
) -> None:
    """AEMI: the American Stock Exchange's hybrid market, behind a real FIX port."""


def main() -> None:
    """Run the application. A closed pipe is not an error; any other OS error exits with 2."""
    try:
        app(prog_name="aemi")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        print_error(f"{error.filename}: {error.strerror}" if error.filename else error)
        sys.exit(EXIT_BAD_INPUT)
