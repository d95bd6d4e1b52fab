"""Checks of what a specialist, Floor Broker or Registered Trader may do in a symbol."""

from exchange.model.orders import Member, Order
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.quotes.quote_levels import quoted_levels


def quoting_member(post: Post, by: str, is_quoting: bool) -> Member:
    """Return the member that a quote is for, or refuse one that may not quote.

    The operator, whose `by` is empty, quotes for the specialist. `is_quoting` is False for a
    withdrawal, which a Registered Trader may always make. Where there is no floor, any member may
    quote.
    """
    member = post.ledger.member(by) if by else post.market_maker
    if member is None:
        raise Refusal("not_permitted", f"{post.symbol} has no specialist to quote")
    if not post.has_floor:
        return member
    if member.role != "trader":
        if member is not post.specialist:
            raise Refusal(
                "not_permitted",
                f"Only {post.symbol}'s specialist and Registered Traders quote (Rule 123-AEMI)",
            )
    elif is_quoting:
        check_trader(post)
        check_in_crowd(post, member)
        if post.traders_orders.get(by):
            raise Refusal(
                "not_permitted",
                "A Registered Trader with an order on the book may not quote; cancel the order "
                "(Rule 157-AEMI)",
            )
    return member


def check_trader(post: Post) -> None:
    """Refuse a Registered Trader's request unless the symbol is an ETF."""
    if not post.is_etf:
        raise Refusal("not_permitted", "Registered Traders work in ETFs only (Rule 110-AEMI)")


def check_not_quoting(post: Post, trader: Member) -> None:
    """Refuse a Registered Trader's resting order while it has a quote or an auto-quote."""
    levels = post.quotes.get(trader.name, [])
    if trader.name in post.pegs or any(order.is_live() for order in levels):
        raise Refusal(
            "not_permitted",
            "A Registered Trader who is quoting may keep no order on the book; withdraw the quote, "
            "or send an IOC, hit-or-take or PPI order (Rule 157-AEMI)",
        )


def may_trade_in_crowd(post: Post, member: Member) -> bool:
    """Whether a member may take part in crowd trades. A trader must quote both sides for that."""
    if member.role != "trader":
        return True
    return bool(quoted_levels(post, member, True) and quoted_levels(post, member, False))


def note_traders_order(post: Post, order: Order) -> None:
    """Record a live order that keeps its Registered Trader from quoting."""
    post.traders_orders.setdefault(order.member.name, {})[order.id] = order


def check_broker(member: Member, what: str, rule: str) -> None:
    """Refuse `what` unless the member is a Floor Broker, citing the rule with that number."""
    if member.role != "broker":
        raise Refusal("not_permitted", f"Only a Floor Broker may enter {what} (Rule {rule}-AEMI)")


def check_in_crowd(post: Post, member: Member) -> None:
    if member.name in post.absent:
        raise Refusal(
            "not_permitted",
            f"{member.name} has left the crowd in {post.symbol}; enter it, or send a public order "
            "(Rule 123-AEMI)",
        )
