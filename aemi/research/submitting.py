"""The part of `Venue.submit` that is compiled. `Venue` itself stays an ordinary class."""

from typing import Final, final

from exchange.engine import Engine
from exchange.model.commands import Command
from exchange.model.settings import SymbolSettings
from exchange.model.terms import Rules
from exchange.scenarios.event_list import Events

_EVENTS: Final = Events
_SYMBOL_SETTINGS: Final = SymbolSettings


@final
class Submitter:
    """Applies commands to an engine."""

    def __init__(self, engine: Engine) -> None:
        self._engine: Final = engine
        # Each symbol's rule set, for the words of its events. None while all have AEMI's words.
        self.rules: dict[str, Rules] | None = None

    def submit(self, given: object) -> Events | None:
        """Apply a command and return its events.

        Return None if `given` is no command, or is one that may change a symbol's rules.
        """
        if not isinstance(given, Command) or type(given) is _SYMBOL_SETTINGS:
            return None
        events = _EVENTS()
        if self.rules is not None:
            events._rules = self.rules
        self._engine.submit_into(events, given)
        return events
