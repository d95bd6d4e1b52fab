"""The pair-off that ends an imbalance: one price for everything (Rule 128B-AEMI)."""

from exchange.book.parity import Share, total
from exchange.floor.pricing import default_price
from exchange.model.commands import PairOff
from exchange.model.orders import Order
from exchange.trading.checks import check_price, check_specialist
from exchange.trading.execution import trade
from exchange.trading.filing import end
from exchange.trading.post import Post
from exchange.trading.protection import better_quote, route
from exchange.trading.tolerances import enable_auto_ex


def pair_off(post: Post, command: PairOff) -> None:
    check_specialist(post, command.by)
    if command.price:
        check_price(command.price)
    price = command.price or default_price(post.bids.orders() + post.asks.orders(), post.last)
    for is_buy in (True, False):
        for order in _eligible(post, is_buy, price):
            while order.resting and (quote := better_quote(post, order, price)):
                route(post, order, quote, order.resting)
    buys, sells = (sum(o.resting for o in _eligible(post, b, price)) for b in (True, False))
    heavy = buys > sells
    paired = min(buys, sells)
    bound = sum(o.resting for o in _eligible(post, heavy, price) if _must_trade(o, price))
    exposure = max(0, bound - paired) if post.specialist else 0
    takers = _claims(post, heavy, price, paired + exposure)
    makers = _claims(post, not heavy, price, paired)
    if exposure:
        dealer = post.dealer_order(post.dealer(), "exposure", not heavy, exposure)
        makers.append(Share(dealer, exposure, "exposure"))
    if takers:
        trade(post, price, takers, makers, "auction")
    for order in _eligible(post, heavy, price):
        if order.is_market():
            end(post, order, "unfilled_market")
    enable_auto_ex(post)


def _eligible(post: Post, is_buy: bool, price: int) -> list[Order]:
    orders = [order for order in post.side(is_buy).orders() if order.reaches(price)]
    return sorted(orders, key=lambda order: order.specialist)


def _must_trade(order: Order, price: int) -> bool:
    return order.limit != price and not order.specialist


def _claims(post: Post, is_buy: bool, price: int, qty: int) -> list[Share]:
    """Orders priced through, then those at the price, then the specialist."""
    side = post.side(is_buy)
    shares: list[Share] = []
    for level in side.levels():
        if side.rank(level.price) < side.rank(price):
            break
        for share in post.allocate(side, level, qty - total(shares), with_specialist=False):
            through = level.price != price
            shares.append(Share(share.order, share.qty, "must_trade", True) if through else share)
    for order in _eligible(post, is_buy, price):
        if order.specialist and (left := qty - total(shares)):
            shares.append(Share(order, min(left, order.resting), "specialist_last", True))
    return shares
