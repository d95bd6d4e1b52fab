"""The built-in specialist (`specialist=auto`) under Auto-Ex 2004.

It keeps no state, and acts through the commands that a member would send. Its position's limit and
the price that it asks for size are those of AEMI's built-in specialist
(`floor/specialist_capital.py`). This market has no gapped quote, so market shares that find nobody
are cancelled as soon as their order is worked.
"""

from exchange.autoex2004.manual_execution import best_market_price, executable_qty
from exchange.autoex2004.state import AutoExState, best_away_price, best_limit
from exchange.book.walks import levels_reaching
from exchange.day.close import market_like_excess
from exchange.floor.pair_off_price import furthest_price
from exchange.floor.priority import book_interest
from exchange.floor.specialist_capital import (
    exposure_room,
    exposure_room_at,
    position_room,
    price_for_imbalance,
)
from exchange.model.commands import Book, Command, Execute, PairOff, Quote
from exchange.model.orders import Order
from exchange.model.settings import BUILT_IN_SPECIALIST
from exchange.model.times import MILLISECOND
from exchange.simulation import specialist
from exchange.state.post import Post
from exchange.state.states import UNUSUAL
from exchange.trading.auto_ex import locks_book
from exchange.trading.hours_of_2004 import is_outside_hours
from exchange.trading.quotes.apq import better_price

QUOTE_SHARES = 5_000
# How long before the close it moves its quote to the price that it asks for the closing imbalance.
CLOSING_QUOTE_NS = MILLISECOND


def next_command(post: Post, autoex: AutoExState) -> Command | None:
    """Return what the built-in specialist does now, or None.

    It keeps its quote current, and works a held order once that is `DELIBERATION_NS` old, in
    unusual conditions too. Openings and closes are left to AEMI's built-in specialist.
    """
    if post.state.phase != "open" or (post.state.due != "none" and post.state is not UNUSUAL):
        return specialist.next_command(post)
    is_closing = is_outside_hours(post) and specialist.is_due_else_set_timer(
        post, post.closes_ns() - CLOSING_QUOTE_NS
    )
    if (is_closing or not post.queue.is_paused) and (quote := _new_quote(post, autoex, is_closing)):
        return quote
    if post.queue.is_paused:
        return None
    oldest = autoex.held.oldest() or autoex.held.market_all_or_none()
    if oldest is None or not specialist.is_due_else_set_timer(
        post, oldest.arrived_ns + specialist.DELIBERATION_NS
    ):
        return None
    order = autoex.held.oldest_workable() or autoex.held.market_all_or_none()
    return None if order is None else _work(post, autoex, order)


def _work(post: Post, autoex: AutoExState, order: Order) -> Command:
    """Return the command that works a held order.

    Orders on both sides are paired off. An order with nothing against it is executed once, as far
    as its limit allows. What is then left of a limit order is booked.
    """
    is_buy = order.is_buy
    pair_off = PairOff(BUILT_IN_SPECIALIST, post.symbol)
    # No command can name a level of a trader's quote, so only a pair-off can work one.
    if order.type == "quote" or autoex.held.has_divisible(not is_buy):
        return pair_off
    if post.is_locked_or_crossed():
        return pair_off
    target = order.name, BUILT_IN_SPECIALIST, post.symbol, order.member.name
    best = _best_price(post, autoex, is_buy)
    if order.is_market():
        return Execute(*target, _price_for_size(post, order, best))
    if order.reaches(best) and not _was_just_executed(post, order):
        price, qty = _terms_within_limit(post, autoex, order, best)
        if qty == order.round_lot_shares():
            return Execute(*target, price)
        if qty and order.type != "all_or_none":
            return Execute(*target, price, qty)
    return pair_off if order.type != "all_or_none" and locks_book(post, order) else Book(*target)


def _best_price(post: Post, autoex: AutoExState, is_buy: bool) -> int:
    """Return the best price in any market for a small order, or the last sale if there is none.

    It is never through the book on the order's own side, and no stray order sets it.
    """
    price = best_market_price(post, autoex, not is_buy)
    rank = post.side(is_buy).rank
    is_quoted = price in (autoex.side(not is_buy).price, best_away_price(post, not is_buy))
    if not price or (not is_quoted and rank(price) > rank(furthest_price(post, post.last, is_buy))):
        price = post.last
    return better_price(is_buy, price, best_limit(post, is_buy))


def _price_for_size(post: Post, order: Order, best: int) -> int:
    """Return the price, from `best` on, at which the book and the specialist take a whole order.

    If the specialist's position has no room for it, the price goes on into the book, as far as a
    pair-off's would.
    """
    is_buy, qty = order.is_buy, order.round_lot_shares()
    sign = 1 if is_buy else -1

    def excess_at(price: int) -> int:
        return sign * max(0, qty - book_interest(post, not is_buy, price).total())

    price = price_for_imbalance(post, post.ticks.add(best, -sign), best, excess_at)
    lacking = qty - exposure_room(post, not is_buy)
    if lacking > 0:
        for level in levels_reaching(post.side(not is_buy), furthest_price(post, best, is_buy)):
            price = better_price(is_buy, price, level.price)
            lacking -= level.size
            if lacking <= 0:
                break
    return price


def _terms_within_limit(
    post: Post, autoex: AutoExState, order: Order, best: int
) -> tuple[int, int]:
    """Return the price and the shares at which to execute a limit order that reaches `best`.

    If the price for its size is beyond its limit, the specialist takes what that limit pays for,
    and at least the size of its quote.
    """
    price = _price_for_size(post, order, best)
    if order.reaches(price):
        return price, min(order.round_lot_shares(), executable_qty(post, order, price))
    price, is_buy = order.limit, not order.is_buy
    wanted = max(exposure_room_at(post, is_buy, price), autoex.side(is_buy).size)
    qty = book_interest(post, is_buy, price).total() + min(wanted, exposure_room(post, is_buy))
    return price, min(order.round_lot_shares(), qty)


def _was_just_executed(post: Post, order: Order) -> bool:
    """Whether the last sale was an execution of the order in which the specialist took its part."""
    sale = post.ledger.sales.get(post.last_trade_id)
    if sale is None or not sale.parts or sale.time_ns <= order.arrived_ns:
        return False
    return sale.parts[0].order is order and sale.parts[-1].step == "exposure"


def _new_quote(post: Post, autoex: AutoExState, is_closing: bool) -> Quote | None:
    """Return a new quote, or None if the current one should stand.

    The quote is a tick either side of the last sale, which is first brought within the BBO and the
    book's best limits. A better limit on the book is quoted instead. Neither side is larger than
    the position has room for. An unchanged quote is sent again after the crowd has traded, to
    restore the crowd's quantity.
    """
    bids = [best_limit(post, True), best_away_price(post, True)]
    asks = [price for price in (best_limit(post, False), best_away_price(post, False)) if price]
    center = max([*bids, min([post.last, *asks])])
    bid = max(post.ticks.add(min([center, *asks]), -1), best_limit(post, True))
    ask = better_price(False, post.ticks.add(center, 1), best_limit(post, False))
    if bid >= ask or post.dealer().is_killed:
        return None
    if is_closing:
        bid, ask = _closing_price(post, True, bid), _closing_price(post, False, ask)
    size = max(1, QUOTE_SHARES // post.lot) * post.lot
    wanted = [
        ((qty, price),) if (qty := min(size, position_room(post, is_buy))) else ()
        for is_buy, price in ((True, bid), (False, ask))
    ]
    standing = [
        ((side.size, side.price),) if side.size else () for side in (autoex.bid, autoex.ask)
    ]
    if wanted == standing and not autoex.trades:
        return None
    return Quote(BUILT_IN_SPECIALIST, post.symbol, wanted[0], wanted[1])


def _closing_price(post: Post, is_buy: bool, quoted: int) -> int:
    """Return the bid or offer, from `quoted` on, at which it would take the closing imbalance."""
    sign = -1 if is_buy else 1

    def excess_at(price: int) -> int:
        held = sum(
            order.round_lot_shares() * (1 if order.is_buy else -1)
            for order in post.handed.values()
            if order.reaches(price)
        )
        return sign * max(0, sign * (market_like_excess(post, price) + held))

    return price_for_imbalance(post, post.ticks.add(quoted, -sign), quoted, excess_at)
