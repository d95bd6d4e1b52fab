"""`aemi demo`."""

from pathlib import Path
from typing import Annotated

import typer

from gateways.bounded_files import MIB, read_lines_ahead
from gateways.cli.common import Config, Partition, fail, partition_of, settings_from
from gateways.cli.welcome import welcome

# A pipe is read before the exchange starts, so that a slow writer cannot stall trading.
PIPED_SIZE_MAX = 64 * MIB


def demo(
    seed: Annotated[int, typer.Option(metavar="N", help="Each seed is another market.")] = 1,
    lobster: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the flow from a LOBSTER message file.")
    ] = None,
    config: Config = None,
    partition: Partition = None,
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Run the clock so many times as fast.")
    ] = None,
) -> None:
    """Run the exchange with simulated members and away markets trading. Each run starts afresh."""
    from exchange.scenarios.lobster import LobsterError
    from gateways import server
    from gateways.journal.segments import JournalError
    from gateways.serving import demonstration
    from gateways.serving.logs import start_logging
    from gateways.serving.term import Term
    from gateways.settings import SettingsError

    def on_ready(term: Term) -> None:
        term.is_last = True
        start_flow(term)
        typer.echo(welcome(settings, term.listening, config))

    start_logging()
    settings = settings_from(config, {} if speed is None else {"clock": {"speed": speed}})
    settings = partition_of(settings, partition)
    try:
        if lobster is None:
            settings, start_flow = demonstration.simulated(settings, seed)
        else:
            settings = settings if config else settings.model_copy(update={"symbols": []})
            lines = read_lines_ahead(lobster, PIPED_SIZE_MAX)
            settings, start_flow = demonstration.recorded(settings, lobster, lines)
        settings = demonstration.in_its_own_folder(settings)
        server.run(settings, on_ready)
    except LobsterError as error:
        fail(f"{lobster}: {error}")
    except (SettingsError, JournalError) as error:
        fail(error)
