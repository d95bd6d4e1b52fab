"""AEMI, a stock exchange. Only the names in `__all__` are public.

Each name is imported when it is first used, so the command line and pytest start quickly, and
`import aemi` alone loads neither `exchange` nor `gateways`.
"""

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
        from aemi.public_names import load

        value = globals()[name] = load(name)
        return value


def __dir__() -> list[str]:
    from aemi.public_names import usable_names

    return [*usable_names(), *(name for name in globals() if name.startswith("__"))]
