"""`aemi serve`: runs the exchange."""

from typing import Annotated

import typer

from aemi.cli.common import Config, Partition, fail, partition_of, settings_from
from aemi.cli.start_banner import format_banner


def serve(
    config: Config = None,
    partition: Partition = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Keep New York's hours, from such a time as 15:55."),
    ] = None,
    speed: Annotated[
        float | None, typer.Option(help="Run the clock this many times as fast.")
    ] = None,
) -> None:
    """Run the exchange. Without a file: the built-in market, open at any hour, on loopback."""
    from gateways.journal.segments import JournalError
    from gateways.server import process
    from gateways.settings import SettingsError
    from gateways.system.logs import start_logging

    start_logging()
    clock = {key: value for key, value in (("start", start), ("speed", speed)) if value is not None}
    settings = settings_from(config, {"clock": clock} | ({"calendar": "exchange"} if start else {}))
    settings = partition_of(settings, partition)
    try:
        process.run(
            settings, lambda term: typer.echo(format_banner(settings, term.addresses, config))
        )
    except (SettingsError, JournalError) as error:
        fail(error)
