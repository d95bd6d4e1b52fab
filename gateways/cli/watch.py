"""`aemi watch`."""

import json
from contextlib import suppress
from typing import Any

import typer

from exchange.model.prices import format_price, format_size
from exchange.model.times import format_clock
from gateways.cli.common import AsJson, Config, complain, fail, printable, settings_from
from gateways.wire import mold, sbe


def watch(config: Config = None, as_json: AsJson = False) -> None:
    """Show the tape as it is published, until Ctrl-C."""
    from gateways.marketdata.sockets import open_receiver

    feed = settings_from(config).feed
    try:
        receiver = open_receiver(feed, feed.tape)
    except OSError as error:
        fail(f"cannot listen to the tape at {feed.tape}: {error.strerror}")
    typer.echo(f"Watching the tape at {feed.tape}", err=True)
    expected: dict[str, int] = {}
    with receiver, suppress(KeyboardInterrupt):
        while True:
            try:
                packet = mold.read_packet(receiver.recv(65_536))
                messages = [sbe.decode(message) for message in packet.messages]
            except ValueError as error:
                complain(f"ignored a packet: {error}")
                continue
            if (missed := packet.first - expected.get(packet.session, packet.first)) > 0:
                complain(f"missed {missed} messages")
            expected = {packet.session: packet.first + len(messages)}
            for number, message in enumerate(messages, packet.first):
                numbered = {"sequence": number, **message}
                typer.echo(json.dumps(numbered) if as_json else printable(_words(message)))


def _words(message: dict[str, Any]) -> str:
    start = f"{format_clock(message['timestamp'])}  {message['symbol']:<8} {message['message']:<10}"
    if message["message"] == "Quote":
        bid = format_size(message["bidSize"], message["bidPrice"])
        ask = format_size(message["askSize"], message["askPrice"])
        firmness = "" if message["condition"] == "R" else f"  not firm ({message['condition']})"
        return f"{start} {bid} / {ask}{firmness}"
    if message["message"] == "Trade":
        return f"{start} {format_size(message['size'], message['price'])}  {message['condition']}"
    rest = list(message.items())[3:]
    return f"{start} " + " ".join(
        f"{key}={format_price(value) if 'price' in key.lower() else value}" for key, value in rest
    )
