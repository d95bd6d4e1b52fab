"""The symbols and the ledger that an `Engine` holds, and the containment of a symbol's errors."""

from typing import Final

from exchange.core import Core
from exchange.lookup import default_symbol
from exchange.model.commands import Command
from exchange.model.events import Faulted
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.simulation import specialist
from exchange.state.ledger import Ledger
from exchange.state.post import Post
from exchange.trading import auto_ex
from exchange.trading.order_types import odd_lots

# The most characters of an error that a `Faulted` event records.
CAUSE_LENGTH_MAX: Final = 1_000


class EngineState:
    """The part of an `Engine` that the handlers of exchange-wide commands work on."""

    def __init__(self, ledger: Ledger) -> None:
        self.ledger: Final = ledger
        # Both are by symbol, in listing order, and keep delisted symbols.
        self.cores: Final[dict[str, Core]] = {}
        self.posts: Final[dict[str, Post]] = {}
        self._latest_core: Core | None = None
        # For each symbol that another partition lists, where that symbol trades.
        self.elsewhere: dict[str, str] = {}
        # Whether the settings in hand were accepted when they were recorded. An earlier release
        # took some during the session that this one takes only before it.
        self.is_replaying_settings = False
        # Whether an error in a symbol's rules becomes a `Faulted` event instead of being raised.
        self.contains_faults = False
        # The contained errors, by symbol. Each of these symbols awaits a `Restore`.
        self.faults: Final[dict[str, Exception]] = {}

    def add_core(self, core: Core) -> None:
        """Add a symbol's core, replacing any core that the symbol had."""
        self.cores[core.post.symbol] = core
        self.posts[core.post.symbol] = core.post
        self._latest_core = None

    def core_of(self, symbol: str) -> Core | None:
        """Return a symbol's core, even if it is delisted, or None if the symbol is unknown."""
        core = self._latest_core
        if core is None or core.post.symbol != symbol:
            core = self._latest_core = self.cores.get(symbol)
        return core

    def listed_core(self, symbol: str) -> Core:
        """Return a listed symbol's core, or raise `Refusal`.

        `symbol` may be empty if exactly one symbol is listed.
        """
        core = self.core_of(symbol)
        if core is not None and core.post.listed:
            return core
        return self.cores[default_symbol(self.posts, symbol, self.elsewhere)]

    def apply_to_core(self, core: Core, command: Command, order: Order | None = None) -> bool:
        """Apply a command to one symbol. Return False if an error was contained.

        `order` is the order that the command names, if any. A `Refusal` is raised to the caller.
        """
        events_before = len(self.ledger.events)
        try:
            if order is None:
                core.apply(command)
            else:
                core.apply_to_order(order, command)
            wake_idle_timers(core.post)
        except Refusal:
            raise
        except Exception as error:
            self.contain_fault(core.post.symbol, events_before, error)
            return False
        return True

    def contain_fault(self, symbol: str, events_before: int, error: Exception) -> None:
        """Record a symbol's error, or raise it if `contains_faults` is off.

        The command's first `events_before` events are kept. One `Faulted` event replaces the rest,
        so nothing that the symbol did on its way to the error is reported.
        """
        if not self.contains_faults:
            raise error
        ledger = self.ledger
        cause = repr(error)[:CAUSE_LENGTH_MAX]
        ledger.events[events_before:] = [Faulted(ledger.now_ns, symbol, cause)]
        self.faults[symbol] = error


def wake_idle_timers(post: Post) -> None:
    """After a command, set the timers that were waiting for the symbol to change.

    These belong to unpriced odd lots, the auto-ex recheck and the built-in specialist.
    """
    if post.odd_lots_idle_since_ns:
        odd_lots.wake_idle(post)
    if post.recheck_idle_since_ns:
        auto_ex.wake_recheck(post)
    if post.stirred:
        post.stirred = False
        if post.has_built_in_specialist():
            specialist.wake(post)
