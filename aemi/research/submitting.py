"""The part of `Venue.submit` that is compiled. `Venue` itself stays an ordinary class."""

from typing import Final

from exchange.engine import Engine
from exchange.model.commands import Command
from exchange.scenarios.event_list import Events

_EVENTS: Final = Events


def submit_command(engine: Engine, given: object) -> Events | None:
    """Apply a command and return its events, or return None if `given` is no command."""
    if not isinstance(given, Command):
        return None
    events = _EVENTS()
    engine.submit_into(events, given)
    return events
