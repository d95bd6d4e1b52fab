"""The built-in specialist. It keeps no state: each time its timer fires, it reads the post.

It quotes, opens, pairs off, confirms and closes through the commands that a member would send.
`floor/specialist_capital.py` has the limit on its position, and the price that it asks for an
imbalance. It gaps the quote for an imbalance that is beyond that limit. If no contra interest
comes, it pairs off what it can, and the market shares that are left are cancelled.
"""

from exchange.day.pair_off_commands import is_routine_pair_off_due
from exchange.day.pair_off_preview import preview_pair_off
from exchange.floor.halts import gapped_price
from exchange.floor.specialist_capital import exposure_room, position_room
from exchange.model.commands import (
    Command,
    Confirm,
    Gap,
    Halt,
    Indicate,
    PairOff,
    Quote,
    Resume,
    Timer,
)
from exchange.model.prices import QTY_MAX, round_down
from exchange.model.settings import BUILT_IN_SPECIALIST
from exchange.model.times import MILLISECOND, SECOND
from exchange.state.post import Post
from exchange.state.states import BREACHED, CLOSING, GAPPED
from exchange.trading.quotes.member_quotes import QUOTE_LEVELS_MAX
from exchange.trading.quotes.quote_levels import best_of_others, quoted_levels

# The delay before replenishing a quote that has traded. A side that is gone is replaced at once.
REACTION_NS = 100 * MILLISECOND
# The delay before ending a breach or confirming an allocation: long enough for a client to see the
# non-firm quote, and well within the ten seconds until the recheck.
DELIBERATION_NS = 2 * SECOND
LEVEL_SHARES = 1_000
# The quote leans one tick towards a flat position for each multiple of this many shares held.
SHARES_PER_TICK = 5_000
LEAN_TICKS_MAX = 3
INDICATION_TICKS = 5


def wake(post: Post) -> None:
    """Set the specialist's timer after a change in the symbol.

    The timer is due at once, unless auto-ex is on and the specialist is quoting both sides. Nor is
    it while there are pegged orders, since a market peg could take one quote after another.
    """
    member = post.ledger.members[BUILT_IN_SPECIALIST]
    is_quoting = (
        post.state.auto_ex
        and quoted_levels(post, member, True)
        and quoted_levels(post, member, False)
    )
    can_wait = is_quoting or post.pegged.orders
    _wake_by(post, post.ledger.now_ns + (REACTION_NS if can_wait else 0))


def next_command(post: Post) -> Command | None:
    """Return the specialist's next command, or None.

    Confirming an allocation comes first. Otherwise it quotes, or works to turn auto-ex back on.
    """
    command = _confirm(post) or (next_quote(post) if post.state.auto_ex else _restore_auto_ex(post))
    if command is not None and post.exposures:
        _wake_by(post, post.ledger.now_ns + REACTION_NS)
    return command


def is_due_else_set_timer(post: Post, time_ns: int) -> bool:
    """Whether `time_ns` has come. If it has not, set the specialist's timer for then."""
    if post.ledger.now_ns < time_ns:
        _wake_by(post, time_ns)
    return post.ledger.now_ns >= time_ns


def _wake_by(post: Post, time_ns: int) -> None:
    """Set the specialist's timer for `time_ns`, unless it is already due sooner."""
    post.ledger.timers.bring_forward(Timer("specialist", post.symbol), time_ns)


def _confirm(post: Post) -> Confirm | None:
    """Return a `Confirm` for the oldest exposure, once that has waited `DELIBERATION_NS`."""
    oldest = next(iter(post.exposures.values()), None)
    if oldest is None or not is_due_else_set_timer(post, oldest.since_ns + DELIBERATION_NS):
        return None
    return Confirm(BUILT_IN_SPECIALIST, post.symbol, trade=oldest.trade_id)


def _restore_auto_ex(post: Post) -> Command | None:
    """Return the command that the symbol needs while auto-ex is off, or None if it must wait.

    That is a pair-off, a resume, a gapped quote, an opening indication, or a halt if the closing
    exposure is too large. Only the operator ends a halt, a delayed opening or unusual conditions.
    """
    by_and_symbol = BUILT_IN_SPECIALIST, post.symbol
    if post.state is BREACHED:
        return _end_breach(post)
    if post.state is GAPPED:
        return _end_gapped_quote(post)
    if not is_routine_pair_off_due(post):
        return None
    price, _, excess, needs_indication = preview_pair_off(post)
    if needs_indication:
        return Indicate(
            post.ticks.add(price, -INDICATION_TICKS),
            post.ticks.add(price, INDICATION_TICKS),
            *by_and_symbol,
        )
    if post.state is CLOSING and (
        abs(excess) > post.settings.closing_exposure_max or _is_beyond_limit(post, excess)
    ):
        return Halt(*by_and_symbol)
    return PairOff(*by_and_symbol)


def _end_breach(post: Post) -> Command | None:
    """Return what ends a breach after `DELIBERATION_NS`, or gaps the quote for a vast imbalance."""
    if not is_due_else_set_timer(post, post.state_since_ns + DELIBERATION_NS):
        return None
    price, _, excess, _ = preview_pair_off(post)
    if not _is_beyond_limit(post, excess) or post.settings.gapped_quote_time_ns < DELIBERATION_NS:
        return _pair_off_or_resume(post)
    is_buy = excess > 0
    price = max(price, gapped_price(post, is_buy), key=post.side(is_buy).rank)
    qty = round_down(min(abs(excess), QTY_MAX), post.lot)
    return Gap("buy" if is_buy else "sell", qty, price, BUILT_IN_SPECIALIST, post.symbol)


def _end_gapped_quote(post: Post) -> Command | None:
    """Return what ends a gapped quote, once half its time has passed.

    One that shows more than the specialist can take ends sooner, if contra interest or a cancel
    brings the imbalance within its limit. The specialist looks every `DELIBERATION_NS`.
    """
    # A pair-off that lapses begins the state anew, so the time is counted back from the halt.
    halts_ns = post.ledger.timers.due_ns(Timer("gap", post.symbol))
    if is_due_else_set_timer(post, halts_ns - post.settings.gapped_quote_time_ns // 2):
        return _pair_off_or_resume(post)
    apq = post.apq
    if not _is_beyond_limit(post, apq.bid_size if apq.bid_size > apq.ask_size else -apq.ask_size):
        return None
    has_waited = post.ledger.now_ns >= post.state_since_ns + DELIBERATION_NS
    if has_waited and not _is_beyond_limit(post, preview_pair_off(post).excess):
        return _pair_off_or_resume(post)
    _wake_by(post, post.next_repeat_ns(post.state_since_ns, DELIBERATION_NS))
    return None


def _pair_off_or_resume(post: Post) -> Command:
    by_and_symbol = BUILT_IN_SPECIALIST, post.symbol
    return PairOff(*by_and_symbol) if post.is_locked_or_crossed() else Resume(*by_and_symbol)


def _is_beyond_limit(post: Post, excess: int) -> bool:
    """Whether the specialist cannot take `excess` shares: buyers' if positive, else sellers'."""
    return abs(excess) > exposure_room(post, excess < 0)


def next_quote(post: Post) -> Quote | None:
    """Return a new quote of five levels a side, or None if the current quote is the same.

    The quote is centered on the last sale, held within the away quotes and leaned against the
    position. It never locks the book or an away market.
    """
    away_bid, away_ask = post.away_bids.best_price(), post.away_asks.best_price()
    center = max(away_bid, min(post.last, away_ask or post.last))
    lean = min(LEAN_TICKS_MAX, abs(post.position) // SHARES_PER_TICK)
    if lean:
        center = post.ticks.add(center, -lean if post.position > 0 else lean)
    member = post.ledger.members[BUILT_IN_SPECIALIST]
    offers = [center, away_ask, best_of_others(post, member, False)]
    bids = [center, away_bid, best_of_others(post, member, True)]
    bid = _ladder(post, min(price for price in offers if price), -1)
    ask = _ladder(post, max(bids), 1)
    standing = [
        tuple(
            (order.qty - order.filled, order.price) for order in quoted_levels(post, member, is_buy)
        )
        for is_buy in (True, False)
    ]
    return None if standing == [bid, ask] else Quote(member.name, post.symbol, bid, ask)


def _ladder(post: Post, start: int, direction: int) -> tuple[tuple[int, int], ...]:
    """Return (size, price) levels a tick apart, from one tick beyond `start` in `direction`.

    Together they are no larger than the position's limit allows.
    """
    room = position_room(post, direction < 0)
    prices = [post.ticks.add(start, direction * (step + 1)) for step in range(QUOTE_LEVELS_MAX)]
    levels = []
    for price in dict.fromkeys(price for price in prices if price != start):
        if size := min(room, max(1, LEVEL_SHARES // post.lot) * post.lot):
            levels.append((size, price))
            room -= size
    return tuple(levels)
