"""The specialist's destabilizing trades (Rule 170-AEMI, Commentaries .01 and .02).

The rule applies only when the specialist aggresses in a listed stock. Resting interest that others
trade with needs no approval. Electing a stop order needs approval on any tick (Rule 154-AEMI(c)).
"""

from exchange.model.commands import Approve
from exchange.model.orders import MARKET_BUY, MARKET_SELL
from exchange.model.refusal import Refusal
from exchange.model.terms import Side
from exchange.state.post import Post
from exchange.trading.order_types.stops import would_elect_stop
from exchange.trading.order_types.tick_sensitive import is_tick_sensitive, tick_bound


def approve(post: Post, command: Approve) -> None:
    """Record a Floor Official's approval, which covers one order, quote or trade."""
    post.has_approval = True


def is_destabilizing(post: Post, is_buy: bool, qty: int, price: int) -> bool:
    """Whether Rule 170-AEMI counts this specialist trade with the book as destabilizing.

    Such a trade needs a Floor Official's approval.
    """
    if post.settings.kind != "listed":
        return False
    if would_elect_stop(post, price):
        return True
    if price != post.last:
        return (price > post.last) == is_buy
    # On a zero tick, the trade is destabilizing only if it follows the last price change, adds to
    # the specialist's position, and takes all that the whole market displays.
    is_adding = post.position >= 0 if is_buy else post.position <= 0
    if post.plus_tick != is_buy or not is_adding or post.away(not is_buy).quotes:
        return False
    book = post.side(not is_buy)
    level = book.best
    while level is not None and qty >= level.size:
        qty -= level.size
        level = book.level_behind(level)
    return level is None


def needs_approval(post: Post, is_buy: bool, qty: int, limit: int) -> bool:
    """Whether a specialist's order would be destabilizing at any price that it reaches."""
    book = post.side(not is_buy)
    level = book.best if post.state.auto_ex else None
    while level is not None and qty > 0 and book.rank(level.price) >= book.rank(limit):
        if is_destabilizing(post, is_buy, qty, level.price):
            return True
        qty -= level.size + level.reserve
        level = book.level_behind(level)
    return False


def check_approval(post: Post) -> None:
    if not post.has_approval:
        raise Refusal(
            "not_permitted",
            "The specialist would trade on a destabilizing tick, or elect a stop; a Floor Official "
            "must `approve` first (Rules 170 and 154-AEMI(c))",
        )


def use_approval(post: Post) -> None:
    """Use up the Floor Official's approval, or refuse if there is none."""
    check_approval(post)
    post.has_approval = False


def use_approval_if_needed(post: Post, side: Side, qty: int, price: int) -> bool:
    """Use up the approval if the specialist's order needs one, and return whether it did.

    An order that needs one and has none is refused. A `price` of 0 is a market order.
    """
    is_buy = side == "buy" or side == "buy_minus"
    limit = price or (MARKET_BUY if is_buy else MARKET_SELL)
    if is_tick_sensitive(post, side):
        limit = min(limit, tick_bound(post, is_buy), key=post.side(is_buy).rank)
    if not needs_approval(post, is_buy, qty, limit):
        return False
    use_approval(post)
    return True
