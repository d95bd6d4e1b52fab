"""The states of a symbol: which commands each one takes, and which state follows.

A symbol is in exactly one state. The core refuses a command that the state does not take, with
the state's own words. A rule that wants another state names what happened, and `NEXT` decides.

Where a pair-off is due, `start` leads to a twin of the state in which orders queue. `resume` ends
the pair-off, and `lapse` leads back.
"""

from typing import Final, Literal, final

from exchange.model import commands
from exchange.model.terms import Phase

Trigger = Literal[
    "breach",
    "gap",
    "unusual",
    "delay",
    "halt",
    "start",
    "lapse",
    "resume",
    "cash_cutoff",
    "cash_close",
    "cutoff",
    "closing",
    "close",
    "new_day",
]
# The pair-off that is due.
Due = Literal["none", "opening", "imbalance", "cash_close", "close"]


@final
class State:
    def __init__(self, name: str, phase: Phase, due: Due, words: str, takes: list[type]) -> None:
        self.name: Final = name
        self.phase: Phase = phase
        self.due: Due = due
        self.auto_ex: Final = name == "auto_ex"
        self.is_pairing: Final = name.endswith("pair_off")
        self.words: Final = words
        self.takes: Final = {*_ALWAYS, *takes}


_ALWAYS: Final[list[type]] = [
    commands.Timer,
    commands.StartDay,
    commands.AwayStatus,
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
    commands.Confirm,
    commands.Split,
    commands.Bust,
    commands.Correct,
]
_QUEUED: Final[list[type]] = [commands.NewOrder, commands.Replace, commands.Quote, commands.Peg]
_ORDERS: Final[list[type]] = [*_QUEUED, commands.Leave, commands.PublishImbalance, commands.Halt]
_PAIR_OFF: Final[list[type]] = [*_ORDERS, commands.StartPairOff, commands.PairOff]
_DISABLED: Final[list[type]] = [*_PAIR_OFF, commands.Resume, commands.Commitment]
_UNOPENED: Final[list[type]] = [*_PAIR_OFF, commands.Resume, commands.Indicate, commands.ExDate]
_TRADING: Final[list[type]] = [
    commands.Cross,
    commands.Convert,
    commands.Negotiated,
    commands.Auction,
    commands.Gap,
    commands.Unusual,
]

PREOPEN: Final = State(
    "preopen",
    "preopen",
    "opening",
    "it has not opened (Rule 108-AEMI)",
    [*_UNOPENED, commands.Delay],
)
AUTO_EX: Final = State(
    "auto_ex", "open", "none", "auto-ex is on (Rule 128A-AEMI)", _ORDERS + _TRADING
)
BREACHED: Final = State(
    "breached",
    "open",
    "imbalance",
    "a tolerance breach has disabled auto-ex (Rule 128A-AEMI)",
    [*_DISABLED, commands.Gap, commands.Unusual],
)
GAPPED: Final = State(
    "gapped",
    "open",
    "imbalance",
    "its quote is gapped (Rule 170-AEMI(f))",
    [*_DISABLED, commands.Gap],
)
UNUSUAL: Final = State(
    "unusual", "open", "imbalance", "market conditions are unusual (Rule 115-AEMI)", _DISABLED
)
HALTED: Final = State("halted", "halted", "opening", "it is halted (Rule 128A-AEMI)", _UNOPENED)
CASH_CUTOFF: Final = State(
    "cash_cutoff", "open", "none", "it waits for the cash close (Rule 128A-AEMI)", _ORDERS
)
CASH_CLOSE: Final = State(
    "cash_close", "open", "cash_close", "its cash close is due (Rule 131-AEMI)", _PAIR_OFF
)
CUTOFF: Final = State("cutoff", "open", "none", "it waits for the close (Rule 128A-AEMI)", _ORDERS)
CLOSING: Final = State(
    "closing_pair_off",
    "open",
    "close",
    "it is closing (Rule 131A-AEMI)",
    [commands.StartPairOff, commands.PairOff, commands.Halt],
)
CLOSED: Final = State(
    "closed",
    "closed",
    "none",
    "it is closed; orders are taken on trading days, until the close (Rule 131A-AEMI)",
    [commands.ExDate],
)

_ANY_TIME: Final[dict[Trigger, State]] = {"halt": HALTED, "close": CLOSED, "new_day": PREOPEN}
_WHILE_OPEN: Final[dict[Trigger, State]] = {
    **_ANY_TIME,
    "resume": AUTO_EX,
    "cash_cutoff": CASH_CUTOFF,
    "cash_close": CASH_CLOSE,
    "cutoff": CUTOFF,
    "closing": CLOSING,
}
NEXT: Final[dict[State, dict[Trigger, State]]] = {
    PREOPEN: {**_ANY_TIME, "delay": PREOPEN, "resume": AUTO_EX},
    AUTO_EX: {**_WHILE_OPEN, "breach": BREACHED, "gap": GAPPED, "unusual": UNUSUAL},
    BREACHED: {**_WHILE_OPEN, "gap": GAPPED, "unusual": UNUSUAL},
    GAPPED: {**_WHILE_OPEN},
    UNUSUAL: {**_WHILE_OPEN},
    HALTED: {**_ANY_TIME, "resume": AUTO_EX},
    CASH_CUTOFF: {**_WHILE_OPEN},
    CASH_CLOSE: {**_WHILE_OPEN},
    CUTOFF: {**_WHILE_OPEN},
    CLOSING: {**_WHILE_OPEN},
    CLOSED: {**_ANY_TIME, "resume": AUTO_EX},
}


def _add_twins() -> None:
    words = "a pair-off is under way (Rule 128B-AEMI)"
    for state in [state for state in NEXT if state.due != "none" and not state.is_pairing]:
        takes = [*_QUEUED, commands.PairOff, commands.Halt]
        twin = State(f"{state.name}_pair_off", state.phase, state.due, words, takes)
        NEXT[state]["start"] = twin
        NEXT[twin] = {"lapse": state, "resume": AUTO_EX}


_add_twins()
