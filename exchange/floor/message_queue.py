"""The message queue, which holds what arrives during a pair-off (Rules 108 and 128A-AEMI)."""

from exchange.floor.pair_off_price import find_pair_off_price
from exchange.floor.pair_off_size import size_pair_off
from exchange.floor.priority import allocate_pair_off, book_interest
from exchange.model.orders import stamp_of
from exchange.model.prices import PRICE_MAX
from exchange.state.post import Post
from exchange.state.states import TRANSITIONS
from exchange.trading.cancel_replace import apply_queued_change, take_queued_changes
from exchange.trading.execution import trade
from exchange.trading.order_lifecycle import release_hold, rest_or_expire
from exchange.trading.order_types import stops
from exchange.trading.placing import place_now
from exchange.trading.quotes.apq import mark_not_firm
from exchange.trading.quotes.member_quotes import apply_queued_quote
from exchange.trading.routing.protection import is_protection_active


def start(post: Post, price: int) -> None:
    """Begin a pair-off: mark the APQ non-firm, and queue incoming orders from now on.

    The pair-off lapses unless it is completed within `pair_off_time` (three seconds by default). In
    the closing state, which already counts as a pair-off, only `price` is recorded.
    """
    post.queue.price = price
    if not post.state.is_pairing:
        post.change_state("start", post.reason)
        post.set_timer("lapse", post.settings.pair_off_time_ns)
        mark_not_firm(post, "U")


def call_off_pair_off(post: Post) -> None:
    """Call off the pair-off, if one is under way, and move its queue to the book."""
    if "lapse" in TRANSITIONS[post.state]:
        post.change_state("lapse", post.reason)
        if post.reason == "unusual":
            mark_not_firm(post, "N")
    drain(post)


def drain(post: Post) -> set[int]:
    """Empty the queue without trading, and return the ids of the orders that it gave the book.

    Cancels and replaces go first, then the queued orders in time order, then the quotes. A queued
    stop order is elected if the pair-off has reached its price meanwhile.
    """
    queue = post.queue
    queue.price = 0
    for change in take_queued_changes(post):
        apply_queued_change(post, change)
    for order in sorted(queue.orders.values(), key=stamp_of):
        release_hold(order)
        place_now(post, order)
        stops.elect_if_reached(post, order)
    booked = _rest_waiting_orders(post)
    quotes = list(queue.quotes.values())
    queue.quotes.clear()
    for quote in quotes:
        apply_queued_quote(post, quote)
        booked |= _rest_waiting_orders(post)
    return booked


def pair_off_queue(post: Post, price: int) -> set[int]:
    """Move the queue to the book, and trade what then matches in one print.

    Return the ids of the orders that the queue gave the book.

    The print is at `price` or, if that would trade through a protected quote, at the best price
    that would not. An empty queue causes no trade.
    """
    started_ns = post.state_since_ns
    booked = drain(post)
    if not booked:
        return booked
    low, high = 1, PRICE_MAX
    if is_protection_active(post):
        low, high = post.away_bids.best_price() or low, post.away_asks.best_price() or high
    if not low <= price <= high:
        price = find_pair_off_price(post, price, low, high)
    buys, sells = (book_interest(post, is_buy, price)._replace(must=0) for is_buy in (True, False))
    size = size_pair_off(post, price, buys, sells)
    if size.qty:
        # End the joining windows: queued orders are not on parity with those already resting.
        post.bids.window_ends_ns = post.asks.window_ends_ns = started_ns
        bought, sold = allocate_pair_off(post, size)
        trade(post, price, bought, sold, "auction")
    return booked


def _rest_waiting_orders(post: Post) -> set[int]:
    """Rest the orders in `post.waiting` without letting them aggress, and return their ids."""
    booked = set()
    while post.waiting:
        order = post.waiting.popleft()
        if order.is_live() and order.held_in is None:
            rest_or_expire(post, order)
            booked.add(order.id)
    return booked
