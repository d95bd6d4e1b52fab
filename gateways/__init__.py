"""Everything that touches the outside. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gateways.clients.feed import FeedSubscriber
    from gateways.clients.fix import FixClient
    from gateways.kit.private import CommandRefused, PrivateExchange

__all__ = ["CommandRefused", "FeedSubscriber", "FixClient", "PrivateExchange"]

# They load when first asked for, so that the command line and pytest start quickly.
_MODULES = {
    "CommandRefused": "gateways.kit.private",
    "FeedSubscriber": "gateways.clients.feed",
    "FixClient": "gateways.clients.fix",
    "PrivateExchange": "gateways.kit.private",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'gateways' has no attribute {name!r}")
    return getattr(import_module(_MODULES[name]), name)
