"""Stop and stop limit orders (Rules 131 and 154-AEMI)."""

from heapq import heappop, heappush

from exchange.model.events import Elected
from exchange.model.orders import MARKET_BUY, Order
from exchange.model.prices import format_price
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.checks import check_price
from exchange.trading.order_lifecycle import hold, unhold
from exchange.trading.order_types.tick_sensitive import catch_up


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
    post.watches.stops.add(order, order.stop)


def any_reached(post: Post, price: int) -> bool:
    """Whether a trade at this price would elect a stop order."""
    watch = post.watches.stops
    for is_buy in (True, False):
        if watch.may_reach(is_buy, price) and next(watch.reached(is_buy, price), None) is not None:
            return True
    return False


def elect(post: Post, buy_price: int, sell_price: int) -> None:
    """Elect the buy stops that the one price reaches, and the sell stops that the other does."""
    _elect_side(post, True, buy_price)
    _elect_side(post, False, sell_price)


def _elect_side(post: Post, is_buy: bool, price: int) -> None:
    watches = post.watches
    if watches.stops.may_reach(is_buy, price):
        for order in watches.stops.reached(is_buy, price):
            unhold(order)
            hold(order, post.elected)
            heappush(watches.elected, (order.stamp, order.id))


def elect_by_quote(post: Post) -> None:
    """In an ETF the published quote elects too."""
    elect(post, post.apq.bid, post.apq.ask or MARKET_BUY)


def enter_next(post: Post) -> Order:
    """Make the oldest elected order a market or limit order, whichever price elected it."""
    while True:
        stamp, number = heappop(post.watches.elected)
        order = post.elected.get(number)
        if order is not None and order.stamp == stamp:
            break
    unhold(order)
    order.stop = 0
    order.was_stop = True
    catch_up(post, order)
    post.restamp(order)
    post.emit(Elected(post.ledger.now_ns, post.symbol, order.state()))
    return order
