"""The message queue, which holds what arrives during a pair-off (Rules 108 and 128A-AEMI)."""

from exchange.floor.pair_off_price import find_pair_off_price
from exchange.floor.priority import allocate_in_priority, may_trade_qty
from exchange.model.commands import CancelAll, Quote
from exchange.model.events import QuoteDropped
from exchange.model.prices import PRICE_MAX
from exchange.model.refusal import Refusal
from exchange.state.open_orders import orders_of
from exchange.state.post import Post
from exchange.state.states import TRANSITIONS
from exchange.trading.cancel_replace import cancel_all
from exchange.trading.execution import trade
from exchange.trading.order_lifecycle import release_hold, rest_or_expire
from exchange.trading.placing import place_now
from exchange.trading.quotes.apq import mark_not_firm
from exchange.trading.quotes.member_quotes import quote_now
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


def drain(post: Post) -> bool:
    """Empty the queue without trading, and return whether it held anything.

    The queued orders are placed first, and then the queued quotes and mass cancels are applied.
    """
    queue = post.queue
    commands, orders = list(queue.commands.values()), list(queue.orders.values())
    # A mass cancel removes queued orders on arrival, so any still queued were sent after it.
    queued_ids = set(queue.orders)
    queue.commands.clear()
    queue.price = 0
    for order in orders:
        release_hold(order)
        place_now(post, order)
    _rest_waiting_orders(post)
    for command in commands:
        try:
            if isinstance(command, Quote):
                quote_now(post, command)
            elif isinstance(command, CancelAll):
                member = post.ledger.members.get(command.by)
                open_orders = [] if member is None else orders_of(post, member, command.side)
                cancel_all(
                    post, command, [order for order in open_orders if order.id not in queued_ids]
                )
        except Refusal as refusal:
            post.emit(QuoteDropped(post.ledger.now_ns, post.symbol, refusal.text))
        _rest_waiting_orders(post)
    return bool(commands or orders)


def pair_off_queue(post: Post, price: int) -> None:
    """Move the queue to the book, and trade the shares that then match in one print.

    The print is at `price` or, if that would trade through a protected quote, at the best price
    that would not. An empty queue causes no trade.
    """
    started_ns = post.state_since_ns
    if not drain(post):
        return
    low, high = 1, PRICE_MAX
    if is_protection_active(post):
        low, high = post.away_bids.best_price() or low, post.away_asks.best_price() or high
    if not low <= price <= high:
        price = find_pair_off_price(post, price, low, high)
    qty = min(may_trade_qty(post, True, price), may_trade_qty(post, False, price))
    if qty:
        # End the joining windows: queued orders are not on parity with those already resting.
        post.bids.window_ends_ns = post.asks.window_ends_ns = started_ns
        trade(
            post,
            price,
            allocate_in_priority(post, True, price, qty),
            allocate_in_priority(post, False, price, qty),
            "auction",
        )


def _rest_waiting_orders(post: Post) -> None:
    """Rest the orders in `post.waiting` on the book, without letting them aggress."""
    while post.waiting:
        order = post.waiting.popleft()
        if order.is_live() and order.held_in is None:
            rest_or_expire(post, order)
