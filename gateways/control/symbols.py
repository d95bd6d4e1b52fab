"""The views of symbols: summaries, the book, and the specialist's desk.

Prices are decimal text, or null where there is none.
"""

from itertools import chain, islice

from fastapi import HTTPException
from msgspec import Struct

from exchange.day.pair_off_preview import next_deadline, preview_pair_off
from exchange.model.command_syntax import VERBS
from exchange.model.narration import WORDINGS
from exchange.model.prices import format_price, parse_price
from exchange.model.refusal import Refusal
from exchange.model.terms import (
    Kind,
    OrderType,
    Phase,
    PlainSide,
    QuoteCondition,
    Reason,
    Rules,
    TimeInForce,
    TimerKind,
)
from exchange.state.post import Post
from exchange.state.states import Due
from exchange.trading.book_view import book_seen_by
from exchange.trading.checks import check_price
from gateways.control import queries
from gateways.control.choices import has_command, order_choices
from gateways.control.context import ApiContext
from gateways.control.permissions import (
    SPECIALISTS_VERBS,
    is_operator_or_specialist,
    require_specialist,
)
from gateways.control.tokens import OPERATOR

LIST_LENGTH_MAX = 100
# The most trade prices sampled for a symbol's trend line.
TREND_LENGTH = 120
# What happens when each kind of timer fires.
_DEADLINE_WORDS: dict[TimerKind, str] = {
    "recheck": "auto-ex resumes, unless the book is locked or crossed",
    "gap": "a quote that is still gapped halts the symbol",
    "lapse": "the pair-off lapses",
    "open": "the opening is due",
    "cash_close": "the cash close is due",
    "close": "the close is due",
}
# The words for a symbol that has no floor, where nobody speaks of auto-ex or of a pair-off.
_FLOORLESS_RECHECK_WORDS = "continuous trading resumes"
_FLOORLESS_PHASE_WORDS: dict[Phase, str] = {
    "preopen": "it has not opened",
    "open": "trading is continuous",
    "halted": "it is halted",
    "closed": "it is closed; orders are taken on trading days, until the close",
}


class Quote(Struct):
    bid: str | None
    bid_size: int
    ask: str | None
    ask_size: int


class AwayQuote(Quote):
    market: str
    failed: bool


class Deadline(Struct):
    """The timer that a symbol without auto-ex is waiting for. `words` says what happens then."""

    timer: TimerKind
    due_ns: int
    words: str


class State(Struct):
    name: str
    phase: Phase
    auto_ex: bool
    reason: Reason
    since_ns: int
    words: str
    deadline: Deadline | None


class Summary(Struct):
    """A symbol's state, published quote and statistics.

    `change`, `high`, `low`, `volume`, `trades` and `trend` cover those of today's trades that are
    still kept. `tick` is the price increment from $1 up. A trade with a midpoint peg may leave
    `last` between two ticks.
    """

    name: str
    kind: Kind
    is_listed: bool
    state: State
    apq: Quote
    condition: QuoteCondition
    last: str
    change: str
    high: str | None
    low: str | None
    volume: int
    trades: int
    trend: list[str]
    tick: str


class SymbolList(Struct):
    """One page of symbols.

    `total` counts the symbols that match the query. `listed` and `auto_ex_off` count among all
    listed symbols.
    """

    total: int
    listed: int
    auto_ex_off: int
    symbols: list[Summary]


class Iso(Struct):
    iso: int
    market: str
    member: str
    order: str
    side: PlainSide
    qty: int
    price: str
    timed_out: bool


class Symbol(Summary):
    """A symbol's summary, with its settings, away quotes and unanswered ISOs.

    A member is shown only the ISOs of its own orders. Where there is no floor there is no
    `specialist`, and that setting names the `market_maker`, whose `position` is shown to it and to
    the operator. `order_types`, `tifs` and `order_terms` are the values of `type`, the values of
    `tif` and the optional terms that the rule set takes in an order.
    """

    rules: Rules
    round_lot: int
    specialist: str | None
    away: list[AwayQuote]
    isos: list[Iso]
    has_floor: bool
    market_maker: str | None
    position: int | None
    order_types: list[OrderType]
    tifs: list[TimeInForce]
    order_terms: list[str]


class Level(Struct):
    """One price level of the book. The level of market orders has no price.

    Only the operator and the specialist are shown `reserve`. Midpoint pegs are in no level.
    """

    price: str | None
    size: int
    reserve: int | None


class Book(Struct):
    symbol: str
    bids: list[Level]
    asks: list[Level]


class PairOff(Struct):
    """A preview of the pair-off at `price`.

    `imbalance` is the shares that must trade but find no match on the book: the crowd's exposure.
    """

    price: str
    suggested_price: str
    paired: int
    side: PlainSide | None
    imbalance: int
    needs_indication: bool


class Exposure(Struct):
    """The part of a trade that the crowd takes, whose allocation the specialist must confirm."""

    trade_id: int
    side: PlainSide
    qty: int
    price: str
    crowd: list[str]
    due_ns: int


class Held(Struct):
    """An order that the specialist holds: a percentage order, or one under Auto-Ex 2004.

    Only the operator is shown its `owner`.
    """

    name: str
    type: str
    side: str
    leaves: int
    price: str | None
    owner: str | None = None


class Desk(Struct):
    """What the specialist has to act on, or where there is no floor, the operator.

    `takes` lists the floor commands that the rule set and the state allow.
    """

    symbol: str
    due: Due
    takes: list[str]
    position: int
    pair_off: PairOff | None
    exposures: list[Exposure]
    held: list[Held]


def price_text(price: int) -> str | None:
    """Format a price, or return None for 0, which means no price."""
    return format_price(price) if price else None


def symbols(context: ApiContext, holder: str, query: queries.SymbolPage) -> SymbolList:
    """List the symbols, each with its state and published quote.

    They are in order of listing, except that an exact `match` comes first, then names that begin
    with it.
    """
    posts, match = context.engine.posts.values(), query.match.upper()
    found = [post for post in posts if match in post.symbol]
    if query.auto_ex is not None:
        found = [post for post in found if post.state.auto_ex == query.auto_ex]
    if match:
        found.sort(key=lambda post: (post.symbol != match, not post.symbol.startswith(match)))
    page = [_summary(context, post) for post in found[query.offset :][: query.limit]]
    listed = [post.state.auto_ex for post in posts if post.listed]
    return SymbolList(len(found), len(listed), listed.count(False), page)


def symbol(context: ApiContext, holder: str, query: queries.OneSymbol) -> Symbol:
    """Return one symbol, with its away quotes and unanswered ISOs."""
    post = context.post(query.symbol)
    summary, choices = _summary(context, post), order_choices(post)
    maker = post.market_maker.name if post.market_maker and not post.has_floor else None
    return Symbol(
        **{name: getattr(summary, name) for name in Summary.__struct_fields__},
        rules=post.settings.rules,
        round_lot=post.lot,
        specialist=post.specialist.name if post.specialist else None,
        away=_away_quotes(post),
        isos=_isos(post, holder),
        has_floor=post.has_floor,
        market_maker=maker,
        position=post.position if maker and holder in (OPERATOR, maker) else None,
        order_types=choices.types,
        tifs=choices.tifs,
        order_terms=choices.terms,
    )


def book(context: ApiContext, holder: str, query: queries.OneSymbol) -> Book:
    """Return the best 50 price levels on each side of a symbol's book (Rule 174-AEMI)."""
    post = context.post(query.symbol)
    seen, with_reserves = book_seen_by(post, holder), is_operator_or_specialist(holder, post)
    sides = []
    for shown, hidden in ((seen.bid, seen.reserve_bid), (seen.ask, seen.reserve_ask)):
        reserves = {price: qty for qty, price in hidden}
        sides.append(
            [
                Level(price_text(price), qty, reserves.get(price, 0) if with_reserves else None)
                for qty, price in shown
            ]
        )
    return Book(post.symbol, *sides)


def desk(context: ApiContext, holder: str, query: queries.AtPrice) -> Desk:
    """Return the pair-off that is due, the allocations to confirm and the held orders.

    Only the operator and the symbol's specialist may ask.
    """
    post = context.post(query.symbol)
    require_specialist(holder, post, "see the desk", "174-AEMI")
    takes = sorted(
        verb
        for verb in SPECIALISTS_VERBS
        if VERBS[verb] in post.state.accepts and has_command(post, VERBS[verb])
    )
    due = post.state.due
    if post.settings.rules == "autoex2004" and post.state.phase == "open" and due != "close":
        # No pair-off is due in unusual conditions: the specialist works its held orders as ever.
        due = "none"
        takes = ["book", "execute", "halt", "pair_off", "pause", "resume", "unusual", "work"]
    exposures = [
        Exposure(
            each.trade_id,
            "buy" if each.is_buy else "sell",
            each.qty,
            format_price(each.price),
            list(each.crowd),
            each.since_ns + post.settings.allocation_time_ns,
        )
        for each in islice(post.exposures.values(), LIST_LENGTH_MAX)
    ]
    held = [
        Held(
            order.name,
            order.type,
            order.side,
            order.shares_here(),
            price_text(order.price),
            order.member.name if holder == OPERATOR else None,
        )
        for order in islice(chain(post.handed.values(), post.percentages.values()), LIST_LENGTH_MAX)
    ]
    pair_off = None if due == "none" else _preview_pair_off(post, query.price)
    return Desk(post.symbol, due, takes, post.position, pair_off, exposures, held)


def _preview_pair_off(post: Post, price: str) -> PairOff:
    """Preview the pair-off at `price`, or at the suggested price if `price` is empty."""
    wanted = suggested = preview_pair_off(post)
    if price:
        try:
            check_price(post, parse_price(price))
        except Refusal as refusal:
            raise HTTPException(400, refusal.text) from None
        wanted = preview_pair_off(post, parse_price(price))
    return PairOff(
        format_price(wanted.price),
        format_price(suggested.price),
        wanted.paired,
        "buy" if wanted.excess > 0 else "sell" if wanted.excess else None,
        abs(wanted.excess),
        wanted.needs_indication,
    )


def _summary(context: ApiContext, post: Post) -> Summary:
    apq = post.apq
    trades = context.recent_trades.for_symbol(post.symbol)
    prices = [*filter(None, trades.prices)]
    first = trades.price_before() or post.last
    trend = [*prices[:: -(len(prices) // TREND_LENGTH + 1)], first]
    return Summary(
        post.symbol,
        post.settings.kind,
        post.listed,
        _state(post),
        Quote(price_text(apq.bid), apq.bid_size, price_text(apq.ask), apq.ask_size),
        apq.condition,
        format_price(post.last),
        format_price(post.last - first),
        price_text(max(prices, default=0)),
        price_text(min(prices, default=0)),
        sum(trades.sizes),
        len(trades.ids),
        [format_price(price) for price in reversed(trend)],
        format_price(post.settings.tick),
    )


def _state(post: Post) -> State:
    state = post.state
    words = WORDINGS[post.rule_set.name].reasons[post.reason].removeprefix(": ")
    if state.is_pairing or not words:
        words = state.description if post.has_floor else _FLOORLESS_PHASE_WORDS[state.phase]

    return State(
        state.name,
        state.phase,
        state.auto_ex,
        post.reason,
        post.state_since_ns,
        words[0].upper() + words[1:],
        None if state.auto_ex else _deadline_view(post),
    )


def _deadline_view(post: Post) -> Deadline | None:
    if (awaited := next_deadline(post)) is None:
        return None
    timer, due_ns = awaited
    if timer == "recheck" and not post.has_floor:
        return Deadline(timer, due_ns, _FLOORLESS_RECHECK_WORDS)
    return Deadline(timer, due_ns, _DEADLINE_WORDS[timer])


def _away_quotes(post: Post) -> list[AwayQuote]:
    """Return the away quotes that count: the automated ones, or under Auto-Ex 2004 all."""
    is_2004 = post.settings.rules == "autoex2004"
    bids, asks = (
        {name: quote for name, quote in side.by_market.items() if quote.is_automated or is_2004}
        for side in (post.away_bids, post.away_asks)
    )
    quotes = []
    for market in sorted(bids.keys() | asks.keys())[:LIST_LENGTH_MAX]:
        bid, ask = bids.get(market), asks.get(market)
        quotes.append(
            AwayQuote(
                bid and format_price(bid.price),
                bid.size if bid else 0,
                ask and format_price(ask.price),
                ask.size if ask else 0,
                market,
                market in post.ledger.failed_markets,
            )
        )
    return quotes


def _isos(post: Post, holder: str) -> list[Iso]:
    """Return the symbol's unanswered ISOs that the holder may see, newest first."""
    isos = reversed(post.isos.values())
    own = (iso for iso in isos if holder in (OPERATOR, iso.order.member.name))
    return [
        Iso(
            iso.id,
            iso.quote.market,
            iso.order.member.name,
            iso.order.name,
            "buy" if iso.order.is_buy else "sell",
            iso.qty,
            format_price(iso.quote.price),
            iso.timed_out,
        )
        for iso in islice(own, LIST_LENGTH_MAX)
    ]
