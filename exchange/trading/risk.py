"""Risk limits and self-trade prevention. A member's own are off unless it has set them."""

from typing import Final

from exchange.model.orders import Member, Order
from exchange.model.prices import POSITION_MAX, format_price
from exchange.model.refusal import Refusal
from exchange.model.settings import BUILT_IN_SPECIALIST
from exchange.state.open_orders import orders_of
from exchange.state.post import Post
from exchange.trading.order_lifecycle import end

# In one symbol. At QTY_MAX shares each, any sum of their sizes is below 2**53, which JSON can hold.
OPEN_ORDERS_MAX: Final = 5_000_000


def has_limits(post: Post, member: Member) -> bool:
    """Whether `check_risk` could refuse any order of this member's in this symbol."""
    return member.limits is not None or member.is_killed or abs(post.position) >= POSITION_MAX


def check_risk(post: Post, member: Member, is_buy: bool, qty: int, price: int) -> None:
    """Refuse an order that breaks a limit. A market order is valued at the last sale."""
    check_not_killed(member)
    _check_position(post, member, is_buy)
    limits = member.limits
    if limits is None:
        return
    if 0 < limits.order_size_max < qty:
        raise Refusal("limit", f"{qty} shares is over your limit of {limits.order_size_max}")
    if 0 < limits.order_value_max < qty * (price or post.last):
        most = format_price(limits.order_value_max)
        raise Refusal("limit", f"The order's value is over your limit of ${most}")
    through = (price - post.last if is_buy else post.last - price) if price else 0
    if limits.price_collar and through * 10_000 > post.last * limits.price_collar:
        raise Refusal(
            "limit",
            f"{format_price(price)} is more than your collar of {limits.price_collar / 100:g}% "
            f"through the last sale, {format_price(post.last)}",
        )


def _check_position(post: Post, member: Member, is_buy: bool) -> None:
    """Refuse what could add to the specialist's position once that is at `POSITION_MAX`.

    The built-in specialist's quote never aggresses, so only another's order could add to it.
    """
    if abs(post.position) < POSITION_MAX or member.name == BUILT_IN_SPECIALIST:
        return
    specialist_would_buy = is_buy == (member is post.specialist)
    if specialist_would_buy == (post.position > 0):
        raise Refusal(
            "limit",
            f"The specialist's position in {post.symbol} is at its limit of {POSITION_MAX} "
            f"shares; until it falls, you may only {'sell' if is_buy else 'buy'}",
        )


def check_not_killed(member: Member) -> None:
    if member.is_killed:
        raise Refusal("not_permitted", f"The kill switch is on for {member.name}; ask the operator")


def check_open_orders(member: Member) -> None:
    most = 0 if member.limits is None else member.limits.open_orders_max
    if 0 < most <= member.open_count:
        raise Refusal("limit", f"You have your limit of {most} open orders; cancel some")


def check_room(post: Post) -> None:
    """Refuse an order that may rest, once the symbol has `OPEN_ORDERS_MAX`."""
    if post.open_count >= OPEN_ORDERS_MAX:
        raise Refusal(
            "limit",
            f"{post.symbol} has its limit of {OPEN_ORDERS_MAX} open orders; until some are filled "
            "or cancelled, only quotes, IOC and fill-or-kill orders are taken",
        )


def guard_resting(post: Post, member: Member) -> None:
    """Let self-trade prevention find the orders that rested before their member asked for it."""
    for order in orders_of(post, member):
        if order.resting:
            post.side(order.is_buy).level_of(order).guard(order)


def prevent_self_trade(post: Post, aggressor: Order, resting: list[Order]) -> bool:
    """Cancel the newer or the older, if the member's own are among these. Returns whether so."""
    limits = aggressor.member.limits
    own = [order for order in resting if order.member is aggressor.member]
    if limits is None or limits.self_trade == "allow" or not own:
        return False
    for order in own if limits.self_trade != "cancel_newest" else []:
        end(post, order, "self_trade")
    if limits.self_trade != "cancel_oldest":
        end(post, aggressor, "self_trade")
    return True


def prevent_self_trade_at_best(post: Post, aggressor: Order) -> bool:
    """The same, for all the orders at the best price, without reading those that stay."""
    member, level = aggressor.member, post.side(not aggressor.is_buy).best
    if level is None or member.limits is None or not level.has_guarded_order(member):
        return False
    if member.limits.self_trade == "cancel_newest":
        end(post, aggressor, "self_trade")
        return True
    return prevent_self_trade(post, aggressor, level.guarded_orders(member))
