"""Everything that can be asked of the exchange. A class's tag is its verb.

The journal stores these by position: add fields at the end, with a default.
"""

from typing import Literal

from msgspec import Struct

from exchange.model.terms import (
    Allotments,
    Amount,
    Calendar,
    Capacity,
    CrossKind,
    Memo,
    Name,
    Names,
    OrderName,
    OrderType,
    PlainSide,
    Price,
    Ratio,
    RefusalCode,
    Settlement,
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


class OwnCommand(Command, frozen=True):
    """One of the exchange's own, which nobody can spell."""


class NewOrder(Command, frozen=True, tag="order"):
    """Without a price, a market order. `memo` comes back untouched in the order's events.

    A percentage order converts by itself only if it gives `convert_spread` and `convert_qty`.
    """

    name: OrderName
    by: Name
    side: Side
    qty: int
    price: Price = 0
    symbol: Symbol = ""
    tif: TimeInForce = "day"
    type: OrderType = "regular"
    capacity: Capacity | None = None
    memo: Memo = b""
    stop: Price = 0
    display: int = 0
    crowd: bool | None = None
    convert_spread: Amount = 0
    convert_ratio: Amount = 0
    convert_qty: int = 0
    convert_total: int = 0
    destabilizing: bool = False
    do_not_reduce: bool = False


class Cancel(Command, frozen=True, tag="cancel"):
    """`request` names the request itself, as a FIX ClOrdID does."""

    name: OrderName
    by: Name = ""
    symbol: Symbol = ""
    request: OrderName = ""
    error: bool = False


class Replace(Command, frozen=True, tag="replace"):
    """`qty` is the new total. What is left out stays as it is; `request` renames the order."""

    name: OrderName
    by: Name = ""
    symbol: Symbol = ""
    request: OrderName = ""
    qty: int | None = None
    price: Price | None = None
    memo: Memo | None = None
    stop: Price | None = None
    display: int | None = None
    error: bool = False


class AskStatus(Command, frozen=True, tag="status"):
    name: OrderName
    by: Name = ""
    symbol: Symbol = ""


class CancelAll(Command, frozen=True, tag="cancel_all"):
    """A member's orders and quotes, in every symbol and on both sides unless one is named."""

    by: Name
    symbol: Symbol = ""
    side: PlainSide | None = None


class Kill(Command, frozen=True, tag="kill"):
    """A member's kill switch: cancel all that it has, and take no more until it is `off`."""

    name: Name
    off: bool = False


class Quote(Command, frozen=True, tag="quote"):
    """Replaces the member's whole quote; a solo quote, only its best level on each side."""

    by: Name = ""
    symbol: Symbol = ""
    bid: Sizes = ()
    ask: Sizes = ()
    solo: bool = False
    request: Name = ""


class Peg(Command, frozen=True, tag="peg"):
    """An auto-quote: `side` stands `ticks` above its reference, and the other `spread` away."""

    to: Literal["nbbo", "apq", "value", "none"]
    by: Name = ""
    symbol: Symbol = ""
    side: Literal["bid", "ask"] = "bid"
    qty: int = 0
    ticks: int = 0
    spread: int = 1


class IndicativeValue(Command, frozen=True, tag="indicative_value"):
    """An ETF's Intra-day Optimized Portfolio Value."""

    price: Price
    symbol: Symbol = ""


class Emergency(Command, frozen=True, tag="emergency"):
    """The specialist's emergency quote. `qty=0` turns it off."""

    qty: int
    at_or_below: int = 0
    ticks: int = 1
    by: Name = ""
    symbol: Symbol = ""


class Cross(Command, frozen=True, tag="cross"):
    """Its sides are the orders `name.buy` and `name.sell`. `post` is Cross and Post."""

    name: OrderName
    by: Name
    qty: int
    price: Price = 0
    symbol: Symbol = ""
    kind: CrossKind = "cross"
    post: bool = False
    improve: Literal["buy", "sell", "both"] | None = None
    short: bool = False
    capacity: Capacity | None = None
    memo: Memo = b""
    buy_name: OrderName = ""
    sell_name: OrderName = ""
    settlement: Settlement = "regular"
    benchmark: bool = False


class Convert(Command, frozen=True, tag="convert"):
    """The specialist converts shares of `owner`'s percentage order, by default at the APQ."""

    name: OrderName
    qty: int
    by: Name = ""
    symbol: Symbol = ""
    owner: Name = ""
    price: Price = 0
    passive: bool = False


class Enter(Command, frozen=True, tag="enter"):
    """A broker or trader comes back to the symbol's crowd."""

    by: Name
    symbol: Symbol = ""


class Leave(Command, frozen=True, tag="leave"):
    """A broker's crowd orders are cancelled, left with the specialist, or passed `to` another."""

    by: Name
    symbol: Symbol = ""
    orders: Literal["cancel", "limit", "percentage", "pass"] = "cancel"
    to: Name = ""


class Approve(Command, frozen=True, tag="approve"):
    """A Floor Official allows the specialist's next destabilizing order or quote."""

    symbol: Symbol = ""


class Unusual(Command, frozen=True, tag="unusual"):
    """Unusual market conditions, until `resume` or a pair-off."""

    by: Name = ""
    symbol: Symbol = ""


class AskBook(Command, frozen=True, tag="show_book"):
    """The best levels, as that member may see them."""

    by: Name = ""
    symbol: Symbol = ""


class AskDisablements(Command, frozen=True, tag="disablements"):
    symbol: Symbol = ""


class Negotiated(Command, frozen=True, tag="negotiated"):
    """A trade between two members of the crowd. Its sides are named as those of a cross."""

    name: OrderName
    buyer: Name
    seller: Name
    qty: int
    price: Price
    by: Name = ""
    symbol: Symbol = ""
    short: bool = False
    settlement: Settlement = "regular"
    benchmark: bool = False


class Auction(Command, frozen=True, tag="auction"):
    """A trade between the broker `by` and the crowd, while auto-ex is on."""

    name: OrderName
    by: Name
    side: Side
    qty: int
    price: Price
    symbol: Symbol = ""


class Confirm(Command, frozen=True, tag="confirm"):
    """The post-trade allocation of one trade, or of all that wait for it."""

    by: Name = ""
    symbol: Symbol = ""
    decline: Names = ()
    trade: int = 0


class Split(Command, frozen=True, tag="split"):
    """A broker divides a crowd order's latest fills among its customers, listed oldest first."""

    name: OrderName
    customers: Allotments
    by: Name = ""
    symbol: Symbol = ""
    method: Literal["oldest", "even", "pro_rata"] = "oldest"


class Gap(Command, frozen=True, tag="gap"):
    """`price` is where the specialist judges that the imbalance would print."""

    side: PlainSide
    qty: int
    price: Price
    by: Name = ""
    symbol: Symbol = ""


class Commitment(Command, frozen=True, tag="commitment"):
    """An ITS commitment to that market's quote, for an order on the book or for the specialist."""

    name: Name
    side: PlainSide
    qty: int
    by: Name = ""
    symbol: Symbol = ""
    order: OrderName = ""


class Halt(Command, frozen=True, tag="halt"):
    by: Name = ""
    symbol: Symbol = ""
    regulatory: bool = False


class Delay(Command, frozen=True, tag="delay"):
    """The opening waits for a pair-off that somebody asks for."""

    by: Name = ""
    symbol: Symbol = ""


class Indicate(Command, frozen=True, tag="indication"):
    low: Price
    high: Price
    by: Name = ""
    symbol: Symbol = ""


class PublishImbalance(Command, frozen=True, tag="imbalance"):
    """Of any size, as a Floor Official may allow."""

    symbol: Symbol = ""


class Bust(Command, frozen=True, tag="bust"):
    """`name` is the trade's id, or `last`."""

    name: Name
    symbol: Symbol = ""


class Correct(Command, frozen=True, tag="correct"):
    """A trade's new price, or its smaller size."""

    name: Name
    symbol: Symbol = ""
    price: Price = 0
    qty: int = 0


class ExDate(Command, frozen=True, tag="ex_date"):
    """A cash dividend for each share, or a split of so many new shares for so many old."""

    symbol: Symbol = ""
    dividend: Amount = 0
    split: Ratio = (1, 1)


class StartPairOff(Command, frozen=True, tag="pair_off_start"):
    by: Name = ""
    symbol: Symbol = ""
    price: Price = 0


class PairOff(Command, frozen=True, tag="pair_off"):
    by: Name = ""
    symbol: Symbol = ""
    price: Price = 0


class Resume(Command, frozen=True, tag="resume"):
    by: Name = ""
    symbol: Symbol = ""


class Execute(Command, frozen=True, tag="execute"):
    """Auto-Ex 2004: the specialist executes a held order, by default whole and at the APQ."""

    name: OrderName
    by: Name = ""
    symbol: Symbol = ""
    owner: Name = ""
    price: Price = 0
    qty: int = 0


class Book(Command, frozen=True, tag="book"):
    """Auto-Ex 2004: the specialist puts a held order on the book."""

    name: OrderName
    by: Name = ""
    symbol: Symbol = ""
    owner: Name = ""


class Work(Command, frozen=True, tag="work"):
    """Auto-Ex 2004: the specialist begins to execute an order, and Auto-Ex waits."""

    by: Name = ""
    symbol: Symbol = ""


class Pause(Command, frozen=True, tag="pause"):
    """Auto-Ex 2004: an order book pause, until `resume`."""

    by: Name = ""
    symbol: Symbol = ""


class AwayQuote(Command, frozen=True, tag="away_quote"):
    """Replaces that market's whole quote. `last` reports a sale there."""

    name: Name
    symbol: Symbol = ""
    bid: Sizes = ()
    ask: Sizes = ()
    automated: bool = True
    last: Price = 0


class AwayReport(Command, frozen=True, tag="away_report"):
    """Answers an ISO, by default that market's oldest unanswered one. The rest is cancelled.

    The shares fill at the ISO's price, unless `fills` gives better ones.
    """

    name: Name
    filled: int
    symbol: Symbol = ""
    iso: int = 0
    fills: Sizes = ()


class AwayStatus(Command, frozen=True, tag="away_status"):
    """A market that has failed is not protected, in any symbol."""

    name: Name
    failed: bool


class Timer(OwnCommand, frozen=True, tag="timer"):
    kind: TimerKind
    symbol: Symbol
    number: int = 0


class StartDay(OwnCommand, frozen=True, tag="start_day"):
    """A day and its hours, which are 0 on a holiday. So a later calendar cannot change the past."""

    calendar: Calendar
    date: str
    ends_ns: int
    opens_ns: int
    closes_ns: int
    is_expiration: bool = False


class RingBell(OwnCommand, frozen=True, tag="ring_bell"):
    opens: bool


class Reject(OwnCommand, frozen=True, tag="reject"):
    """A request that a gateway could not turn into a command. Its name counts as seen."""

    name: Name
    by: Name
    code: RefusalCode
    text: str


class ForgetNames(OwnCommand, frozen=True, tag="forget_names"):
    """Frees the member's order names, but for those of live orders."""

    by: Name


class Restate(OwnCommand, frozen=True, tag="restate"):
    """Says again what a reader who begins here must know: the day, the symbols, their states."""


class Fault(OwnCommand, frozen=True, tag="fault"):
    """A simulated participant in the symbol has raised an error; with no symbol, an outlet has."""

    symbol: Symbol
    cause: str


class Delist(OwnCommand, frozen=True, tag="delist"):
    """The symbol keeps its book and takes nothing but cancels, until it is listed again."""

    symbol: Symbol


Change = Literal["cancel", "replace"]
