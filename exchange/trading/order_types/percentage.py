"""Percentage orders, and their election (Rules 131-AEMI(m) and 154-AEMI(j))."""

from exchange.book.parity import Share
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.checks import check_round_lots


def check_percentage(post: Post, qty: int, price: int, is_plain: bool, is_customer: bool) -> None:
    if not post.settings.percentage_orders:
        raise Refusal(
            "not_permitted", f"Percentage orders are banned in {post.symbol} (Rule 154-AEMI(j))"
        )
    check_round_lots(post, "A percentage order", qty)
    if not price or not is_plain:
        raise Refusal(
            "invalid",
            "A percentage order is a public day order with a limit, and no stop or reserve "
            "(Rule 131-AEMI(m))",
        )
    if post.is_etf and not is_customer:
        raise Refusal(
            "not_permitted", "In an ETF a percentage order is a customer's (Rule 131-AEMI(m))"
        )


def elected(post: Post, is_buy: bool, price: int, traded: int, left: int) -> list[Share]:
    """A trade elects as many shares of each as traded. They fill what is left, in time order."""
    shares: list[Share] = []
    watch = post.watches.percentages
    if not traded or not left or not watch.may_reach(is_buy, price):
        return shares
    for order in watch.reached(is_buy, price):
        qty = min(traded, left, order.unfiled())
        if qty:
            shares.append(Share(order, qty, "percentage"))
            left -= qty
        if not left:
            break
    return shares
