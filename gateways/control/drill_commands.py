"""Drills: the operator's commands that inject faults into the gateways or move the clock.

A drill has the same syntax as a trading command, but the engine never sees it and it is not
journaled. `gateways.server.drills` carries drills out. The docstrings here appear in the OpenAPI
document.
"""

from collections.abc import Mapping
from typing import Literal

from exchange.model.command_syntax import VERBS, CommandSyntaxError, did_you_mean, parse_struct
from exchange.model.commands import Command
from exchange.model.frozen_struct import FrozenStruct
from exchange.model.terms import Duration, Name
from exchange.model.times import SECOND
from exchange.redeclare import Declaration

COUNT_MAX = 1_000_000
DELAY_MAX_NS = 600 * SECOND


class Drill(FrozenStruct):
    """The base class of drills, which checks the range of any `count` or `delay_ns` field."""

    def __post_init__(self) -> None:
        if not 0 <= getattr(self, "count", 0) <= COUNT_MAX:
            raise ValueError(f"count must be from 0 to {COUNT_MAX}")
        if getattr(self, "delay_ns", 0) > DELAY_MAX_NS:
            raise ValueError(f"delay is at most {DELAY_MAX_NS // SECOND} seconds")


class DropSession(Drill, tag="drop_session"):
    """Close the member's FIX connection without sending a Logout."""

    name: Name


class SkipNumbers(Drill, tag="skip_numbers"):
    """Leave a gap in the sequence numbers that the member receives, and send a Heartbeat."""

    name: Name
    count: int = 1


class DelayReports(Drill, tag="delay_reports"):
    """Delay all output to the member's connection by `delay` real seconds. 0 ends the delay."""

    name: Name
    delay_ns: Duration


class DropPackets(Drill, tag="drop_packets"):
    """Drop the feed's next `count` packets. Subscribers can still re-request their messages."""

    count: int = 1
    channel: Literal["tape", "depth", "both"] = "both"


class Wait(Drill, tag="wait"):
    """Move the exchange's clock forward by `name` seconds, firing the timers that fall due."""

    name: Duration


class At(Drill, tag="at"):
    """Move the exchange's clock forward to a New York time: today's, or as in 2026-03-12T09:30."""

    name: Name


class Date(Drill, tag="date"):
    """Move the exchange's clock forward to the start of a day."""

    name: Name


class Declare(Drill, tag="declare"):
    """A `symbol`, `member` or `market` command, with the keys that the request gave.

    Settings whose keys were not given keep their current values.
    """

    declaration: Declaration
    keys: tuple[str, ...]


DRILLS: dict[str, type[Drill]] = {
    str(kind.__struct_config__.tag): kind for kind in Drill.__subclasses__() if kind is not Declare
}


def read_request(verb: str, keys: Mapping[str, object]) -> Command | Drill:
    """Parse a verb and its keys into a command or a drill, or raise `CommandSyntaxError`."""
    kinds: dict[str, type[Command | Drill]] = {**VERBS, **DRILLS}
    if verb not in kinds:
        raise CommandSyntaxError(f"unknown command {verb!r}; {did_you_mean(verb, kinds)}")
    request = parse_struct(kinds[verb], keys)
    return Declare(request, tuple(keys)) if isinstance(request, Declaration) else request
