"""An aggressing order takes the best price, here or away, again and again (Rule 128A-AEMI)."""

from exchange.book.level import Level
from exchange.book.parity import Share, allocate, total
from exchange.model.orders import Order
from exchange.model.terms import Reason
from exchange.trading.execution import trade
from exchange.trading.filing import end, file
from exchange.trading.post import Post
from exchange.trading.protection import better_quote, protected_quote, route
from exchange.trading.tolerances import disable_auto_ex, spread_tolerance


def aggress(post: Post, order: Order) -> None:
    """Trade what can trade, then rest or expire the balance."""
    if not post.state.auto_ex:
        file(post, order)
        return
    breach = _sweep(post, order)
    if breach == "none" and order.is_market() and order.unfiled() and not order.is_immediate():
        end(post, order, "unfilled_market")
    else:
        file(post, order)
    if breach != "none":
        disable_auto_ex(post, order, breach)


def _sweep(post: Post, order: Order) -> Reason:
    """Returns the tolerance that stopped the order, if one did."""
    book = post.side(not order.is_buy)
    first_price = 0
    tolerance = 0
    while order.unfiled():
        level: Level | None = book.best
        if level is not None and not order.reaches(level.price):
            level = None
        # At equal prices this book trades first.
        quote = (
            protected_quote(post, order)
            if level is None
            else better_quote(post, order, level.price)
        )
        if quote is not None:
            if order.is_immediate():
                break
            if tolerance and abs(quote.price - first_price) > tolerance:
                return "spread"
            route(post, order, quote, order.unfiled())
        elif level is None:
            stranded = order.is_market() and (first_price > 0 or not order.is_immediate())
            return "spread" if stranded and post.tolerances else "none"
        else:
            price = level.price
            if tolerance and abs(price - first_price) > tolerance:
                return "spread"
            shares = allocate(level, order.unfiled())
            qty = total(shares)
            if order.tif == "fok" and qty < order.unfiled():
                break
            trade(post, price, [Share(order, qty, "aggressor")], shares, "regular")
            if not first_price:
                first_price = price
                tolerance = spread_tolerance(post, price) if post.tolerances else 0
            elif tolerance and abs(price - first_price) == tolerance:
                return "spread"
    return "none"
