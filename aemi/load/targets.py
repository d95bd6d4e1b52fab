"""Descriptions of what a load run aims at: a FIX address, senders, symbols and a feed."""

from dataclasses import dataclass, field
from typing import NamedTuple

from exchange.model.prices import CENT
from gateways.settings import Address, Settings


class LoadError(Exception):
    """The run cannot go on. The message names the venue and the cause."""


class Instrument(NamedTuple):
    """A symbol to trade, the price to trade around (0 if unknown), its round lot and its tick."""

    symbol: str
    price: int
    lot: int
    tick: int = CENT


@dataclass(frozen=True)
class Sender:
    """A SenderCompID, and the password for its Logon."""

    name: str
    password: str = field(default="", repr=False)


@dataclass(frozen=True)
class Target:
    """A venue to load, with a session for each sender. `feed` carries ITCH 5.0 in MoldUDP64."""

    address: Address
    comp_id: str
    senders: list[Sender]
    instruments: list[Instrument]
    version: str = "FIX.4.4"
    feed: Address | None = None
    interface: str = "127.0.0.1"


def numbered_senders(name: str, count: int, password: str = "") -> list[Sender]:
    """Return `count` senders, named NAME1, NAME2 and so on."""
    return [Sender(f"{name}{number + 1}", password) for number in range(count)]


def target_of(settings: Settings, senders: list[Sender]) -> Target:
    """Return the target for the exchange, or the partition, that `settings` configure."""
    return Target(
        settings.fix.listen.for_client(),
        settings.fix.comp_id,
        senders,
        [
            Instrument(symbol.name, symbol.last, symbol.lot(), symbol.tick)
            for symbol in settings.symbols
        ],
        feed=settings.feed.depth,
        interface=str(settings.feed.interface),
    )
