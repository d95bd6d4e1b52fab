"""The close under price-time rules: one auction of the book and the on-close orders together."""

from exchange.day.close import move_to_closed
from exchange.floor.pair_off import default_pair_off_price, pair_off_book
from exchange.model.events import OfficialClose
from exchange.model.orders import stamp_of
from exchange.model.prices import QTY_MAX
from exchange.state.post import Post
from exchange.trading.order_lifecycle import release_hold, rest_or_expire
from exchange.trading.order_types import odd_lots
from exchange.trading.order_types.on_close import on_close_orders


def run_closing_auction(post: Post) -> None:
    """Trade all that can trade at the default price, in one print, and close the symbol.

    The on-close orders join the book at the times at which they were entered. None is left there
    when the command ends, so market data never shows them.
    """
    orders = sorted(on_close_orders(post, "close"), key=stamp_of)
    for order in orders:
        release_hold(order)
        rest_or_expire(post, order)
    price = default_pair_off_price(post)
    has_traded = pair_off_book(post, price, "closing")
    odd_lots.elect(post, post.last, QTY_MAX, only_market=not orders)
    if has_traded and post.settings.kind == "utp":
        post.emit(OfficialClose(post.ledger.now_ns, post.symbol, price))
    move_to_closed(post, "none")
