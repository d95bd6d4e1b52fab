"""A pair-off: one price for everything that can trade (Rule 128B-AEMI)."""

from exchange.book.parity import total
from exchange.book.side import BookSide
from exchange.floor.book_walks import market_orders, market_price_of, specialists_orders_reaching
from exchange.floor.exposure import active_crowd, trade_with_exposure
from exchange.floor.message_queue import pair_off_queue
from exchange.floor.pair_off_price import default_price
from exchange.floor.priority import claims, may_trade, must_trade
from exchange.floor.routing import route_for_the_book, route_for_the_crowd
from exchange.model.terms import SaleCondition
from exchange.state.post import Post
from exchange.trading.order_lifecycle import end
from exchange.trading.tolerances import enable_auto_ex


def book_price(post: Post) -> int:
    return default_price(post, post.last)


def pair_off_imbalance(post: Post, price: int) -> None:
    price = price or book_price(post)
    route_for_the_book(post, price)
    pair_off_book(post, price, "auction")
    finish(post, price)


def pair_off_book(post: Post, price: int, condition: SaleCondition) -> bool:
    """Returns whether it traded. With no specialist, market shares left over are cancelled."""
    buys, sells = may_trade(post, True, price), may_trade(post, False, price)
    heavy = buys > sells
    qty = max(min(buys, sells), must_trade(post, heavy, price))
    makers = claims(post, not heavy, price, qty, electing=qty)
    if post.specialist is None:
        qty = total(makers)
    crowd = active_crowd(post, not heavy) if total(makers) < qty else []
    if qty and condition == "auction":
        route_for_the_crowd(post, not heavy, price)
    trade_with_exposure(post, price, claims(post, heavy, price, qty), makers, condition, crowd)
    for order in market_orders(post.side(heavy)):
        end(post, order, "unfilled_market")
    return qty > 0


def finish(post: Post, price: int) -> None:
    pair_off_queue(post, price)
    # The specialist's orders need not have traded, so they may be left marketable.
    for side in (post.bids, post.asks):
        for order in specialists_orders_reaching(side, _marketable_from(post, side)):
            post.unswept[order.id] = order
    enable_auto_ex(post)


def _marketable_from(post: Post, side: BookSide) -> int:
    """The worst limit with which an order of this side reaches the book or another market."""
    prices = [market_price_of(side)]
    if (contra := post.side(not side.is_buy).best) is not None:
        prices.append(contra.price)
    if away := post.away(not side.is_buy).best_price():
        prices.append(away)
    return min(prices, key=side.rank)
