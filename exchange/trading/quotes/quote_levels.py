"""The price levels of a member's quote. Each level is an `Order` of type "quote"."""

from exchange.model.orders import Member, Order
from exchange.state.post import Post
from exchange.trading.order_lifecycle import accept


def quoted_levels(post: Post, member: Member, is_buy: bool) -> list[Order]:
    """Return the levels of one side of a member's quote that have shares here, best first."""
    levels = post.quotes.get(member.name, [])
    side = [order for order in levels if order.is_buy == is_buy and order.shares_here()]
    return sorted(side, key=_price_of, reverse=is_buy)


def add_level(post: Post, member: Member, name: str, is_buy: bool, qty: int, price: int) -> Order:
    """Create, accept and return a new level of a member's quote. The caller puts it on the book."""
    order = post.new_order(member, name, "buy" if is_buy else "sell", qty, price)
    order.type = "quote"
    order.crowd = post.has_floor and not order.specialist
    post.quotes[member.name].append(order)
    member.quoted_in.add(post.symbol)
    accept(post, order)
    return order


def best_of_others(post: Post, member: Member, is_buy: bool) -> int:
    """Return the book's best price on one side without the member's own quote, or 0."""
    side = post.side(is_buy)
    level = side.best
    while level is not None:
        order = level.first
        if level.count > 1 or order is None or order.member is not member or order.type != "quote":
            return level.price
        level = side.level_behind(level)
    return 0


def _price_of(order: Order) -> int:
    return order.price
