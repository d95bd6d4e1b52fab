"""The stored form of the engine's state, which `exchange.snapshots` writes and reads.

Most fields have the name of the live attribute that they save, and are documented there. These
structs are stored data: never rename a field, and add one only at the end, with a default. Each
order is saved once, as a `SavedOrder`, and the other structs refer to it by id. A field that
may hold one of several commands is typed as `Command`, because msgspec takes no union of them.
"""

from msgspec import Struct, field

from exchange.model import commands
from exchange.model.commands import Command, OwnCommand
from exchange.model.events import PriceTimeTerms
from exchange.model.settings import MarketSettings, MemberSettings, SymbolSettings
from exchange.model.terms import (
    Ending,
    OrderType,
    QuoteCondition,
    Reason,
    Role,
    SaleCondition,
    ShortSale,
    Side,
    Step,
    TimeInForce,
)

# The last ids issued: for orders, trades, matches, ISOs and displayed size, in that order.
Counts = tuple[int, int, int, int, int]


class SavedOrder(Struct, array_like=True, gc=False):
    """A saved `Order`. The fields before `tif` are the arguments of its constructor, in order."""

    id: int
    member: str
    name: str
    symbol: str
    side: Side
    qty: int
    price: int
    lot: int
    tif: TimeInForce = "day"
    type: OrderType = "regular"
    memo: bytes = b""
    stop: int = 0
    was_stop: bool = False
    display: int = 0
    customer: bool = True
    crowd: bool = False
    specialist: bool = False
    tick_sensitive: bool = False
    approved: bool = False
    do_not_reduce: bool = False
    was_spared: bool = False
    filled: int = 0
    value: int = 0
    routed: int = 0
    dropped: int = 0
    ending: Ending | None = None
    ended: bool = False
    pending: Command | None = None
    passed_over: list[int] | None = None
    wanted: int = 0
    limit: int = 0
    stamp: int = 0
    arrived_ns: int = 0
    filed: int = 0
    resting: int = 0
    display_id: int = 0
    specialist_parity: bool = False
    is_change_queued: bool = False
    cancel_request: str = ""
    terms: PriceTimeTerms | None = None
    slice_traded: int = 0


class SavedMember(Struct):
    """A saved `Member`.

    `names` maps each ClOrdID to its order's id, or to 0 if it has no order. `numbered` and `others`
    are the member's `RetiredNames`. `counted` is obsolete: it is written empty, and never read.
    """

    name: str
    role: Role
    limits: MemberSettings | None
    is_killed: bool
    names: dict[str, int]
    counted: list[int]
    numbered: dict[str, bytearray]
    others: list[str]


class SavedSale(Struct, array_like=True, gc=False):
    """A saved recent trade.

    Each of `parts` is (order id, shares, match id), and `steps` has each part's priority step.
    `revisions` counts each part's corrections and busts, and is empty if there have been none.
    """

    symbol: str
    qty: int
    price: int
    parts: list[tuple[int, int, int]]
    first_match_id: int
    last_match_id: int
    previous_id: int
    previous_price: int
    previous_plus_tick: bool
    time_ns: int = 0
    condition: SaleCondition = "regular"
    steps: list[Step | None] = []
    revisions: list[int] = []


class SavedAwayFill(Struct, array_like=True, gc=False):
    """A saved recent fill at an away market.

    Each of `parts` is (order id, shares, match id, revisions).
    """

    market: str
    symbol: str
    iso: int
    iso_qty: int
    price: int
    parts: list[tuple[int, int, int, int]]
    exec_ids: list[bytes]
    revisions: int


class SavedSide(Struct):
    """A saved side of the book.

    Each of `levels` is (time stamp of the order that opened the level, order ids), worst price
    first.
    """

    levels: list[tuple[int, list[int]]]
    window_ends_ns: int
    wheels: dict[int, int]
    dealers_wheels: dict[int, int] = {}


class SavedAwayInterest(Struct):
    """A saved side of an away market's quote. Each of `flickers` is (earlier price, end time)."""

    number: int
    market: str
    price: int
    size: int
    open: int
    times_quoted: int = 1
    flickers: list[tuple[int, int]] = field(default_factory=list)
    is_automated: bool = True


class SavedIso(Struct):
    """A saved ISO that has not been answered, with the away quote that it was sent to take."""

    id: int
    order: int
    quote: SavedAwayInterest
    qty: int
    times_quoted: int = 1
    timed_out: bool = False
    short_sale: ShortSale = "no"


class SavedExposure(Struct):
    """A saved exposure: the shares of a trade that await their post-trade allocation."""

    trade_id: int
    is_buy: bool
    qty: int
    price: int
    crowd: list[str]
    since_ns: int


class SavedApq(Struct):
    """A saved Amex Published Quote."""

    bid: int
    bid_size: int
    ask: int
    ask_size: int
    condition: QuoteCondition


class SavedDay(Struct):
    """A symbol's saved state for the current trading day.

    `unsplit` maps a crowd order's id to (filled shares not yet split, time of the first such fill).
    """

    has_opened: bool
    is_indicated: bool
    halted_ns: int
    has_published_imbalance: bool
    offsetting_side: str
    unsplit: dict[int, tuple[int, int]]
    away_last: int = 0
    trades_before_away_last: int = 0
    splits: dict[int, list[tuple[int, int, int]]] = {}


class SavedChange(Struct):
    """A saved cancel or replace that waits for a pair-off or a pause to end."""

    order: int
    command: Command
    reason: Ending
    stamp: int
    arrived_ns: int


class SavedAutoEx(Struct):
    """The saved state that a symbol has only under Auto-Ex 2004.

    `bid` and `ask` are (price, size, crowd quantity). `rotation` is (seed, specialist, traders,
    lots dealt), and `owed` has the rotation's balances. `queued` is written empty. In an older
    snapshot it is the queue of a pause, as (order id, its cancel or replace, or None for a new
    order).
    """

    bid: tuple[int, int, int]
    ask: tuple[int, int, int]
    queued: list[tuple[int, Command | None]]
    rotation: tuple[str, str, list[str], int] | None
    trades: int
    awaits_trade_after: int | None
    is_executing: bool
    is_paused: bool
    owed: dict[str, int] = {}
    quote_stamps: dict[str, int] = {}


class SavedPost(Struct):
    """A saved `Post`: the state of one symbol.

    - `lows`, `highs`: the (time, price) of the trades that the momentum tolerance looks back on.
    - `holdings`: for each collection of orders other than the book, (order id, whether the order is
      held there rather than only watched).
    - `stop_bounds`: obsolete. It is written so as to rule out no price, and never read.
    - `queued`, `queue_price`: the quotes that wait for a pair-off, and the price it began with. An
      older snapshot may have mass cancels in `queued` too.
    - `sweeps`: by order id, (first execution price, shares still allowed by PPI order id).
    - `conversions`: by order id, (the order as entered, shares converted automatically).
    - `auction_crosses`: (buy order id, sell order id, whether a remainder is posted).
    - `pegs`: by member, (the peg, the reference price of its present quote).
    """

    settings: SymbolSettings
    state: str
    bids: SavedSide
    asks: SavedSide
    apq: SavedApq
    away_bids: list[SavedAwayInterest]
    away_asks: list[SavedAwayInterest]
    isos: list[SavedIso]
    today: SavedDay
    lows: list[tuple[int, int]]
    highs: list[tuple[int, int]]
    holdings: dict[str, list[tuple[int, bool]]]
    stop_bounds: tuple[int, int]
    queued: dict[str, Command]
    queue_price: int
    traders_orders: dict[str, list[int]]
    quotes: dict[str, list[int]]
    conversions: dict[int, tuple[commands.NewOrder, int]]
    auction_crosses: list[tuple[int, int, bool]]
    pegs: dict[str, tuple[commands.Peg, int]]
    exposures: list[SavedExposure]
    absent: list[str]
    disablements: dict[str, int]
    desk: SavedAutoEx | None
    listed: bool
    reason: Reason
    state_since_ns: int
    stirred: bool
    last: int
    plus_tick: bool
    last_trade_id: int
    consolidated_last: int
    traded_today: bool
    converts_after_ns: int
    indicative_value: int
    emergency: commands.Emergency | None
    position: int
    has_approval: bool
    odd_lots_idle_since_ns: dict[int, int] = {}
    recheck_idle_since_ns: int = 0
    is_unusual: bool = False
    standing_halt: Reason = "none"
    queued_changes: list[SavedChange] = []
    sweeps: dict[int, tuple[int, dict[int, int]]] = {}


class SavedEngine(Struct):
    """A saved engine: the root of a snapshot.

    Each of `timers` is (due time, timer). Each of `recent_names` is (the member's index in
    `members`, a ClOrdID). `sales` is keyed by trade id.
    """

    now_ns: int
    day: commands.StartDay
    counts: Counts
    stamp_count: int
    timers: list[tuple[int, commands.Timer]]
    markets: list[MarketSettings]
    failed_markets: list[str]
    members: list[SavedMember]
    recent_names: list[tuple[int, str]]
    orders: list[SavedOrder]
    sales: dict[int, SavedSale]
    posts: list[SavedPost]
    away_fills: list[SavedAwayFill] = []


class Restore(OwnCommand, tag="restore"):
    """Restart a symbol after a fault, halted, from the state that its recorded events describe.

    `spent` lists the timers that have raised an error, which are not set again.
    """

    symbol: str
    counts: Counts
    orders: list[SavedOrder]
    isos: list[SavedIso]
    exposures: list[SavedExposure]
    last: int
    plus_tick: bool
    position: int
    spent: tuple[commands.Timer, ...] = ()
