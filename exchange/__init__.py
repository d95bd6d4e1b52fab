"""The rules of AEMI, with no I/O and no clock. Only the names in `__all__` are public."""

from exchange.model import events
from exchange.model.commands import Cancel, NewOrder, Replace
from exchange.notebook import Venue
from exchange.scenarios.account import Events
from exchange.scenarios.player import play
from exchange.scenarios.script import ScenarioError

__all__ = ["Cancel", "Events", "NewOrder", "Replace", "ScenarioError", "Venue", "events", "play"]
