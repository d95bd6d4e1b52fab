"""The built-in specialist (`specialist=auto`) under Auto-Ex 2004."""

from exchange.autoex2004.manual_execution import best_market_price
from exchange.autoex2004.state import AutoExState, best_away_price, best_limit
from exchange.model.commands import Book, Command, Execute, PairOff, Quote
from exchange.model.prices import add_ticks
from exchange.model.settings import BUILT_IN_SPECIALIST
from exchange.simulation import specialist
from exchange.state.post import Post
from exchange.trading.quotes.apq import better_price

QUOTE_SHARES = 5_000


def next_command(post: Post, autoex: AutoExState) -> Command | None:
    """Return what the built-in specialist does now, or None.

    It keeps its quote current, and works a handed order once that is `DELIBERATION_NS` old.
    Openings and closes are left to AEMI's built-in specialist.
    """
    if post.state.phase != "open" or post.state.due != "none":
        return specialist.next_command(post)
    if post.queue.is_paused:
        return None
    if quote := _new_quote(post, autoex):
        return quote
    oldest = autoex.held.oldest()
    if oldest and specialist.is_due_else_set_timer(
        post, oldest.arrived_ns + specialist.DELIBERATION_NS
    ):
        return _work_oldest_order(post, autoex)
    return None


def _work_oldest_order(post: Post, autoex: AutoExState) -> Command | None:
    """Return the command that works the oldest handed order with a round lot, or None.

    Orders on both sides are paired off. An order with nothing against it is executed at the best
    price in any market, or booked if its limit does not reach that price.
    """
    order = autoex.held.oldest_workable()
    if order is None:
        return None
    is_buy = order.is_buy
    is_two_sided = autoex.held.has_divisible(not is_buy)
    # No command can name a level of a trader's quote, so only a pair-off can work one.
    if is_two_sided or post.is_locked_or_crossed() or order.type == "quote":
        return PairOff(BUILT_IN_SPECIALIST, post.symbol)
    price = best_market_price(post, autoex, not is_buy) or post.last
    price = better_price(is_buy, price, best_limit(post, is_buy))
    target = order.name, BUILT_IN_SPECIALIST, post.symbol, order.member.name
    return Execute(*target, price) if order.reaches(price) else Book(*target)


def _new_quote(post: Post, autoex: AutoExState) -> Quote | None:
    """Return a new quote, or None if the current one should stand.

    The quote is a tick either side of the last sale, which is first brought within the BBO and the
    book's best limits. A better limit on the book is quoted instead. An unchanged quote is sent
    again after the crowd has traded, to restore the crowd's quantity.
    """
    bids = [best_limit(post, True), best_away_price(post, True)]
    asks = [price for price in (best_limit(post, False), best_away_price(post, False)) if price]
    center = max([*bids, min([post.last, *asks])])
    bid = max(add_ticks(min([center, *asks]), -1), best_limit(post, True))
    ask = better_price(False, add_ticks(center, 1), best_limit(post, False))
    size = max(1, QUOTE_SHARES // post.lot) * post.lot
    if bid >= ask or ((autoex.bid.price, autoex.ask.price) == (bid, ask) and not autoex.trades):
        return None
    return Quote(BUILT_IN_SPECIALIST, post.symbol, ((size, bid),), ((size, ask),))
