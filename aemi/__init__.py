"""AEMI, a stock exchange. Only the names in `__all__` are public.

Each name is imported when it is first used, so the command line and pytest start quickly, and
`import aemi` alone loads neither `exchange` nor `gateways`.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Cancel",
    "CommandRefused",
    "Events",
    "FeedSubscriber",
    "FixClient",
    "NewOrder",
    "PrivateExchange",
    "Replace",
    "ScenarioError",
    "Venue",
    "events",
    "play",
]

# These talk to an exchange in another process. They work beside a program's own `exchange` or
# `gateways`.
_CLIENT_MODULES = {
    "CommandRefused": "aemi.testing.private_exchange",
    "FeedSubscriber": "aemi.clients.feed",
    "FixClient": "aemi.clients.fix",
    "PrivateExchange": "aemi.testing.private_exchange",
}
# These run the rules in this process. Python finds their classes by module name, as when it
# pickles an event, so `exchange` must be ours.
_RULE_MODULES = {
    "Cancel": "exchange",
    "Events": "exchange",
    "NewOrder": "exchange",
    "Replace": "exchange",
    "ScenarioError": "exchange",
    "Venue": "aemi.research.venue",
    "events": "exchange",
    "play": "exchange",
}

if TYPE_CHECKING:
    from aemi.clients.feed import FeedSubscriber
    from aemi.clients.fix import FixClient
    from aemi.research.venue import Venue
    from aemi.testing.private_exchange import CommandRefused, PrivateExchange
    from exchange import Cancel, Events, NewOrder, Replace, ScenarioError, events, play
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'aemi' has no attribute {name!r}")
        from aemi.shadowing import our_packages, require_ours

        if name in _RULE_MODULES:
            require_ours("exchange", needed_by=f"aemi.{name}")
            module = import_module(_RULE_MODULES[name])
        else:
            with our_packages():
                module = import_module(_CLIENT_MODULES[name])
        value = globals()[name] = getattr(module, name)
        return value


def __dir__() -> list[str]:
    return [*__all__, *(name for name in globals() if name.startswith("__"))]
