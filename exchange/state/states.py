"""A symbol's state machine: the commands that each state accepts, and the state that follows.

A symbol is in exactly one state. `core.check_state` refuses a command that the state does not
accept, and quotes the state's description in the refusal. A rule changes the state by naming a
`Trigger` to its `Post`, which looks up the next state in `TRANSITIONS`.

An ordinary day runs PREOPEN, AUTO_EX, CUTOFF (if auto-ex must stop before the close), CLOSING and
CLOSED. BREACHED, GAPPED, UNUSUAL and HALTED interrupt it, until "resume". Each state that waits for
a pair-off, except CLOSING, also has a generated `<name>_pair_off` state, in which orders queue:
"start" enters that state, "resume" ends the pair-off, and "lapse" goes back.

What must stay true:

- Auto-ex is on in AUTO_EX alone, and a pair-off is under way in just the states whose names end in
  `pair_off`. Both flags are derived from the name.
- Snapshots store a state by its name, so the names must not change.
- Every state accepts cancels, timers and away markets' answers.
- A trigger that a state does not list raises `KeyError`, which is a fault and not a refusal. A rule
  must check the state first.
"""

from typing import Final, Literal, final

from exchange.model import commands
from exchange.model.terms import Phase

# What can happen to a symbol to change its state.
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
# The kind of pair-off that a state is waiting for.
Due = Literal["none", "opening", "imbalance", "cash_close", "close"]


@final
class SymbolState:
    """One state of a symbol.

    `description` completes a refusal such as "XYZ takes no cross while ...". `accepts` is the set
    of command types that are allowed.
    """

    def __init__(
        self, name: str, phase: Phase, due: Due, description: str, accepts: list[type]
    ) -> None:
        self.name: Final = name
        self.phase: Phase = phase
        self.due: Due = due
        self.auto_ex: Final = name == "auto_ex"
        self.is_pairing: Final = name.endswith("pair_off")
        self.description: Final = description
        self.accepts: Final = {*_ALWAYS, *accepts}
        self._takes_orders: Final = commands.NewOrder in self.accepts
        self._takes_cancels: Final = commands.Cancel in self.accepts

    def takes(self, command: commands.Command) -> bool:
        """Whether a command's type is in `accepts`. The two commonest need no lookup."""
        if isinstance(command, commands.NewOrder):
            return self._takes_orders
        if isinstance(command, commands.Cancel):
            return self._takes_cancels
        return type(command) in self.accepts


# The groups of commands that states accept. Every state accepts `_ALWAYS`.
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
_QUEUED: Final[list[type]] = [
    commands.NewOrder,
    commands.Replace,
    commands.Quote,
    commands.Peg,
    commands.Leave,
]
_ORDERS: Final[list[type]] = [*_QUEUED, commands.PublishImbalance, commands.Halt]
_PAIR_OFF: Final[list[type]] = [*_ORDERS, commands.StartPairOff, commands.PairOff]
_DISABLED: Final[list[type]] = [*_PAIR_OFF, commands.Resume, commands.Commitment]
_UNOPENED: Final[list[type]] = [
    *_PAIR_OFF,
    commands.Resume,
    commands.Indicate,
    commands.ExDate,
    commands.Unusual,
]
_TRADING: Final[list[type]] = [
    commands.Cross,
    commands.Convert,
    commands.Negotiated,
    commands.Auction,
    commands.Gap,
    commands.Unusual,
]

PREOPEN: Final = SymbolState(
    "preopen",
    "preopen",
    "opening",
    "it has not opened (Rule 108-AEMI)",
    [*_UNOPENED, commands.Delay],
)
AUTO_EX: Final = SymbolState(
    "auto_ex", "open", "none", "auto-ex is on (Rule 128A-AEMI)", _ORDERS + _TRADING
)
BREACHED: Final = SymbolState(
    "breached",
    "open",
    "imbalance",
    "a tolerance breach has disabled auto-ex (Rule 128A-AEMI)",
    [*_DISABLED, commands.Gap, commands.Unusual],
)
GAPPED: Final = SymbolState(
    "gapped",
    "open",
    "imbalance",
    "its quote is gapped (Rule 170-AEMI(f))",
    [*_DISABLED, commands.Gap, commands.Unusual],
)
UNUSUAL: Final = SymbolState(
    "unusual", "open", "imbalance", "market conditions are unusual (Rule 115-AEMI)", _DISABLED
)
HALTED: Final = SymbolState(
    "halted", "halted", "opening", "it is halted (Rule 128A-AEMI)", _UNOPENED
)
CASH_CUTOFF: Final = SymbolState(
    "cash_cutoff", "open", "none", "it waits for the cash close (Rule 128A-AEMI)", _ORDERS
)
CASH_CLOSE: Final = SymbolState(
    "cash_close", "open", "cash_close", "its cash close is due (Rule 131-AEMI)", _PAIR_OFF
)
CUTOFF: Final = SymbolState(
    "cutoff", "open", "none", "it waits for the close (Rule 128A-AEMI)", _ORDERS
)
CLOSING: Final = SymbolState(
    "closing_pair_off",
    "open",
    "close",
    "it is closing (Rule 131A-AEMI)",
    [commands.StartPairOff, commands.PairOff, commands.Halt, commands.Leave],
)
CLOSED: Final = SymbolState(
    "closed",
    "closed",
    "none",
    "it is closed; orders are taken on trading days, until the close (Rule 131A-AEMI)",
    [commands.ExDate, commands.Resume],
)

_ANY_TIME: Final[dict[Trigger, SymbolState]] = {"halt": HALTED, "close": CLOSED, "new_day": PREOPEN}
# When auto-ex is due to return, the symbol resumes, or goes to the state that still keeps it off.
_RETURNS: Final[dict[Trigger, SymbolState]] = {
    "resume": AUTO_EX,
    "unusual": UNUSUAL,
    "cash_cutoff": CASH_CUTOFF,
    "cutoff": CUTOFF,
}
_WHILE_OPEN: Final[dict[Trigger, SymbolState]] = {
    **_ANY_TIME,
    **_RETURNS,
    "cash_close": CASH_CLOSE,
    "closing": CLOSING,
}
# For each state, the state that each trigger leads to.
TRANSITIONS: Final[dict[SymbolState, dict[Trigger, SymbolState]]] = {
    PREOPEN: {**_ANY_TIME, **_RETURNS, "delay": PREOPEN},
    AUTO_EX: {**_WHILE_OPEN, "breach": BREACHED, "gap": GAPPED},
    BREACHED: {**_WHILE_OPEN, "gap": GAPPED},
    GAPPED: {**_WHILE_OPEN},
    UNUSUAL: {**_WHILE_OPEN},
    HALTED: {**_ANY_TIME, **_RETURNS},
    CASH_CUTOFF: {**_WHILE_OPEN},
    CASH_CLOSE: {**_WHILE_OPEN},
    CUTOFF: {**_WHILE_OPEN},
    CLOSING: {**_WHILE_OPEN},
    CLOSED: {**_ANY_TIME, **_RETURNS},
}


def _add_pair_off_states() -> None:
    """Add a `<name>_pair_off` state to `TRANSITIONS` for each state that waits for a pair-off."""
    description = "a pair-off is under way (Rule 128B-AEMI)"
    for state in [state for state in TRANSITIONS if state.due != "none" and not state.is_pairing]:
        accepts = [*_QUEUED, commands.PairOff, commands.Halt]
        pairing = SymbolState(
            f"{state.name}_pair_off", state.phase, state.due, description, accepts
        )
        TRANSITIONS[state]["start"] = pairing
        TRANSITIONS[pairing] = {"lapse": state, **_RETURNS}


_add_pair_off_states()
