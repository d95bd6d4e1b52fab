"""The operator's commands to the gateways: the faults that a trading system must survive.

They are spelled like any command, but no rule sees them, and they are not journaled.
"""

from collections.abc import Mapping
from typing import Literal

from msgspec import Struct

from exchange.model.command_syntax import VERBS, SpellingError, nearest, read_struct
from exchange.model.commands import Command
from exchange.model.terms import Duration, Name
from exchange.model.times import SECOND
from exchange.redeclare import Declaration

COUNT_MAX = 1_000_000
DELAY_MAX_NS = 600 * SECOND


class Drill(Struct, frozen=True, tag_field="command"):
    def __post_init__(self) -> None:
        if not 0 <= getattr(self, "count", 0) <= COUNT_MAX:
            raise ValueError(f"count must be from 0 to {COUNT_MAX}")
        if getattr(self, "delay_ns", 0) > DELAY_MAX_NS:
            raise ValueError(f"delay is at most {DELAY_MAX_NS // SECOND} seconds")


class DropSession(Drill, frozen=True, tag="drop_session"):
    """Break the member's connection, with no Logout."""

    name: Name


class SkipNumbers(Drill, frozen=True, tag="skip_numbers"):
    """Leave a gap in the sequence numbers that the member receives, and send a Heartbeat."""

    name: Name
    count: int = 1


class DelayReports(Drill, frozen=True, tag="delay_reports"):
    """Hold all that the member's connection is sent for so many real seconds. 0 ends it."""

    name: Name
    delay_ns: Duration


class DropPackets(Drill, frozen=True, tag="drop_packets"):
    """Lose the feed's next packets. They can still be re-requested."""

    count: int = 1
    channel: Literal["tape", "depth", "both"] = "both"


class Wait(Drill, frozen=True, tag="wait"):
    """Move the exchange's clock on by so many seconds, firing all that is due on the way."""

    name: Duration


class At(Drill, frozen=True, tag="at"):
    """Move it on to a time of today in New York, or to one such as 2026-03-12T09:30."""

    name: Name


class Date(Drill, frozen=True, tag="date"):
    """Move it on to the start of a day."""

    name: Name


class Declare(Drill, frozen=True, tag="declare"):
    """A `symbol`, `member` or `market` line, and the keys that it gave. The others stay."""

    declaration: Declaration
    keys: tuple[str, ...]


DRILLS: dict[str, type[Drill]] = {
    str(kind.__struct_config__.tag): kind for kind in Drill.__subclasses__() if kind is not Declare
}


def read_request(verb: str, keys: Mapping[str, object]) -> Command | Drill:
    kinds: dict[str, type[Command | Drill]] = {**VERBS, **DRILLS}
    if verb not in kinds:
        raise SpellingError(f"unknown command {verb!r}; {nearest(verb, kinds)}")
    request = read_struct(kinds[verb], keys)
    return Declare(request, tuple(keys)) if isinstance(request, Declaration) else request
