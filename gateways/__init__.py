"""The running exchange: all its I/O.

Programs import from `aemi`. The names in `__all__` are the same objects, and stay importable here.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING

__all__ = ["CommandRefused", "FeedSubscriber", "FixClient", "PrivateExchange"]

# Python prefers this package to a program's own `gateways` folder that has no `__init__.py`.
# This keeps that folder's modules importable.
__path__ = extend_path(__path__, __name__)

if TYPE_CHECKING:
    from aemi import CommandRefused, FeedSubscriber, FixClient, PrivateExchange
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'gateways' has no attribute {name!r}")
        return import_module("aemi.public_names").load(name)
