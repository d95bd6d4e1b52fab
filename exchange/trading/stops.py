"""Stop and stop limit orders (Rules 131 and 154-AEMI)."""

from exchange.model.events import Elected
from exchange.model.orders import MARKET_BUY, MARKET_SELL, Order, stamp_of
from exchange.model.prices import format_price
from exchange.model.refusal import Refusal
from exchange.trading.checks import check_price
from exchange.trading.filing import hold, unhold
from exchange.trading.post import Post


def check_stop(post: Post, is_buy: bool, stop: int) -> None:
    check_price(stop)
    if is_reached(is_buy, stop, post.last):
        raise Refusal(
            "invalid",
            f"The stop is too marketable: put it {'above' if is_buy else 'below'} the last sale, "
            f"{format_price(post.last)} (Rule 131-AEMI)",
        )


def is_reached(is_buy: bool, stop: int, price: int) -> bool:
    return price >= stop if is_buy else price <= stop


def hold_stop(post: Post, order: Order) -> None:
    hold(order, post.stops.orders)
    _bound(post, order)


def elect(post: Post, buy_price: int, sell_price: int) -> None:
    """Elect the buy stops that the one price reaches, and the sell stops that the other does."""
    stops = post.stops
    if buy_price < stops.lowest_buy and sell_price > stops.highest_sell:
        return
    stops.lowest_buy, stops.highest_sell = MARKET_BUY, MARKET_SELL
    for order in list(stops.orders.values()):
        if is_reached(order.is_buy, order.stop, buy_price if order.is_buy else sell_price):
            unhold(order)
            hold(order, post.elected)
        else:
            _bound(post, order)
    # Those that one aggressing order elects enter oldest first, whichever price elected them.
    elected = sorted(post.elected.values(), key=stamp_of)
    post.elected.clear()
    post.elected.update({order.id: order for order in elected})


def elect_by_quote(post: Post) -> None:
    """In an ETF the published quote elects too."""
    elect(post, post.apq.bid, post.apq.ask or MARKET_BUY)


def enter(post: Post, order: Order) -> None:
    """An elected order is a market or limit order from now on."""
    unhold(order)
    order.stop = 0
    order.was_stop = True
    post.restamp(order)
    post.emit(Elected(post.ledger.now_ns, post.symbol, order.state()))


def _bound(post: Post, order: Order) -> None:
    stops = post.stops
    if order.is_buy:
        stops.lowest_buy = min(stops.lowest_buy, order.stop)
    else:
        stops.highest_sell = max(stops.highest_sell, order.stop)
