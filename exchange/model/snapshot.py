"""The venue at rest, as a snapshot holds it. A field is named for the attribute that it saves.

These are stored data: add fields only at the end, with a default. An order stands in the others
as its id.
"""

from msgspec import Struct, field

from exchange.model import commands
from exchange.model.commands import Cancel, OwnCommand, Replace
from exchange.model.settings import MarketSettings, MemberSettings, SymbolSettings
from exchange.model.terms import (
    Ending,
    OrderType,
    QuoteCondition,
    Reason,
    Role,
    SaleCondition,
    Side,
    Step,
    TimeInForce,
)

# The ids given so far: of orders, trades, matches, ISOs and displays.
Counts = tuple[int, int, int, int, int]


class SavedOrder(Struct, array_like=True, gc=False):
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
    pending: Cancel | Replace | None = None
    passed_over: list[int] | None = None
    wanted: int = 0
    limit: int = 0
    stamp: int = 0
    arrived_ns: int = 0
    filed: int = 0
    resting: int = 0
    display_id: int = 0


class SavedMember(Struct):
    """A name with no order has the id 0. `counted` is written empty, and is not read."""

    name: str
    role: Role
    limits: MemberSettings | None
    is_killed: bool
    names: dict[str, int]
    counted: list[int]
    numbered: dict[str, bytearray]
    others: list[str]


class SavedSale(Struct, array_like=True, gc=False):
    """A part is an order, its shares and the match. `steps` has the step of each."""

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


class SavedSide(Struct):
    """A level is its opener's stamp and its orders. The worst comes first."""

    levels: list[tuple[int, list[int]]]
    window_ends_ns: int
    wheels: dict[int, int]


class SavedAwayInterest(Struct):
    number: int
    market: str
    price: int
    size: int
    open: int
    times_quoted: int = 1
    flickers: list[tuple[int, int]] = field(default_factory=list)


class SavedIso(Struct):
    id: int
    order: int
    quote: SavedAwayInterest
    qty: int
    times_quoted: int = 1
    timed_out: bool = False


class SavedExposure(Struct):
    trade_id: int
    is_buy: bool
    qty: int
    price: int
    crowd: list[str]
    since_ns: int


class SavedApq(Struct):
    bid: int
    bid_size: int
    ask: int
    ask_size: int
    condition: QuoteCondition


class SavedDay(Struct):
    has_opened: bool
    is_indicated: bool
    halted_ns: int
    has_published_imbalance: bool
    offsetting_side: str
    unsplit: dict[int, tuple[int, int]]


class SavedDesk(Struct):
    """Under Auto-Ex 2004. A side is its price, size and quantity; a rotation, its key and lots."""

    bid: tuple[int, int, int]
    ask: tuple[int, int, int]
    queued: list[tuple[int, Cancel | Replace | None]]
    rotation: tuple[str, str, list[str], int] | None
    trades: int
    awaits_trade_after: int | None
    is_executing: bool
    is_paused: bool


class SavedPost(Struct):
    """In a holding, each order says whether it is held there, or only watched.

    `stop_bounds` is written so as to rule out no price, and is not read.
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
    queued: dict[str, commands.Quote | commands.CancelAll]
    queue_price: int
    traders_orders: dict[str, list[int]]
    quotes: dict[str, list[int]]
    conversions: dict[int, tuple[commands.NewOrder, int]]
    auction_crosses: list[tuple[int, int, bool]]
    pegs: dict[str, tuple[commands.Peg, int]]
    exposures: list[SavedExposure]
    absent: list[str]
    disablements: dict[str, int]
    desk: SavedDesk | None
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


class SavedVenue(Struct):
    """A recent name is its member's place in `members`, and the name."""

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


class Restore(OwnCommand, frozen=True, tag="restore"):
    """The symbol begins again, halted, from what its recorded events say.

    The `spent` timers have raised an error, and are not set again.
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
