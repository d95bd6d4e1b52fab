"""The part of `Venue.submit` that is compiled. `Venue` itself stays an ordinary class."""

from typing import Final

from exchange.engine import Engine
from exchange.model.commands import Command
from exchange.model.settings import SymbolSettings
from exchange.model.terms import Rules
from exchange.scenarios.event_list import Events

_EVENTS: Final = Events
_SYMBOL_SETTINGS: Final = SymbolSettings


def submit_command(engine: Engine, given: object, rules: dict[str, Rules]) -> Events | None:
    """Apply a command and return its events, which are told each symbol's `rules`.

    Return None if `given` is no command, or is one that may change a symbol's rules.
    """
    if not isinstance(given, Command) or type(given) is _SYMBOL_SETTINGS:
        return None
    events = _EVENTS()
    events._rules = rules
    engine.submit_into(events, given)
    return events
