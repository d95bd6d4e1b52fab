"""Publishing the Amex Published Quote, or APQ (Rule 123-AEMI)."""

from exchange.model.events import Published
from exchange.model.terms import QuoteCondition
from exchange.state.post import Post


def publish(
    post: Post, bid: int, bid_size: int, ask: int, ask_size: int, condition: QuoteCondition
) -> bool:
    """Publish a quote if it differs from the current APQ, and return whether it did."""
    apq = post.apq
    if (
        bid_size == apq.bid_size
        and ask_size == apq.ask_size
        and bid == apq.bid
        and ask == apq.ask
        and condition == apq.condition
    ):
        return False
    apq.bid = bid
    apq.bid_size = bid_size
    apq.ask = ask
    apq.ask_size = ask_size
    apq.condition = condition
    post.emit(Published(post.ledger.now_ns, post.symbol, bid, bid_size, ask, ask_size, condition))
    return True


def publish_book(post: Post, condition: QuoteCondition) -> bool:
    """Publish the book's best bid and offer, and return whether the APQ changed."""
    bid = post.bids.best
    ask = post.asks.best
    return publish(
        post,
        0 if bid is None else bid.price,
        0 if bid is None else bid.size,
        0 if ask is None else ask.price,
        0 if ask is None else ask.size,
        condition,
    )


def mark_not_firm(post: Post, condition: QuoteCondition) -> None:
    """Publish the current APQ's prices and sizes under a non-firm condition."""
    apq = post.apq
    publish(post, apq.bid, apq.bid_size, apq.ask, apq.ask_size, condition)


def publish_non_firm(
    post: Post, is_buy: bool, price: int, size: int, contra_price: int, contra_size: int
) -> None:
    """Publish a quote with condition U, with `price` and `size` on the side `is_buy`."""
    if is_buy:
        publish(post, price, size, contra_price, contra_size, "U")
    else:
        publish(post, contra_price, contra_size, price, size, "U")


def national_best(post: Post, is_buy: bool) -> int:
    """Return the best automated bid or offer on any market (the NBBO), or 0.

    This book counts only while auto-ex is on, when its quote is firm.
    """
    level = post.side(is_buy).best if post.state.auto_ex else None
    return better_price(is_buy, 0 if level is None else level.price, post.away(is_buy).best_price())


def better_price(is_buy: bool, one: int, other: int) -> int:
    """Return the better of two bids or two offers, where 0 means no price."""
    return max(one, other) if is_buy or not one or not other else min(one, other)
