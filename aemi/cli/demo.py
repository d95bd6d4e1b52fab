"""`aemi demo`: runs the exchange with simulated or recorded order flow."""

from pathlib import Path
from typing import Annotated

import typer

from aemi.cli.common import Config, Partition, fail, partition_of, settings_from
from aemi.cli.start_banner import format_banner
from gateways.system.bounded_files import MIB, read_lines_ahead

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
        float | None, typer.Option(metavar="X", help="Run the clock X times as fast.")
    ] = None,
) -> None:
    """Run the exchange with simulated members and away markets trading. Each run starts afresh."""
    from exchange.scenarios.lobster import LobsterError
    from gateways.journal.segments import JournalError
    from gateways.server import demo_market, process
    from gateways.server.active import ActiveExchange
    from gateways.settings import SettingsError
    from gateways.system.logs import start_logging

    def on_ready(term: ActiveExchange) -> None:
        term.ends_feed_sessions = True
        start_flow(term)
        typer.echo(format_banner(settings, term.addresses, config))

    start_logging()
    settings = settings_from(config, {} if speed is None else {"clock": {"speed": speed}})
    settings = partition_of(settings, partition)
    try:
        if lobster is None:
            settings, start_flow = demo_market.simulated_demo(settings, seed)
        else:
            settings = settings if config else settings.model_copy(update={"symbols": []})
            lines = read_lines_ahead(lobster, PIPED_SIZE_MAX)
            settings, start_flow = demo_market.recorded_demo(settings, lobster, lines)
        settings = demo_market.prepare_demo_folder(settings)
        process.run(settings, on_ready)
    except LobsterError as error:
        fail(f"{lobster}: {error}")
    except (SettingsError, JournalError) as error:
        fail(error)
