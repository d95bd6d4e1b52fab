"""`aemi watch`: shows the market data feed."""

import asyncio
import json
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from aemi.cli.common import AsJson, Config, fail, print_error, printable, settings_from
from exchange.model.refusal import short_list

# Long enough for a snapshot, which names every symbol.
SILENCE_WARNING_S = 2


def watch(
    symbols: Annotated[list[str] | None, typer.Argument(help="Only these symbols.")] = None,
    config: Config = None,
    as_json: AsJson = False,
    depth: Annotated[bool, typer.Option(help="Write the depth channel's lines too.")] = False,
    replay: Annotated[bool, typer.Option(help="Begin with the feed's first message.")] = False,
) -> None:
    """Show the feed until Ctrl-C: live on a terminal, and a line for each message elsewhere."""
    feeds = settings_from(config).feeds()
    wanted = [symbol.upper() for symbol in symbols or []]
    try:
        with suppress(KeyboardInterrupt):
            if as_json or not sys.stdout.isatty():
                asyncio.run(_write_lines(config, wanted, as_json, depth, replay))
            else:
                asyncio.run(_show_screen(config, wanted, replay, str(feeds[0].tape)))
    except BrokenPipeError:
        raise
    except OSError as error:
        fail(f"cannot follow the feed at {feeds[0].tape}: {error.strerror or error}")


async def _write_lines(
    config: Path | None, symbols: list[str], as_json: bool, with_depth: bool, replay: bool
) -> None:
    """Print each message as a line of text or JSON, until interrupted."""
    from aemi.cli.feed_lines import format_message
    from aemi.clients.feed import FeedSubscriber

    channels: Any = ["tape", "depth"] if with_depth else ["tape"]
    async with FeedSubscriber(config, channels=channels, replay=replay) as feed:
        typer.echo("Watching the feed", err=True)
        seen: set[str] = set()
        asyncio.get_running_loop().call_later(SILENCE_WARNING_S, _warn_if_unseen, symbols, seen)
        async for message in feed:
            seen.add(message["symbol"])
            if not symbols or message["symbol"] in symbols:
                typer.echo(json.dumps(message) if as_json else printable(format_message(message)))


def _warn_if_unseen(wanted: list[str], seen: set[str]) -> None:
    """Warn if no message has arrived, or none for a wanted symbol."""
    if not seen:
        print_error("no exchange is heard yet; start `aemi serve`, or give its --config")
    elif missing := [symbol for symbol in wanted if symbol not in seen]:
        print_error(
            f"no symbol is {' or '.join(missing)} yet; try {short_list(sorted(seen - {''}))}"
        )


async def _show_screen(config: Path | None, symbols: list[str], replay: bool, address: str) -> None:
    from aemi.cli.watch_screen import Screen
    from aemi.clients.feed import FeedSubscriber

    async with FeedSubscriber(config, replay=replay) as feed:
        await Screen(feed, symbols, address).run()
