"""What is loaded: a FIX address, its symbols and its feed."""

from dataclasses import dataclass, field
from typing import NamedTuple

from gateways.settings import Address, Settings


class LoadError(Exception):
    """The run cannot go on. The message names the venue and the cause."""


class Instrument(NamedTuple):
    """A price of 0 is not known."""

    symbol: str
    price: int
    lot: int


@dataclass(frozen=True)
class Sender:
    name: str
    password: str = field(default="", repr=False)


@dataclass(frozen=True)
class Target:
    """Each sender is a session. `feed` is a depth channel: ITCH 5.0 in MoldUDP64."""

    address: Address
    comp_id: str
    senders: list[Sender]
    instruments: list[Instrument]
    version: str = "FIX.4.4"
    feed: Address | None = None
    interface: str = "127.0.0.1"


def numbered(name: str, count: int, password: str = "") -> list[Sender]:
    return [Sender(f"{name}{number + 1}", password) for number in range(count)]


def target_of(settings: Settings, senders: list[Sender]) -> Target:
    return Target(
        settings.fix.listen.to_reach(),
        settings.fix.comp_id,
        senders,
        [Instrument(symbol.name, symbol.last, symbol.round_lot) for symbol in settings.symbols],
        feed=settings.feed.depth,
        interface=str(settings.feed.interface),
    )
