"""The events that the exchange emits in answer to commands.

Prices and amounts are whole ten-thousandths of a dollar, and a price of 0 means none. The journal
stores events by field position: add a field only at the end, with a default.
"""

from typing import Literal

from exchange.model.commands import Change
from exchange.model.frozen_struct import FrozenStruct
from exchange.model.prices import CENT
from exchange.model.terms import (
    Amount,
    Bands,
    BasisPoints,
    Capacity,
    Cause,
    Duration,
    Ending,
    ImbalanceKind,
    Kind,
    ManualSide,
    Memo,
    Offset,
    OrderStatus,
    OrderType,
    PegType,
    Phase,
    PlainSide,
    Price,
    QuoteCondition,
    Ratio,
    Reason,
    RefusalCode,
    Role,
    Rules,
    SaleCondition,
    ShortSale,
    Side,
    Sizes,
    Step,
    TimeInForce,
)


class Event(FrozenStruct):
    """The base class of all events. `symbol` is empty in an event about the whole exchange."""

    time_ns: int
    symbol: str


class OrderState(FrozenStruct):
    """The state of an order just after an event.

    `id` is the exchange's id for the order and `name` is its ClOrdID. `price` is the limit, or 0
    for a market order. `leaves` counts the open shares, including those routed to away markets.
    `value` is the total amount of the fills. `memo` echoes the bytes that the order was sent with.
    """

    id: int
    member: str
    name: str
    side: Side
    type: OrderType
    status: OrderStatus
    qty: int
    price: Price
    filled: int
    leaves: int
    value: Amount
    memo: Memo


class PriceTimeTerms(FrozenStruct):
    """The terms of an order that only the price-time rule set takes, as `NewOrder` describes them.

    `expires_ns` is 0 unless the order is good till a date. For a date alone it is that day's end.
    """

    post_only: bool = False
    min_qty: int = 0
    expires_ns: int = 0
    peg: PegType | None = None
    offset: Offset = 0


class OrderEvent(Event):
    """The base class of events about one order, which are private to the order's member.

    Each level of a quote is an order of type "quote".
    """

    order: OrderState


class Accepted(OrderEvent, tag="accepted"):
    """An order was accepted.

    `role` is its member's role, `stop` its stop price, and `display` the shares that a reserve
    order or an iceberg shows. `crowd` marks a crowd order, as opposed to a public one. `terms` is
    None unless the order has one of them.
    """

    tif: TimeInForce
    capacity: Capacity
    role: Role
    crowd: bool = False
    stop: Price = 0
    display: int = 0
    is_odd_lot: bool = False
    terms: PriceTimeTerms | None = None


class Filled(OrderEvent, tag="filled"):
    """An order traded `qty` shares at `price`, under the priority step `step`.

    Both sides of a match have the same `match_id`. `trade_id` is the id of the print, or 0 if the
    fill is not printed. `market` names the away market, if the fill happened on one.
    """

    qty: int
    price: Price
    step: Step
    match_id: int
    trade_id: int
    market: str


class Cancelled(OrderEvent, tag="cancelled"):
    """An order's open shares were cancelled. `request` is the cancel request's ClOrdID, if any."""

    reason: Ending
    request: str


class Replaced(OrderEvent, tag="replaced"):
    """An order's terms were changed.

    `previous_name` is its ClOrdID before the change, and `kept_place` says whether it kept its time
    priority. `crowd`, `stop`, `display` and `terms` are the new values of those terms.
    """

    previous_name: str
    kept_place: bool
    crowd: bool = False
    stop: Price = 0
    display: int = 0
    terms: PriceTimeTerms | None = None


class Elected(OrderEvent, tag="elected"):
    """A stop order was elected, and enters the market as a market or limit order."""


class Refiled(OrderEvent, tag="refiled"):
    """A change of tick moved a tick-sensitive order to `price`, the limit that the tick allows."""

    price: Price


class Pegged(OrderEvent, tag="pegged"):
    """A pegged order was priced at `price`: on entry, after a replace, or to follow the NBBO."""

    price: Price


class Converted(OrderEvent, tag="converted"):
    """`qty` shares of a percentage order became an IOC order or, if "passive", a limit order.

    `specialist_parity` says that the order permits the specialist to be on parity with it.
    """

    qty: int
    price: Price
    how: Literal["active", "passive", "automatic"]
    specialist_parity: bool = False


class Revised(OrderEvent, tag="revised"):
    """A fill was corrected to `qty` shares at `price`, or busted if `qty` is 0.

    `number` counts the revisions of this one fill, from 1. `is_expired` says that the order had
    expired before. `market` names the away market, if the fill happened on one. `cancel_request`
    is the ClOrdID of the request that cancelled the order, if one did. If the order's fills have
    been restated for a split since, its filled shares change by `restated` more than the fill does.
    """

    qty: int
    price: Price
    old_qty: int
    old_price: Price
    match_id: int
    trade_id: int
    number: int = 1
    is_expired: bool = False
    market: str = ""
    cancel_request: str = ""
    restated: int = 0


class Handed(OrderEvent, tag="handed"):
    """Auto-Ex 2004 handed an order, or the rest of it, to the specialist to execute by hand."""

    cause: Cause


class Adjusted(OrderEvent, tag="adjusted"):
    """An order was adjusted for a dividend or a split, and keeps its time stamp.

    `stop` is the new stop price, or 0. The order's earlier fills now count as `split` new shares
    for so many old, rounded down, and keep their value.
    """

    stop: Price
    split: Ratio = (1, 1)


class FillsSplit(OrderEvent, tag="fills_split"):
    """A broker divided a crowd order's fills among its customers.

    `customers` gives each customer's shares. `late` marks a split made after `split_time`.
    """

    customers: dict[str, int]
    late: bool


class Pending(OrderEvent, tag="pending"):
    """A cancel or replace is waiting for the order's ISOs, or for a pair-off or pause to end.

    `request` is the ClOrdID of the waiting request, if it has one.
    """

    change: Change
    request: str


class TooLate(OrderEvent, tag="too_late"):
    """A pending cancel or replace failed, usually because the order was filled or cancelled first.

    `request` is the ClOrdID of the failed request. `is_expired` says that the order has expired.
    """

    change: Change
    request: str
    is_expired: bool = False


class StatusGiven(OrderEvent, tag="order_status"):
    """The answer to a request for an order's status."""


class Filed(Event, tag="filed"):
    """An order's size or place on the book changed. Not reported to the order's member.

    The book now holds `resting` shares of the order at `price`, and displays `shown` of them. A
    market order rests at `MARKET_BUY` or `MARKET_SELL`.

    `display_id` identifies the displayed shares in market data. The id is new whenever they
    increase or lose their place, and is 0 for a market order or a hidden one. `was_shown` and
    `was_display_id` are the values before this event.
    """

    order_id: int
    is_buy: bool
    price: Price
    resting: int
    shown: int
    display_id: int
    was_shown: int
    was_display_id: int


class Listed(Event, tag="listed"):
    """A symbol's terms, sent when it is listed, changed or delisted, and at the start of each day.

    `number` counts the symbols from 1, in the order of listing. `specialist` is empty if there is
    none, and under price-time rules names the market maker. `last` is the last sale, and
    `plus_tick` says whether that was on a plus or zero-plus tick. `revision` is that of the rules
    that produce the symbol's events from here on.
    """

    number: int
    kind: Kind
    rules: Rules
    round_lot: int
    specialist: str
    flicker_exception: bool
    is_listed: bool
    last: Price
    plus_tick: bool
    # Auto-Ex 2004's settings, which the audit needs in order to allow that rule set's exemptions.
    de_minimis_ticks: int = 0
    quote_size_min: int = 0
    book_quantity: int = 0
    # Revision 0 recorded none of the fields below. The audit checks trades against these settings.
    revision: int = 0
    tick_test: bool = False
    joining_time_ns: Duration = 0
    tolerances: bool = False
    spread_tolerance: Bands = ()
    momentum_tolerance: Price = 0
    momentum_percent: BasisPoints = 0
    momentum_window_ns: Duration = 0
    gap_trade_tolerance: Bands = ()
    gap_trade_percent: BasisPoints = 0
    # The minimum price variation from $1 up.
    tick: Price = CENT


class DayStarted(Event, tag="day_started"):
    """A new day began. Away quotes are protected from `opens_ns` until `closes_ns`.

    The event has no symbol.
    """

    date: str
    opens_ns: int
    closes_ns: int


class Bell(Event, tag="bell"):
    """The regular session opened or, if `opens` is false, closed. The event has no symbol."""

    opens: bool


class Faulted(Event, tag="faulted"):
    """The rules raised an error in the symbol, and the command had no effect there.

    If the event has no symbol, an outlet raised the error: the command took effect, but some of its
    output may be missing. `cause` is the error's text.
    """

    cause: str


class Refused(Event, tag="refused"):
    """A command was refused, and changed nothing. `text` says why."""

    code: RefusalCode
    text: str


class QuoteDropped(Event, tag="quote_dropped"):
    """A quote that was queued in a pair-off or a pause was dropped, as no longer allowed."""

    text: str


class Printed(Event, tag="printed"):
    """A trade was printed on the tape."""

    trade_id: int
    qty: int
    price: Price
    condition: SaleCondition


class Corrected(Event, tag="corrected"):
    """A print was corrected to `qty` shares at `price`, or busted if `qty` is 0.

    `match_ids` are the matches that made up the print before. `match_id` is the one new match that
    stands for the corrected print.
    """

    trade_id: int
    qty: int
    price: Price
    match_ids: tuple[int, ...] = ()
    match_id: int = 0


class Reticked(Event, tag="reticked"):
    """A bust, a correction or an ex-date reset the last sale and its tick.

    `split` is an ex-date's ratio of new shares to old.
    """

    last: Price
    plus_tick: bool
    split: Ratio = (1, 1)


class Estimated(Event, tag="estimated"):
    """The estimated post-trade allocation of a trade's exposure: the shares for each member.

    The estimate becomes final unless a member declines. `side` is the side that the members take.
    """

    trade_id: int
    side: PlainSide
    price: Price
    members: dict[str, int]


class ImbalancePublished(Event, tag="imbalance_published"):
    """An imbalance of `qty` shares on `side` was published. Side "none" is a "no imbalance" notice.

    `paired` counts the shares that offset each other. `price` is the last sale against which the
    imbalance was measured.
    """

    kind: ImbalanceKind
    side: Literal["buy", "sell", "none"]
    qty: int
    paired: int
    price: Price


class Indicated(Event, tag="indicated"):
    """An indication was published: the range of prices in which the symbol is expected to open."""

    low: Price
    high: Price


class OfficialClose(Event, tag="official_close"):
    """The symbol's official closing price was published."""

    price: Price


class Published(Event, tag="published"):
    """A new Amex Published Quote (APQ) was published. It is firm only if `condition` is "R"."""

    bid: Price
    bid_size: int
    ask: Price
    ask_size: int
    condition: QuoteCondition


class StateChanged(Event, tag="state"):
    """The symbol's trading phase and whether auto-ex is on, sent on a change or a restatement."""

    phase: Phase
    auto_ex: bool
    reason: Reason


class BookShown(Event, tag="book_shown"):
    """The answer to `show_book`: the book's best levels, private to whoever asked.

    Only the specialist and the operator are shown the reserve sizes, summed by price.
    """

    bid: Sizes
    ask: Sizes
    reserve_bid: Sizes
    reserve_ask: Sizes


class DisablementsCounted(Event, tag="disablements_counted"):
    """The answer to `disablements`: how often each reason has disabled auto-ex since listing."""

    counts: dict[str, int]


class AwayStatusChanged(Event, tag="away_status_changed"):
    """An away market was marked as failed, or as working again. The event has no symbol."""

    market: str
    failed: bool


class AwayQuoted(Event, tag="away_quoted"):
    """An away market's best bid and offer.

    If `is_restated`, the quote is not new: it stands from earlier, and ISOs may already have been
    sent for some of its size. `manual` names a side of an `automated` quote that is not automated.
    """

    market: str
    bid: Price
    bid_size: int
    ask: Price
    ask_size: int
    automated: bool
    is_restated: bool = False
    manual: ManualSide = "none"


class IsoSent(Event, tag="iso_sent"):
    """An intermarket sweep order (ISO), whose id is `iso`, was sent to an away market.

    `qty` shares of the order `order_id` are suspended until the ISO returns. `short_sale` says
    whether a sale is marked short.
    """

    iso: int
    market: str
    order_id: int
    side: PlainSide
    qty: int
    price: Price
    short_sale: ShortSale = "no"


class IsoReturned(Event, tag="iso_returned"):
    """An ISO was answered or timed out. An answer that comes after the time-out is "late".

    `filled` shares traded on the away market, and `released` shares went back to the order.
    """

    iso: int
    market: str
    order_id: int
    outcome: Literal["answered", "timed_out", "late"]
    filled: int
    released: int


class AwayRevised(Event, tag="away_revised"):
    """An away market corrected a fill of an ISO to `qty` shares at `price`, or busted it.

    `qty` is 0 for a bust. The events that follow pass the change on to the orders.
    """

    iso: int
    market: str
    qty: int
    price: Price
    old_qty: int
    old_price: Price
