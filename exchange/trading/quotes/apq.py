"""Publishing the Amex Published Quote (Rule 123-AEMI)."""

from exchange.model.hot_types import PUBLISHED
from exchange.model.terms import QuoteCondition
from exchange.state.post import Post


def publish(
    post: Post, bid: int, bid_size: int, ask: int, ask_size: int, condition: QuoteCondition
) -> bool:
    """Returns whether the quote has changed."""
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
    post.emit(PUBLISHED(post.ledger.now_ns, post.symbol, bid, bid_size, ask, ask_size, condition))
    return True


def publish_book(post: Post, condition: QuoteCondition) -> bool:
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
    """The quote stands as it is."""
    apq = post.apq
    publish(post, apq.bid, apq.bid_size, apq.ask, apq.ask_size, condition)


def publish_non_firm(
    post: Post, is_buy: bool, price: int, size: int, contra_price: int, contra_size: int
) -> None:
    if is_buy:
        publish(post, price, size, contra_price, contra_size, "U")
    else:
        publish(post, contra_price, contra_size, price, size, "U")


def national_best(post: Post, is_buy: bool) -> int:
    """One side of the automated NBBO, or 0. The book counts only while its quote is firm."""
    level = post.side(is_buy).best if post.state.auto_ex else None
    return better_price(is_buy, 0 if level is None else level.price, post.away(is_buy).best_price())


def better_price(is_buy: bool, one: int, other: int) -> int:
    """The better bid or offer, where 0 is none."""
    return max(one, other) if is_buy or not one or not other else min(one, other)
