"""The commands that the exchange accepts. A class's tag is its verb in scenarios and the API.

The docstring of each class that has a verb is also its description in the OpenAPI document. The
journal stores commands by field position: add a field only at the end, with a default.
"""

from typing import Literal

from exchange.model.frozen_struct import FrozenStruct
from exchange.model.terms import (
    Allotments,
    Amount,
    Calendar,
    Capacity,
    CrossKind,
    ExecId,
    ExecIds,
    Expiry,
    ManualSide,
    Memo,
    Name,
    Names,
    Offset,
    OrderName,
    OrderType,
    PegType,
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


class Command(FrozenStruct):
    """The base class of all commands.

    `by` is the member for whom the command acts; a floor command without `by` is the operator's.
    `symbol` may be left out where only one symbol is listed, or where the named order implies it.
    In a command about an order, `name` is the order's ClOrdID.
    """


class OwnCommand(Command):
    """The base class of the commands that only the exchange issues. Users cannot send them."""


class NewOrder(Command, tag="order", is_public=True):
    """Enter an order, whose ClOrdID is `name`. Without a `price` it is a market order.

    - `stop`: the price that elects a stop order.
    - `display`: the shares that a reserve order or an iceberg shows.
    - `capacity`, `crowd`: whether the order is a customer's, and whether it is a crowd order. The
      defaults follow from the member's role.
    - `do_not_reduce`: do not lower the order's prices for a cash dividend.
    - `memo` (not in a line or the API): the sender's own bytes, echoed in the order's events.

    A percentage order converts automatically only if it gives `convert_spread` and `convert_qty`:

    - `convert_spread`: the widest APQ spread at which to convert.
    - `convert_ratio`: the least ratio of the APQ's size on the order's side to that on the other.
    - `convert_qty`, `convert_total`: the most shares to convert at a time, and in all (0: no
      limit).
    - `destabilizing`: allow conversions on a destabilizing tick, by the specialist or automatic.

    `specialist_parity` permits the specialist to be on parity with a percentage order.

    Only a symbol with `rules = "price_time"` takes these:

    - `post_only`: cancel the order if it would trade, or lock or cross a protected quote.
    - `min_qty`: cancel the order unless this many shares can trade here on arrival.
    - `expires`: when an order with `tif=gtd` expires: a time today, a date, or a date and a time.
    - `peg`: follow the NBBO, within `price` if that is given.
    - `offset`: an amount, which may be negative, that is added to the price that `peg` follows.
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
    specialist_parity: bool = False
    post_only: bool = False
    min_qty: int = 0
    expires: Expiry = ""
    peg: PegType | None = None
    offset: Offset = 0


class Cancel(Command, tag="cancel", is_public=True):
    """Cancel the order `name`.

    `request` is the ClOrdID of the cancel request itself. `error` says that the cancel corrects an
    error, which allows it for an on-close order between 15:40 and 15:50.
    """

    name: OrderName
    by: Name = ""
    symbol: Symbol = ""
    request: OrderName = ""
    error: bool = False


class Replace(Command, tag="replace", is_public=True):
    """Change the order `name`. A field that is left out keeps its value.

    `qty` is the new total, including filled shares. `request` becomes the order's new ClOrdID.
    `error` says that the change corrects an error, which allows it for an on-close order between
    15:40 and 15:50. `expires` is for a good-till-date order, and `offset` for a pegged one.
    """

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
    expires: Expiry | None = None
    offset: Offset | None = None


class AskStatus(Command, tag="status"):
    """Ask for the current state of the order `name`."""

    name: OrderName
    by: Name = ""
    symbol: Symbol = ""


class CancelAll(Command, tag="cancel_all"):
    """Cancel all of a member's orders and quotes, or only those in `symbol` or on `side`."""

    by: Name
    symbol: Symbol = ""
    side: PlainSide | None = None


class Kill(Command, tag="kill"):
    """Turn on the kill switch of the member `name`, or with `off` turn it off.

    The switch cancels the member's orders and quotes, and refuses new ones while it is on.
    """

    name: Name
    off: bool = False


class Quote(Command, tag="quote"):
    """Replace the whole quote of the specialist or a Registered Trader, up to five levels a side.

    A `solo` quote replaces only the best level on each side. `request` is the QuoteID. Under
    price-time rules any member may quote.
    """

    by: Name = ""
    symbol: Symbol = ""
    bid: Sizes = ()
    ask: Sizes = ()
    solo: bool = False
    request: Name = ""


class Peg(Command, tag="peg"):
    """Start an auto-quote that follows the reference price `to`, or with `to=none` end it.

    `side` is quoted `ticks` ticks above the reference, and the other side `spread` ticks away from
    it. Each side is for `qty` shares. `to=value` follows an ETF's indicative value.
    """

    to: Literal["nbbo", "apq", "value", "none"]
    by: Name = ""
    symbol: Symbol = ""
    side: Literal["bid", "ask"] = "bid"
    qty: int = 0
    ticks: int = 0
    spread: int = 1


class IndicativeValue(Command, tag="indicative_value"):
    """Set an ETF's Intra-day Optimized Portfolio Value, which auto-quotes may follow."""

    price: Price
    symbol: Symbol = ""


class Emergency(Command, tag="emergency"):
    """Set up the specialist's emergency quote, or with `qty=0` turn it off.

    When trades leave the specialist's best level with `at_or_below` shares or fewer, that level
    is replaced by one of `qty` shares, `ticks` ticks further from the market.
    """

    qty: int
    at_or_below: int = 0
    ticks: int = 1
    by: Name = ""
    symbol: Symbol = ""


class Cross(Command, tag="cross"):
    """Enter a cross: a buy order and a sell order of one member, to trade with each other.

    - `buy_name`, `sell_name`: the two orders' ClOrdIDs, by default `name.buy` and `name.sell`.
    - `post`: Cross and Post. What is left of a side rests on the book instead of being cancelled.
    - `improve`: the sides that an auction cross displays for price improvement.
    - `short`: the sell side is a short sale.
    - `settlement`, `benchmark`: for `kind=floor` only. A benchmark price is not based on the quote.
    """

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


class Convert(Command, tag="convert"):
    """Convert `qty` shares of `owner`'s percentage order `name`, at `price` or else at the APQ.

    The shares become an IOC order or, if `passive`, a resting limit order.
    """

    name: OrderName
    qty: int
    by: Name = ""
    symbol: Symbol = ""
    owner: Name = ""
    price: Price = 0
    passive: bool = False


class Enter(Command, tag="enter"):
    """Return a Floor Broker or Registered Trader to the symbol's crowd."""

    by: Name
    symbol: Symbol = ""


class Leave(Command, tag="leave"):
    """Take a Floor Broker or Registered Trader out of the symbol's crowd, withdrawing any quote.

    `orders` says what becomes of a broker's crowd orders: they are cancelled, left with the
    specialist as limit or percentage orders, or passed to the broker `to`. Giving `to` implies
    `orders=pass`.
    """

    by: Name
    symbol: Symbol = ""
    orders: Literal["cancel", "limit", "percentage", "pass"] = "cancel"
    to: Name = ""


class Approve(Command, tag="approve"):
    """Give a Floor Official's approval for the specialist's next destabilizing order or quote."""

    symbol: Symbol = ""


class Unusual(Command, tag="unusual"):
    """Declare unusual market conditions, which disable auto-ex.

    They last until the close, or a `resume` or `pair_off` that has nothing else to end.
    """

    by: Name = ""
    symbol: Symbol = ""


class AskBook(Command, tag="show_book"):
    """Ask for the book's best levels, as the member `by` may see them."""

    by: Name = ""
    symbol: Symbol = ""


class AskDisablements(Command, tag="disablements"):
    """Ask how many times auto-ex has been disabled in the symbol, for each reason."""

    symbol: Symbol = ""


class Negotiated(Command, tag="negotiated"):
    """Enter a trade that two members of the crowd have negotiated.

    Its sides are the orders `name.buy` and `name.sell`. `short` marks the sell side as a short
    sale, and `benchmark` marks a price that is not based on the quote.
    """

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


class Auction(Command, tag="auction"):
    """Enter an auction trade between the broker `by` and the crowd, while auto-ex is on."""

    name: OrderName
    by: Name
    side: Side
    qty: int
    price: Price
    symbol: Symbol = ""


class Confirm(Command, tag="confirm"):
    """Make the post-trade allocation of `trade` final, or by default that of every waiting trade.

    `decline` lists the crowd members who give up their shares.
    """

    by: Name = ""
    symbol: Symbol = ""
    decline: Names = ()
    trade: int = 0


class Split(Command, tag="split"):
    """Divide the fills of the crowd order `name`, since its last split, among a broker's customers.

    `customers` lists each customer with the size of its order, oldest first.
    """

    name: OrderName
    customers: Allotments
    by: Name = ""
    symbol: Symbol = ""
    method: Literal["oldest", "even", "pro_rata"] = "oldest"


class Gap(Command, tag="gap"):
    """Disable auto-ex and gap the quote, to show an imbalance of `qty` shares on `side`.

    `price` is where the specialist judges that the imbalance would print.
    """

    side: PlainSide
    qty: int
    price: Price
    by: Name = ""
    symbol: Symbol = ""


class Commitment(Command, tag="commitment"):
    """Send an ITS commitment to trade with the quote of the away market `name`.

    `order` is the ClOrdID of the order on the book that the commitment is for. Without `order`, the
    commitment is the specialist's own.
    """

    name: Name
    side: PlainSide
    qty: int
    by: Name = ""
    symbol: Symbol = ""
    order: OrderName = ""


class Halt(Command, tag="halt"):
    """Halt trading in the symbol, until `resume` or a pair-off reopens it."""

    by: Name = ""
    symbol: Symbol = ""
    regulatory: bool = False


class Delay(Command, tag="delay"):
    """Delay the symbol's opening until somebody asks for the pair-off."""

    by: Name = ""
    symbol: Symbol = ""


class Indicate(Command, tag="indication"):
    """Publish an indication: the range of prices in which the symbol is expected to open."""

    low: Price
    high: Price
    by: Name = ""
    symbol: Symbol = ""


class PublishImbalance(Command, tag="imbalance"):
    """Publish the symbol's order imbalance whatever its size, as a Floor Official may allow."""

    symbol: Symbol = ""


class Bust(Command, tag="bust"):
    """Cancel a trade. `name` is the trade's id, or `last` for the symbol's last sale.

    With `market`, that away market cancels a fill. `name` is then the ISO's id, or `last`. `fill`
    counts the ISO's fills from 1, and by default is the last that stands. A real market names the
    fill by `exec_ref_id` and its own report by `exec_id` (neither is in a line or the API).
    """

    name: Name
    symbol: Symbol = ""
    market: Name = ""
    fill: int = 0
    exec_ref_id: ExecId = b""
    exec_id: ExecId = b""


class Correct(Command, tag="correct"):
    """Give a trade a new `price` or a smaller `qty`. `name` is the trade's id, or `last`.

    With `market`, that away market corrects a fill, which is named as for `bust`. Its `qty` may
    also be larger, up to what the ISO was for.
    """

    name: Name
    symbol: Symbol = ""
    price: Price = 0
    qty: int = 0
    market: Name = ""
    fill: int = 0
    exec_ref_id: ExecId = b""
    exec_id: ExecId = b""


class ExDate(Command, tag="ex_date"):
    """Adjust the symbol's open orders and last sale for a cash dividend or a stock split.

    `dividend` is the amount for each share. `split` is the ratio of new shares to old.
    """

    symbol: Symbol = ""
    dividend: Amount = 0
    split: Ratio = (1, 1)


class StartPairOff(Command, tag="pair_off_start"):
    """Begin the pair-off that is due. New orders queue until `pair_off` ends it, or it lapses.

    `price` is the price to use if `pair_off` gives none.
    """

    by: Name = ""
    symbol: Symbol = ""
    price: Price = 0


class PairOff(Command, tag="pair_off"):
    """Run the pair-off that is due: an opening, reopening, imbalance, cash close or close.

    Without a `price`, here or in `pair_off_start`, the exchange chooses the price.
    """

    by: Name = ""
    symbol: Symbol = ""
    price: Price = 0


class Resume(Command, tag="resume"):
    """Turn auto-ex back on. A symbol that is halted or has not opened opens at the default price.

    Before 9:30 the symbol goes back to waiting for its opening. After the close the command lifts
    a halt, which would otherwise stand next morning. Under Auto-Ex 2004 it also ends `work` or
    `pause`.
    """

    by: Name = ""
    symbol: Symbol = ""


class Execute(Command, tag="execute"):
    """Execute `owner`'s held order `name` (Auto-Ex 2004), by default whole and at the APQ."""

    name: OrderName
    by: Name = ""
    symbol: Symbol = ""
    owner: Name = ""
    price: Price = 0
    qty: int = 0


class Book(Command, tag="book"):
    """Put `owner`'s held order `name` on the book (Auto-Ex 2004)."""

    name: OrderName
    by: Name = ""
    symbol: Symbol = ""
    owner: Name = ""


class Work(Command, tag="work"):
    """Suspend Auto-Ex while the specialist executes an order by hand (Auto-Ex 2004)."""

    by: Name = ""
    symbol: Symbol = ""


class Pause(Command, tag="pause"):
    """Pause the order book (Auto-Ex 2004), until `resume` or for at most `pause_time`."""

    by: Name = ""
    symbol: Symbol = ""


class AwayQuote(Command, tag="away_quote"):
    """Replace the whole quote of the away market `name`.

    Only an `automated` quote is protected. `manual` names a side that is not protected although the
    other side is. `last` reports a sale on that market.
    """

    name: Name
    symbol: Symbol = ""
    bid: Sizes = ()
    ask: Sizes = ()
    automated: bool = True
    last: Price = 0
    manual: ManualSide = "none"


class AwayReport(Command, tag="away_report"):
    """Report that the away market `name` filled `filled` shares of an ISO, and cancelled the rest.

    `iso` is the ISO's id, by default that of the market's oldest unanswered ISO. The shares fill at
    the ISO's price, unless `fills` gives better prices. `exec_ids` (not in a line or the API) has a
    real market's ExecIDs for each of `fills`.
    """

    name: Name
    filled: int
    symbol: Symbol = ""
    iso: int = 0
    fills: Sizes = ()
    exec_ids: ExecIds = ()


class AwayStatus(Command, tag="away_status"):
    """Mark the away market `name` as failed, or as working again.

    A failed market's quotes are not protected, in any symbol.
    """

    name: Name
    failed: bool


class Timer(OwnCommand, tag="timer"):
    """Fire a timer that has come due. The command is also the timer's key in `Timers`.

    `number` tells apart the timers of one kind in a symbol: it is the id of an ISO, order or trade.
    """

    kind: TimerKind
    symbol: Symbol
    number: int = 0


class StartDay(OwnCommand, tag="start_day"):
    """Start a calendar day, which lasts until `ends_ns`.

    `opens_ns` and `closes_ns` are the regular session's hours, and are 0 on a holiday. The command
    carries them so that a later change to the calendar cannot change how a journal replays.
    `is_expiration` marks an expiration day, on which imbalances are published before the opening.
    """

    calendar: Calendar
    date: str
    ends_ns: int
    opens_ns: int
    closes_ns: int
    is_expiration: bool = False


class RingBell(OwnCommand, tag="ring_bell"):
    """Announce that the regular session opens or, if `opens` is false, closes."""

    opens: bool


class Reject(OwnCommand, tag="reject"):
    """Refuse a request that a gateway could not turn into a command, and use up its ClOrdID."""

    name: Name
    by: Name
    code: RefusalCode
    text: str


class ForgetNames(OwnCommand, tag="forget_names"):
    """Free a member's ClOrdIDs for reuse, except those of its live orders."""

    by: Name


class Restate(OwnCommand, tag="restate"):
    """Repeat the events that a reader needs in order to start from this point in the journal.

    They give the day, the failed away markets, and each symbol's listing, state and away quotes.
    """


class Fault(OwnCommand, tag="fault"):
    """Record an error raised by a simulated participant in `symbol` or, with none, by an outlet."""

    symbol: Symbol
    cause: str


class Delist(OwnCommand, tag="delist"):
    """Delist a symbol. It keeps its book, and takes only cancels until it is listed again."""

    symbol: Symbol


# The two kinds of request that change an existing order.
Change = Literal["cancel", "replace"]
