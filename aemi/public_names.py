"""Where each public name is defined, and how it is imported."""

from importlib import import_module
from threading import RLock

from aemi.shadowing import import_ours, shadow_of

# These talk to an exchange in another process, so a private copy of their code serves as well.
_CLIENT_MODULES = {
    "CommandRefused": "aemi.testing.private_exchange",
    "FeedSubscriber": "aemi.clients.feed",
    "FixClient": "aemi.clients.fix",
    "PrivateExchange": "aemi.testing.private_exchange",
}
# These run the rules in this process. The compiled rules, and stored pickles of events, find their
# modules by name, so `exchange` must be ours.
_RULE_MODULES = {
    "Cancel": "exchange.model.commands",
    "Events": "exchange.scenarios.event_list",
    "NewOrder": "exchange.model.commands",
    "Replace": "exchange.model.commands",
    "ScenarioError": "exchange.scenarios.script",
    "Venue": "aemi.research.venue",
    "events": "exchange.model",
    "play": "exchange.scenarios.player",
}
# Importing `exchange` imports some of its modules. Two threads that began at different ones could
# each wait for the other, and Python would then give one of them a half-loaded module.
_IMPORTING = RLock()


def load(name: str) -> object:
    """Import and return a public name. Raise `ImportError` if it needs a package that is hidden."""
    if name in _CLIENT_MODULES:
        with _IMPORTING:
            return getattr(import_ours(_CLIENT_MODULES[name]), name)
    if shadow := shadow_of("exchange"):
        raise ImportError(
            f"aemi.{name} needs AEMI's `exchange` package, but {shadow} hides it: "
            "give your module another name"
        )
    with _IMPORTING:
        return getattr(import_module(_RULE_MODULES[name]), name)


def usable_names() -> list[str]:
    """Return the public names that `load` can import in this program."""
    return [*_CLIENT_MODULES, *([] if shadow_of("exchange") else _RULE_MODULES)]
