"""The rules of AEMI, with no I/O and no clock.

Programs import from `aemi`. The names in `__all__` are the same objects, and stay importable here.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING

from exchange.model import events
from exchange.model.commands import Cancel, NewOrder, Replace
from exchange.scenarios.event_list import Events
from exchange.scenarios.player import play
from exchange.scenarios.script import ScenarioError

__all__ = ["Cancel", "Events", "NewOrder", "Replace", "ScenarioError", "Venue", "events", "play"]

# Python prefers this package to a program's own `exchange` folder that has no `__init__.py`.
# This keeps that folder's modules importable.
__path__ = extend_path(__path__, __name__)

if TYPE_CHECKING:
    from aemi.research.venue import Venue
else:

    def __getattr__(name: str) -> object:
        if name != "Venue":
            raise AttributeError(f"module 'exchange' has no attribute {name!r}")
        return import_module("aemi.research.venue").Venue


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
