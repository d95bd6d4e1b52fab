"""The verbs."""

import os
import sys
from typing import Annotated

import typer

from gateways.cli.audit import audit
from gateways.cli.common import complain, version
from gateways.cli.ctl import ctl
from gateways.cli.demo import demo
from gateways.cli.explain import explain
from gateways.cli.export import export
from gateways.cli.init import init
from gateways.cli.load import load
from gateways.cli.password import password
from gateways.cli.replay import replay
from gateways.cli.run import run
from gateways.cli.schema import schema
from gateways.cli.serve import serve
from gateways.cli.watch import watch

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
    try:
        app(prog_name="aemi")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else error)
        sys.exit(2)
