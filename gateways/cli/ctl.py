"""`aemi ctl`."""

import json
from http.client import HTTPConnection, HTTPException
from typing import Annotated

import typer

from exchange.model.spelling import SpellingError, split_words, words_of
from gateways.cli.common import (
    REFUSED,
    AsJson,
    Config,
    Partition,
    fail,
    partition_of,
    printable,
    settings_from,
)
from gateways.wire.drills import read_request

TIMEOUT_S = 30
_WORDS = typer.Argument(metavar="VERB [NAME] KEY=VALUE...", help="A line, as in a scenario.")


def ctl(
    words: Annotated[list[str], _WORDS],
    config: Config = None,
    partition: Partition = None,
    as_json: AsJson = False,
) -> None:
    """Send one command to a running exchange. Exit 1 if it is refused."""
    from gateways.control.token import read_token, token_path

    settings = settings_from(config)
    try:
        verb, keys = split_words(words_of(words[0]) if len(words) == 1 else words)
        read_request(verb, keys)
        symbol = keys.get("name" if verb == "symbol" else "symbol", "")
        settings = partition_of(settings, partition, str(symbol))
        headers = {"Authorization": f"Bearer {read_token(settings)}"}
    except SpellingError as error:
        fail(error)
    except FileNotFoundError:
        fail(
            f"{token_path(settings)} is missing; run this in the folder where `aemi serve` runs, "
            "or give its --config"
        )
    address = settings.control.listen.to_reach()
    connection = HTTPConnection(*address, TIMEOUT_S)
    try:
        connection.request("POST", "/api/commands", json.dumps({**keys, "command": verb}), headers)
        response = connection.getresponse()
        answer = json.load(response)
    except (OSError, HTTPException, ValueError) as error:
        fail(f"no exchange answers at {address} ({error}); start one with `aemi serve`")
    if as_json:
        typer.echo(json.dumps(answer))
    if response.status != 200:
        fail(answer.get("error", response.reason), REFUSED)
    if not as_json:
        typer.echo("\n".join(printable(event["words"]) for event in answer["events"]) or "Accepted")
