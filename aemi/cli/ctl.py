"""`aemi ctl`: sends one command to a running exchange, through its HTTP API."""

import json
import os
from http.client import HTTPConnection, HTTPException
from typing import Annotated

import typer

from aemi.cli.common import (
    EXIT_REFUSED,
    AsJson,
    Config,
    Partition,
    decode_argument,
    fail,
    partition_of,
    printable,
    settings_from,
)
from exchange.model.command_syntax import CommandSyntaxError, split_line, verb_and_keys
from gateways.access.credentials import without_credentials
from gateways.control.drill_commands import read_request

TIMEOUT_S = 30
_WORDS = typer.Argument(metavar="VERB [NAME] KEY=VALUE...", help="A line, as in a scenario.")


def ctl(
    words: Annotated[list[str], _WORDS],
    config: Config = None,
    partition: Partition = None,
    as_json: AsJson = False,
) -> None:
    """Send one command to a running exchange. Exit 1 if it is refused.

    It acts as the operator, or as the member whose token is in AEMI_TOKEN.
    """
    from gateways.control.operator_token import read_token, token_path

    settings = settings_from(config)
    words = [decode_argument(word) for word in words]
    try:
        verb, keys = verb_and_keys(split_line(words[0]) if len(words) == 1 else words)
        symbol = keys.get("name" if verb == "symbol" else "symbol", "")
        settings = partition_of(settings, partition, str(symbol))
        member_token = os.environ.get("AEMI_TOKEN", "").strip()
        if not member_token:
            # Check the operator's command before sending it. A member's may leave out `by`, so only
            # the exchange can check that.
            read_request(verb, without_credentials(verb, keys))
        headers = {"Authorization": f"Bearer {member_token or read_token(settings)}".encode()}
    except CommandSyntaxError as error:
        fail(error)
    except FileNotFoundError:
        fail(
            f"{token_path(settings)} is missing; run this in the folder where `aemi serve` runs, "
            "or give its --config"
        )
    address = settings.control.listen.for_client()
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
        fail(answer.get("error", response.reason), EXIT_REFUSED)
    if not as_json:
        lines = [printable(event["words"]) for event in answer["events"]] or ["Accepted"]
        if answer.get("skipped"):
            lines.append("There were more events; `aemi export events` lists them all")
        if "token" in answer:
            lines.append(f"Its token, which is shown only now: {answer['token']}")
        typer.echo("\n".join(lines))
