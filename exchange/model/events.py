"""Everything that the exchange has to say.

The journal stores these by position: add fields at the end, with a default.
"""

from typing import Literal

from msgspec import Struct

from exchange.model.commands import Change
from exchange.model.terms import (
    Amount,
    Capacity,
    Cause,
    Ending,
    ImbalanceKind,
    Kind,
    Memo,
    OrderStatus,
    OrderType,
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
    Side,
    Sizes,
    Step,
    TimeInForce,
)


class Event(Struct, frozen=True, array_like=True, gc=False, tag_field="event"):
    time_ns: int
    symbol: str


class OrderState(Struct, frozen=True, array_like=True, gc=False):
    """An order just after an event. `value` is the dollar amount of its fills."""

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


class OrderEvent(Event, frozen=True):
    """Private to the order's member. Each level of a quote is an order of type "quote"."""

    order: OrderState


class Accepted(OrderEvent, frozen=True, tag="accepted"):
    tif: TimeInForce
    capacity: Capacity
    role: Role
    crowd: bool = False
    stop: Price = 0
    display: int = 0
    is_odd_lot: bool = False


class Filled(OrderEvent, frozen=True, tag="filled"):
    """Both sides of a match share `match_id`; `trade_id` is that of its print, or 0.

    `market` names the away market, if it happened there.
    """

    qty: int
    price: Price
    step: Step
    match_id: int
    trade_id: int
    market: str


class Cancelled(OrderEvent, frozen=True, tag="cancelled"):
    reason: Ending
    request: str


class Replaced(OrderEvent, frozen=True, tag="replaced"):
    previous_name: str
    kept_place: bool
    crowd: bool = False
    stop: Price = 0
    display: int = 0


class Elected(OrderEvent, frozen=True, tag="elected"):
    """A stop order enters the market."""


class Refiled(OrderEvent, frozen=True, tag="refiled"):
    """The tick has given a tick-sensitive order a new filing price."""

    price: Price


class Converted(OrderEvent, frozen=True, tag="converted"):
    """Shares of a percentage order become an IOC order, or passively a limit order."""

    qty: int
    price: Price
    how: Literal["active", "passive", "automatic"]


class Revised(OrderEvent, frozen=True, tag="revised"):
    """A fill has been corrected to this size and price, or busted if the size is 0."""

    qty: int
    price: Price
    old_qty: int
    old_price: Price
    match_id: int
    trade_id: int


class Handed(OrderEvent, frozen=True, tag="handed"):
    """Auto-Ex 2004 leaves the order, or the rest of it, to the specialist."""

    cause: Cause


class Adjusted(OrderEvent, frozen=True, tag="adjusted"):
    """For a dividend or a split. The order keeps its time stamp."""

    stop: Price


class FillsSplit(OrderEvent, frozen=True, tag="fills_split"):
    customers: dict[str, int]
    late: bool


class Pending(OrderEvent, frozen=True, tag="pending"):
    """A cancel or replace is waiting for the order's ISOs to come back."""

    change: Change
    request: str


class TooLate(OrderEvent, frozen=True, tag="too_late"):
    """The order ended while a cancel or replace was pending."""

    change: Change
    request: str


class StatusGiven(OrderEvent, frozen=True, tag="order_status"):
    """The answer to a status request."""


class Filed(Event, frozen=True, tag="filed"):
    """The book now has `resting` shares of an order, and displays `shown`. For the record only.

    Displayed size goes by a `display_id`, which is new whenever it grows or loses its place. A
    market order has none.
    """

    order_id: int
    is_buy: bool
    price: Price
    resting: int
    shown: int
    display_id: int
    was_shown: int
    was_display_id: int


class Listed(Event, frozen=True, tag="listed"):
    """A symbol's terms: as it is listed, changed or delisted, and as each day begins."""

    number: int
    kind: Kind
    rules: Rules
    round_lot: int
    specialist: str
    flicker_exception: bool
    is_listed: bool
    last: Price
    plus_tick: bool
    # The settings that give Auto-Ex 2004 its exemptions.
    de_minimis_ticks: int = 0
    quote_size_min: int = 0
    book_quantity: int = 0


class DayStarted(Event, frozen=True, tag="day_started"):
    """Away quotes are protected from `opens_ns` until `closes_ns`. It has no symbol."""

    date: str
    opens_ns: int
    closes_ns: int


class Bell(Event, frozen=True, tag="bell"):
    """The regular session opens, or closes. It has no symbol."""

    opens: bool


class Faulted(Event, frozen=True, tag="faulted"):
    """The rules raised an error in this symbol, and the command did nothing there.

    With no symbol, an outlet raised it: the command stands, and some of its output may be missing.
    """

    cause: str


class Refused(Event, frozen=True, tag="refused"):
    """The command changed nothing."""

    code: RefusalCode
    text: str


class QuoteDropped(Event, frozen=True, tag="quote_dropped"):
    """A quote that waited for a pair-off is no longer allowed."""

    text: str


class Printed(Event, frozen=True, tag="printed"):
    """A trade on the tape."""

    trade_id: int
    qty: int
    price: Price
    condition: SaleCondition


class Corrected(Event, frozen=True, tag="corrected"):
    """A print's new size and price. It is busted if the size is 0.

    `match_ids` are the matches that the print has stood for. What is left of it is `match_id`.
    """

    trade_id: int
    qty: int
    price: Price
    match_ids: tuple[int, ...] = ()
    match_id: int = 0


class Reticked(Event, frozen=True, tag="reticked"):
    """The last sale and its tick, after a revision or an ex-date. `split` is new shares for old."""

    last: Price
    plus_tick: bool
    split: Ratio = (1, 1)


class Estimated(Event, frozen=True, tag="estimated"):
    """A trade's exposure as it will be allocated, unless somebody declines."""

    trade_id: int
    side: PlainSide
    price: Price
    members: dict[str, int]


class ImbalancePublished(Event, frozen=True, tag="imbalance_published"):
    """With no side it is a "no imbalance" notice. `price` is the sale that it was measured by."""

    kind: ImbalanceKind
    side: Literal["buy", "sell", "none"]
    qty: int
    paired: int
    price: Price


class Indicated(Event, frozen=True, tag="indicated"):
    low: Price
    high: Price


class OfficialClose(Event, frozen=True, tag="official_close"):
    price: Price


class Published(Event, frozen=True, tag="published"):
    """A new Amex Published Quote (APQ)."""

    bid: Price
    bid_size: int
    ask: Price
    ask_size: int
    condition: QuoteCondition


class StateChanged(Event, frozen=True, tag="state"):
    phase: Phase
    auto_ex: bool
    reason: Reason


class BookShown(Event, frozen=True, tag="book_shown"):
    """Private to whoever asked. Only the specialist is shown the reserves, summed by price."""

    bid: Sizes
    ask: Sizes
    reserve_bid: Sizes
    reserve_ask: Sizes


class DisablementsCounted(Event, frozen=True, tag="disablements_counted"):
    """How often each cause has disabled auto-ex since the symbol was listed."""

    counts: dict[str, int]


class AwayStatusChanged(Event, frozen=True, tag="away_status_changed"):
    market: str
    failed: bool


class AwayQuoted(Event, frozen=True, tag="away_quoted"):
    """One that `is_restated` is not new: it stands from earlier, and ISOs may have gone for it."""

    market: str
    bid: Price
    bid_size: int
    ask: Price
    ask_size: int
    automated: bool
    is_restated: bool = False


class IsoSent(Event, frozen=True, tag="iso_sent"):
    """An intermarket sweep order left, and so many shares of `order_id` are suspended."""

    iso: int
    market: str
    order_id: int
    side: PlainSide
    qty: int
    price: Price


class IsoReturned(Event, frozen=True, tag="iso_returned"):
    """An ISO was answered, or its timer ran out. An answer after that is late."""

    iso: int
    market: str
    order_id: int
    outcome: Literal["answered", "timed_out", "late"]
    filled: int
    released: int
