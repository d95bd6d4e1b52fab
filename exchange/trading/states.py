"""The states of a symbol: which commands each one takes, and which state follows.

A symbol is in exactly one state. The core refuses a command that the state does not take, with
the state's own words. A rule that wants another state names what happened, and `NEXT` decides.
"""

from typing import Final, Literal, final

from exchange.model import commands
from exchange.model.terms import Phase

Trigger = Literal["breach", "unusual", "resume"]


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
    commands.AskBook,
    commands.AskDisablements,
    commands.Cancel,
    commands.CancelAll,
    commands.AwayQuote,
    commands.AwayReport,
    commands.IndicativeValue,
    commands.Emergency,
    commands.Enter,
    commands.Approve,
]
_ORDERS: Final[list[type]] = [
    *_ALWAYS,
    commands.NewOrder,
    commands.Replace,
    commands.Quote,
    commands.Peg,
    commands.Leave,
]
_DISABLED: Final[list[type]] = [*_ORDERS, commands.PairOff, commands.Resume]

AUTO_EX: Final = State(
    "open",
    True,
    "auto-ex is on (Rule 128A-AEMI)",
    [*_ORDERS, commands.Cross, commands.Convert, commands.Unusual],
)
BREACHED: Final = State(
    "open",
    False,
    "a tolerance breach has disabled auto-ex (Rule 128A-AEMI)",
    [*_DISABLED, commands.Unusual],
)
UNUSUAL: Final = State("open", False, "market conditions are unusual (Rule 115-AEMI)", _DISABLED)

NEXT: Final[dict[State, dict[Trigger, State]]] = {
    AUTO_EX: {"breach": BREACHED, "unusual": UNUSUAL},
    BREACHED: {"resume": AUTO_EX, "unusual": UNUSUAL},
    UNUSUAL: {"resume": AUTO_EX},
}
