"""The three seconds of a pair-off, and the message queue (Rules 108 and 128A-AEMI)."""

from exchange.floor.pair_off_price import default_price
from exchange.floor.priority import claims, may_trade
from exchange.model.commands import CancelAll, Quote
from exchange.model.events import QuoteDropped
from exchange.model.prices import PRICE_MAX
from exchange.model.refusal import Refusal
from exchange.state.open_orders import orders_of
from exchange.state.post import Post
from exchange.state.states import NEXT
from exchange.trading.cancel_replace import cancel_all
from exchange.trading.execution import trade
from exchange.trading.order_lifecycle import file, unhold
from exchange.trading.placing import place_now
from exchange.trading.quotes.apq import mark_not_firm
from exchange.trading.quotes.member_quotes import quote_now
from exchange.trading.routing.protection import protects


def start(post: Post, price: int) -> None:
    post.queue.price = price
    if not post.state.is_pairing:
        post.move("start", post.reason)
        post.set_timer("lapse", post.settings.pair_off_time_ns)
        mark_not_firm(post, "U")


def lapse(post: Post) -> None:
    """Call off a pair-off, if one is under way. Its queue joins the book."""
    if "lapse" in NEXT[post.state]:
        post.move("lapse", post.reason)
        if post.reason == "unusual":
            mark_not_firm(post, "N")
    admit(post)


def admit(post: Post) -> bool:
    """File the queue without trading, and say whether it held anything."""
    queue = post.queue
    commands, orders = list(queue.commands.values()), list(queue.orders.values())
    # A mass cancel took the queued orders as it came, so those that are left came after it.
    later = set(queue.orders)
    queue.commands.clear()
    queue.price = 0
    for order in orders:
        unhold(order)
        place_now(post, order)
    _file_waiting(post)
    for command in commands:
        try:
            if isinstance(command, Quote):
                quote_now(post, command)
            elif isinstance(command, CancelAll):
                member = post.ledger.members.get(command.by)
                own = [] if member is None else orders_of(post, member, command.side)
                cancel_all(post, command, [order for order in own if order.id not in later])
        except Refusal as refusal:
            post.emit(QuoteDropped(post.ledger.now_ns, post.symbol, refusal.text))
        _file_waiting(post)
    return bool(commands or orders)


def pair_off_queue(post: Post, price: int) -> None:
    """At that price, or at the best one that trades through no protected quote."""
    started_ns = post.state_since_ns
    if not admit(post):
        return
    low, high = 1, PRICE_MAX
    if protects(post):
        low, high = post.away_bids.best_price() or low, post.away_asks.best_price() or high
    if not low <= price <= high:
        price = default_price(post, price, low, high)
    qty = min(may_trade(post, True, price), may_trade(post, False, price))
    if qty:
        # The queue is not in parity with the orders that were resting.
        post.bids.window_ends_ns = post.asks.window_ends_ns = started_ns
        trade(
            post, price, claims(post, True, price, qty), claims(post, False, price, qty), "auction"
        )


def _file_waiting(post: Post) -> None:
    while post.waiting:
        order = post.waiting.popleft()
        if order.is_live() and order.held_in is None:
            file(post, order)
