"""The built-in specialist. It keeps nothing of its own: it looks at the post, and acts."""

from exchange.day.close import closing_exposure, closing_price
from exchange.day.opening import needs_indication
from exchange.day.pair_off_commands import is_routine
from exchange.floor.pair_off import book_price
from exchange.model.commands import Command, Confirm, Halt, Indicate, PairOff, Quote, Resume, Timer
from exchange.model.prices import add_ticks
from exchange.model.settings import BUILT_IN_SPECIALIST
from exchange.model.times import MILLISECOND, SECOND
from exchange.state.post import Post
from exchange.state.states import BREACHED, CLOSING, GAPPED, PREOPEN
from exchange.trading.quotes.member_quotes import QUOTE_LEVELS_MAX
from exchange.trading.quotes.quote_levels import best_of_others, quoted

# It replenishes a quote that has traded after this long, and one that is gone at once.
REACTION_NS = 100 * MILLISECOND
# Long enough for a client to see the non-firm quote, and well within the ten seconds.
DELIBERATION_NS = 2 * SECOND
LEVEL_SHARES = 1_000
# Each so many shares of position lean its quote one tick towards getting flat.
SHARES_A_TICK = 5_000
LEAN_TICKS_MAX = 3
INDICATION_TICKS = 5


def notice(post: Post) -> None:
    """Something has happened in the symbol."""
    member = post.dealer()
    is_quoting = post.state.auto_ex and quoted(post, member, True) and quoted(post, member, False)
    _look_again(post, post.ledger.now_ns + (REACTION_NS if is_quoting else 0))


def next_command(post: Post) -> Command | None:
    command = _confirm(post) or (_quote(post) if post.state.auto_ex else _restore_auto_ex(post))
    if command is not None and post.exposures:
        _look_again(post, post.ledger.now_ns + REACTION_NS)
    return command


def is_time(post: Post, time_ns: int) -> bool:
    if post.ledger.now_ns < time_ns:
        _look_again(post, time_ns)
    return post.ledger.now_ns >= time_ns


def _look_again(post: Post, time_ns: int) -> None:
    post.ledger.timers.bring_forward(Timer("specialist", post.symbol), time_ns)


def _confirm(post: Post) -> Confirm | None:
    oldest = next(iter(post.exposures.values()), None)
    if oldest is None or not is_time(post, oldest.since_ns + DELIBERATION_NS):
        return None
    return Confirm(BUILT_IN_SPECIALIST, post.symbol, trade=oldest.trade_id)


def _restore_auto_ex(post: Post) -> Command | None:
    """A halt, a delay and unusual conditions are the operator's to end."""
    me = BUILT_IN_SPECIALIST, post.symbol
    if post.state is BREACHED or post.state is GAPPED:
        wait_ns = (
            DELIBERATION_NS if post.state is BREACHED else post.settings.gapped_quote_time_ns // 2
        )
        if not is_time(post, post.state_since_ns + wait_ns):
            return None
        return PairOff(*me) if post.is_locked_or_crossed() else Resume(*me)
    if not is_routine(post):
        return None
    if post.state is PREOPEN and needs_indication(post, price := book_price(post)):
        return Indicate(
            add_ticks(price, -INDICATION_TICKS), add_ticks(price, INDICATION_TICKS), *me
        )
    if post.state is CLOSING:
        exposure = closing_exposure(post, closing_price(post))
        return Halt(*me) if exposure > post.settings.closing_exposure_max else PairOff(*me)
    return PairOff(*me)


def _quote(post: Post) -> Quote | None:
    """Five levels either side of its view of the price, never locking a book or a market."""
    away_bid, away_ask = post.away_bids.best_price(), post.away_asks.best_price()
    view = max(away_bid, min(post.last, away_ask or post.last))
    lean = min(LEAN_TICKS_MAX, abs(post.position) // SHARES_A_TICK)
    view = add_ticks(view, -lean if post.position > 0 else lean)
    member = post.dealer()
    offers = [view, away_ask, best_of_others(post, member, False)]
    bids = [view, away_bid, best_of_others(post, member, True)]
    bid = _ladder(post, min(price for price in offers if price), -1)
    ask = _ladder(post, max(bids), 1)
    standing = [
        tuple((order.qty - order.filled, order.price) for order in quoted(post, member, is_buy))
        for is_buy in (True, False)
    ]
    return None if standing == [bid, ask] else Quote(member.name, post.symbol, bid, ask)


def _ladder(post: Post, beyond: int, direction: int) -> tuple[tuple[int, int], ...]:
    size = max(1, LEVEL_SHARES // post.lot) * post.lot
    prices = [add_ticks(beyond, direction * (step + 1)) for step in range(QUOTE_LEVELS_MAX)]
    return tuple((size, price) for price in dict.fromkeys(prices) if price != beyond)
