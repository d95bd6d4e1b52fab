"""The built-in specialist, under these rules."""

from exchange.autoex2004.manual_execution import market_price
from exchange.autoex2004.state import Desk, best_elsewhere, best_limit
from exchange.model.commands import Book, Command, Execute, PairOff, Quote
from exchange.model.prices import add_ticks
from exchange.model.settings import BUILT_IN_SPECIALIST
from exchange.simulation import specialist
from exchange.state.post import Post
from exchange.trading.quotes.apq import better_price

QUOTE_SHARES = 5_000


def next_command(post: Post, desk: Desk) -> Command | None:
    if post.state.phase != "open" or post.state.due != "none":
        return specialist.next_command(post)
    if desk.is_paused:
        return None
    if quote := _quote(post, desk):
        return quote
    oldest = desk.held.oldest()
    if oldest and specialist.is_time(post, oldest.arrived_ns + specialist.DELIBERATION_NS):
        return _work(post, desk)
    return None


def _work(post: Post, desk: Desk) -> Command | None:
    """It pairs off orders on both sides, and executes a lone side at the best price anywhere."""
    order = desk.held.oldest_workable()
    if order is None:
        return None
    is_buy = order.is_buy
    is_two_sided = desk.held.has_divisible(not is_buy)
    # No command can name a level of a trader's quote.
    if is_two_sided or post.is_locked_or_crossed() or order.type == "quote":
        return PairOff(BUILT_IN_SPECIALIST, post.symbol)
    price = market_price(post, desk, not is_buy) or post.last
    price = better_price(is_buy, price, best_limit(post, is_buy))
    names = order.name, BUILT_IN_SPECIALIST, post.symbol, order.member.name
    return Execute(*names, price) if order.reaches(price) else Book(*names)


def _quote(post: Post, desk: Desk) -> Quote | None:
    """A tick either side of the last sale, or the book's better price, and within the BBO."""
    bids = [best_limit(post, True), best_elsewhere(post, True)]
    asks = [price for price in (best_limit(post, False), best_elsewhere(post, False)) if price]
    view = max([*bids, min([post.last, *asks])])
    bid = max(add_ticks(min([view, *asks]), -1), best_limit(post, True))
    ask = better_price(False, add_ticks(view, 1), best_limit(post, False))
    size = max(1, QUOTE_SHARES // post.lot) * post.lot
    if bid >= ask or ((desk.bid.price, desk.ask.price) == (bid, ask) and not desk.trades):
        return None
    return Quote(BUILT_IN_SPECIALIST, post.symbol, ((size, bid),), ((size, ask),))
