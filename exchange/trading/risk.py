"""Risk limits and self-trade prevention. A member's own limits are off unless they are set."""

from typing import Final

from exchange.book.time_priority import shares_ahead_of
from exchange.model.orders import Member, Order
from exchange.model.prices import POSITION_MAX, format_price
from exchange.model.refusal import Refusal
from exchange.model.settings import BUILT_IN_SPECIALIST
from exchange.state.open_orders import orders_of
from exchange.state.post import Post
from exchange.trading.order_lifecycle import cancel_order

# For one symbol. At QTY_MAX shares each, any sum of sizes is below 2**53, and so exact in JSON.
OPEN_ORDERS_MAX: Final = 5_000_000


def has_limits(post: Post, member: Member) -> bool:
    """Whether `check_risk` could refuse an order from this member in this symbol."""
    return member.limits is not None or member.is_killed or abs(post.position) >= POSITION_MAX


def check_risk(post: Post, member: Member, is_buy: bool, qty: int, price: int) -> None:
    """Refuse an order that breaks a risk limit, or whose member's kill switch is on.

    The limits are the specialist's position, and the member's order size, order value and price
    collar. A market order, whose `price` is 0, is valued at the last sale.
    """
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
    """Refuse an order that could add to the specialist's position once it is at `POSITION_MAX`.

    The built-in specialist is exempt: its quote never aggresses, so only another member's order
    could add to its position.
    """
    if abs(post.position) < POSITION_MAX or member.name == BUILT_IN_SPECIALIST:
        return
    specialist_would_buy = is_buy == (member is post.market_maker)
    if specialist_would_buy == (post.position > 0):
        raise Refusal(
            "limit",
            f"The specialist's position in {post.symbol} is at its limit of {POSITION_MAX} "
            f"shares; until it falls, you may only {'sell' if is_buy else 'buy'}",
        )


def check_not_killed(member: Member) -> None:
    if member.is_killed:
        raise Refusal("not_permitted", f"The kill switch is on for {member.name}; ask the operator")


def check_member_order_limit(member: Member) -> None:
    """Refuse a new order if the member already has its `open_orders_max`."""
    most = 0 if member.limits is None else member.limits.open_orders_max
    if 0 < most <= member.open_count:
        raise Refusal("limit", f"You have your limit of {most} open orders; cancel some")


def check_symbol_order_limit(post: Post) -> None:
    """Refuse an order that may rest if the symbol already has `OPEN_ORDERS_MAX` open orders."""
    if post.open_count >= OPEN_ORDERS_MAX:
        raise Refusal(
            "limit",
            f"{post.symbol} has its limit of {OPEN_ORDERS_MAX} open orders; until some are filled "
            "or cancelled, only quotes, IOC and fill-or-kill orders are taken",
        )


def guard_resting(post: Post, member: Member) -> None:
    """Record a member's resting orders for self-trade prevention, when the member turns it on."""
    for order in orders_of(post, member):
        if order.resting:
            post.side_of(order).level_of(order).track_for_self_trade(order)


def prevent_self_trade(post: Post, aggressor: Order, resting: list[Order]) -> bool:
    """Apply the aggressor's self-trade setting if `resting` includes orders of the same member.

    Cancel the aggressor, the member's resting orders, or both. Return whether any were cancelled.
    """
    limits = aggressor.member.limits
    own = [order for order in resting if order.member is aggressor.member]
    if limits is None or limits.self_trade == "allow" or not own:
        return False
    for order in own if limits.self_trade != "cancel_newest" else []:
        cancel_order(post, order, "self_trade")
    if limits.self_trade != "cancel_oldest":
        cancel_order(post, aggressor, "self_trade")
    return True


def prevent_self_trade_at_best(post: Post, aggressor: Order) -> bool:
    """Apply `prevent_self_trade` to the best opposite level, reading only the orders to cancel."""
    member, level = aggressor.member, post.side(not aggressor.is_buy).best
    if level is None or member.limits is None or not level.has_guarded_order(member):
        return False
    if member.limits.self_trade == "cancel_newest":
        cancel_order(post, aggressor, "self_trade")
        return True
    return prevent_self_trade(post, aggressor, level.guarded_orders(member))


def shares_before_self_trade(post: Post, aggressor: Order, price: int, qty: int) -> int:
    """Return how many of `qty` shares can trade at `price` before the member meets its own order.

    If that is none, orders have been cancelled as the member's setting says. On a floor, parity may
    give shares to any order at the price, so any own order there counts as met at once.
    """
    if post.has_floor:
        return 0 if prevent_self_trade_at_best(post, aggressor) else qty
    levels = post.levels_at(not aggressor.is_buy, price)
    ahead, own = shares_ahead_of(levels, aggressor.member, qty)
    if own is not None and not ahead:
        prevent_self_trade(post, aggressor, [own])
    return ahead
