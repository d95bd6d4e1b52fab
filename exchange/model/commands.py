"""Everything that can be asked of the exchange. A class's tag is its verb.

The journal stores these by position: add fields at the end, with a default.
"""

from typing import Literal

from msgspec import Struct

from exchange.model.terms import (
    Calendar,
    Capacity,
    Memo,
    Name,
    OrderType,
    Price,
    RefusalCode,
    Side,
    Sizes,
    Symbol,
    TimeInForce,
    TimerKind,
)


class Command(Struct, frozen=True, array_like=True, gc=False, tag_field="command"):
    """`symbol` may be left out where only one is listed, or where the named order implies it.

    A floor command without `by` is the operator's.
    """


class NewOrder(Command, frozen=True, tag="order"):
    """Without a price, a market order. `memo` comes back untouched in the order's events."""

    name: Name
    by: Name
    side: Side
    qty: int
    price: Price = 0
    symbol: Symbol = ""
    tif: TimeInForce = "day"
    type: OrderType = "regular"
    capacity: Capacity | None = None
    memo: Memo = b""


class Cancel(Command, frozen=True, tag="cancel"):
    """`request` names the request itself, as a FIX ClOrdID does."""

    name: Name
    by: Name = ""
    symbol: Symbol = ""
    request: Name = ""


class Replace(Command, frozen=True, tag="replace"):
    """`qty` is the new total. What is left out stays as it is; `request` renames the order."""

    name: Name
    by: Name = ""
    symbol: Symbol = ""
    request: Name = ""
    qty: int | None = None
    price: Price | None = None
    memo: Memo | None = None


class AskStatus(Command, frozen=True, tag="status"):
    name: Name
    by: Name = ""
    symbol: Symbol = ""


class CancelAll(Command, frozen=True, tag="cancel_all"):
    """A member's orders and quotes, in every symbol unless one is named."""

    by: Name
    symbol: Symbol = ""


class Quote(Command, frozen=True, tag="quote"):
    """Replaces the member's whole quote."""

    by: Name = ""
    symbol: Symbol = ""
    bid: Sizes = ()
    ask: Sizes = ()


class PairOff(Command, frozen=True, tag="pair_off"):
    by: Name = ""
    symbol: Symbol = ""
    price: Price = 0


class Resume(Command, frozen=True, tag="resume"):
    by: Name = ""
    symbol: Symbol = ""


class AwayQuote(Command, frozen=True, tag="away_quote"):
    """Replaces that market's whole quote."""

    name: Name
    symbol: Symbol = ""
    bid: Sizes = ()
    ask: Sizes = ()
    automated: bool = True


class AwayReport(Command, frozen=True, tag="away_report"):
    """Answers an ISO, by default that market's oldest unanswered one. The rest is cancelled."""

    name: Name
    filled: int
    symbol: Symbol = ""
    iso: int = 0


# The commands below are the exchange's own. Nobody can spell them.


class Timer(Command, frozen=True, tag="timer"):
    kind: TimerKind
    symbol: Symbol
    number: int = 0


class StartDay(Command, frozen=True, tag="start_day"):
    """A day and its hours. They are recorded, so a later calendar cannot change the past."""

    calendar: Calendar
    date: str
    ends_ns: int


class Reject(Command, frozen=True, tag="reject"):
    """A request that a gateway could not turn into a command. Its name counts as seen."""

    name: Name
    by: Name
    code: RefusalCode
    text: str


class ForgetNames(Command, frozen=True, tag="forget_names"):
    """Frees the member's order names, but for those of live orders."""

    by: Name


class Delist(Command, frozen=True, tag="delist"):
    """The symbol keeps its book and takes nothing but cancels, until it is listed again."""

    symbol: Symbol


Change = Literal["cancel", "replace"]
