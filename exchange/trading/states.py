"""The states of a symbol: which commands each one takes, and which state follows.

A symbol is in exactly one state. `Core.apply` refuses a command that the state does not take, with
the state's own words. A rule that wants another state names what happened, and `NEXT` decides.
"""

from typing import Final, Literal, final

from exchange.model import commands
from exchange.model.terms import Phase

Trigger = Literal["breach", "resume"]


@final
class State:
    def __init__(self, phase: Phase, auto_ex: bool, words: str, takes: list[type]) -> None:
        self.phase: Phase = phase
        self.auto_ex: Final = auto_ex
        self.words: Final = words
        self.takes: Final = set(takes)


_ALWAYS: Final[list[type]] = [
    commands.Timer,
    commands.AskStatus,
    commands.Cancel,
    commands.CancelAll,
    commands.AwayQuote,
    commands.AwayReport,
]
_ORDERS: Final[list[type]] = [*_ALWAYS, commands.NewOrder, commands.Replace, commands.Quote]

AUTO_EX: Final = State("open", True, "auto-ex is on (Rule 128A-AEMI)", _ORDERS)
BREACHED: Final = State(
    "open",
    False,
    "a tolerance breach has disabled auto-ex (Rule 128A-AEMI)",
    [*_ORDERS, commands.PairOff, commands.Resume],
)

NEXT: Final[dict[State, dict[Trigger, State]]] = {
    AUTO_EX: {"breach": BREACHED},
    BREACHED: {"resume": AUTO_EX},
}
