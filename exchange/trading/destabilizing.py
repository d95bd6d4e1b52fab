"""The specialist's trades that push the price (Rule 170-AEMI, Commentaries .01 and .02).

Only its aggressing orders in listed stocks are held to this. A resting quote that is hit, and a PPI
order, need no approval. Electing a stop order needs it on any tick (Rule 154-AEMI(c)).
"""

from exchange.model.commands import Approve
from exchange.model.refusal import Refusal
from exchange.state.post import Post
from exchange.trading.order_types.stops import any_reached


def approve(post: Post, command: Approve) -> None:
    post.has_approval = True


def is_destabilizing(post: Post, is_buy: bool, qty: int, price: int) -> bool:
    """Whether the specialist's taking so many shares from the book at this price would be."""
    if post.settings.kind != "listed":
        return False
    if any_reached(post, price):
        return True
    if price != post.last:
        return (price > post.last) == is_buy
    # On a zero tick: adding to its position by taking all that the whole market shows.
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
    """Whether an order of the specialist's would be, at any price that it reaches."""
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
    check_approval(post)
    post.has_approval = False
