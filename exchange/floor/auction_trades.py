"""Trades by open outcry while auto-ex is on (Rule 128B-AEMI)."""

from exchange.book.parity import Share, take_shares, total_qty
from exchange.book.walks import orders_at, orders_reaching
from exchange.floor.exposure import active_crowd, trade_with_exposure
from exchange.floor.priority import allocate_in_priority
from exchange.floor.routing import route_for_specialist
from exchange.floor.specialist_capital import exposure_room_at, position_room
from exchange.model.commands import Auction, Cross, Negotiated
from exchange.model.orders import Member, Order
from exchange.model.prices import format_price
from exchange.model.refusal import Refusal
from exchange.model.terms import SaleCondition
from exchange.state.post import Post
from exchange.trading import roles
from exchange.trading.checks import (
    check_name_unused,
    check_price,
    check_round_lots,
    check_specialist,
)
from exchange.trading.destabilizing import check_approval, needs_approval, use_approval
from exchange.trading.execution import trade
from exchange.trading.order_lifecycle import accept, cancel_order
from exchange.trading.order_types import percentage, tick_sensitive
from exchange.trading.order_types.crosses import (
    accept_sides,
    check_short_sale,
    match_sides,
    position_in_apq,
)
from exchange.trading.quotes.quote_levels import quoted_levels
from exchange.trading.risk import check_risk, check_symbol_order_limit
from exchange.trading.routing.protection import route_for_customers, route_to_better_quotes


def negotiate(post: Post, command: Negotiated) -> None:
    """Execute a trade between two members of the crowd, as reported by the specialist."""
    check_specialist(post, command.by)
    buyer, seller = _crowd_member(post, command.buyer), _crowd_member(post, command.seller)
    if buyer is seller:
        raise Refusal(
            "invalid", "A member on both sides makes a cross of kind floor (Rule 151-AEMI)"
        )
    _check_party(post, buyer, True, command)
    _check_party(post, seller, False, command)
    terms = Cross(
        command.name,
        command.buyer,
        command.qty,
        command.price,
        short=command.short,
        settlement=command.settlement,
        benchmark=command.benchmark,
    )
    _trade_between_members(post, terms, buyer, seller, "regular", meets_book=True)


def cross(post: Post, command: Cross) -> None:
    """Execute a broker's cross in the crowd.

    The book trades first, unless the cross has precedence over it.
    """
    broker = post.ledger.member(command.by)
    roles.check_broker(broker, "a cross in the crowd", "128B")
    roles.check_in_crowd(post, broker)
    if command.post or command.improve:
        raise Refusal(
            "invalid", "Only an electronic cross posts or seeks improvement (Rule 131-AEMI)"
        )
    _trade_between_members(
        post, command, broker, broker, "cross", not _has_precedence(post, command)
    )


def auction(post: Post, command: Auction) -> None:
    """Execute a broker's auction trade with the book and the crowd.

    Better away quotes are swept first. What the book cannot supply is an exposure for the
    specialist and the crowd. Any remainder, and any shares that come back from an away market,
    aggress as usual.
    """
    broker = post.ledger.member(command.by)
    roles.check_broker(broker, "an auction trade", "128B")
    roles.check_in_crowd(post, broker)
    check_name_unused(broker, command.name)
    check_round_lots(post, "An auction trade", command.qty)
    price = command.price
    _check_within_apq(post, price)
    is_buy = command.side in ("buy", "buy_minus")
    check_risk(post, broker, is_buy, command.qty, price)
    check_symbol_order_limit(post)
    bound = tick_sensitive.tick_bound(post, is_buy)
    is_tick_sensitive = tick_sensitive.is_tick_sensitive(post, command.side)
    if is_tick_sensitive and (price > bound if is_buy else price < bound):
        raise Refusal("invalid", f"{format_price(price)} is on the wrong tick (Rule 131-AEMI)")
    order = post.new_order(broker, command.name, command.side, command.qty, price)
    post.ledger.register_name(broker, order.name, order)
    order.crowd, order.tick_sensitive = True, is_tick_sensitive
    accept(post, order)
    tick_sensitive.track_limit(post, order)
    route_to_better_quotes(post, order, price)
    if order.unbooked_shares():
        route_for_customers(post, not is_buy, price)
        _trade_with_crowd(post, order)
    post.waiting.append(order)


def _trade_with_crowd(post: Post, order: Order) -> None:
    """Trade a broker's order at its price with the book, the crowd and the specialist.

    Orders that were already at the price on the broker's side go before it, but the specialist's
    do not (Rule 126-AEMI, Commentary .06).
    """
    is_buy, price, wanted = order.is_buy, order.price, order.unbooked_shares()
    makers = allocate_in_priority(
        post, not is_buy, price, wanted, lambda: percentage.elected(post, not is_buy, price, wanted)
    )
    qty = min(wanted, total_qty(makers) + exposure_room_at(post, not is_buy, price))
    if post.specialist is None and active_crowd(post, not is_buy, _own_side(post, order)):
        qty = wanted
    ahead = allocate_in_priority(post, is_buy, price, qty, with_specialist=False)
    takers = take_shares(qty, [*ahead, Share(order, qty, "aggressor")])
    if takers:
        route_for_specialist(post, not is_buy, price)
    crowd = active_crowd(post, not is_buy, [order, *(share.order for share in ahead)])
    trade_with_exposure(post, price, takers, makers, "auction", crowd)


def _own_side(post: Post, order: Order) -> list[Order]:
    """Return a broker's order, and the others at its price that could trade ahead of it."""
    return [order, *orders_reaching(post.side(order.is_buy), order.price)]


def _trade_between_members(
    post: Post,
    terms: Cross,
    buyer: Member,
    seller: Member,
    condition: SaleCondition,
    meets_book: bool,
) -> None:
    """Check and execute a negotiated trade or a floor cross, and cancel what is left of each side.

    With `meets_book`, the book's orders at the price trade first. A trade for cash or next day
    meets neither the book nor the away markets, and a benchmark trade ignores the away markets.
    """
    price = terms.price
    is_regular_way = terms.settlement == "regular"
    _check_within_apq(post, price)
    check_short_sale(post, terms.short, price)
    is_buy = buyer is post.specialist
    involves_specialist = is_regular_way and (is_buy or seller is post.specialist)
    must_be_approved = involves_specialist and needs_approval(post, is_buy, terms.qty, price)
    if must_be_approved:
        check_approval(post)
    buy, sell = accept_sides(post, terms, buyer, seller, price)
    if must_be_approved:
        use_approval(post)
    buy.crowd, sell.crowd = not buy.specialist, not sell.specialist
    if terms.settlement != "regular":
        condition = terms.settlement
    elif terms.benchmark:
        condition = "benchmark"
    else:
        route_to_better_quotes(post, buy, price)
        route_to_better_quotes(post, sell, price)
    if is_regular_way and meets_book:
        match_sides(post, buy, sell, condition)
    elif qty := min(buy.unbooked_shares(), sell.unbooked_shares()):
        trade(post, price, [Share(buy, qty, "cross")], [Share(sell, qty, "cross")], condition)
    cancel_order(post, buy, "cross_remainder")
    cancel_order(post, sell, "cross_remainder")


def _has_precedence(post: Post, command: Cross) -> bool:
    """Whether a floor cross goes ahead of the book (Rule 126-AEMI, Commentaries .01 and .02).

    The cross must reach `cross_size` and `cross_value`. A clean agency cross must also be larger
    than each customer's order on the Specialist Order Book at its price. Any other cross takes
    precedence by size only if it is larger than every order there.
    """
    settings, qty, price = post.settings, command.qty, command.price
    if qty < settings.cross_size or qty * price < settings.cross_value:
        return False
    level = post.bids.level_at(price) or post.asks.level_at(price)
    if level is None or qty > level.size:
        return True
    is_clean = command.capacity != "broker_dealer"
    return all(
        qty > order.shown()
        for order in orders_at(level)
        if not is_clean or (order.customer and not order.crowd)
    )


def _crowd_member(post: Post, name: str) -> Member:
    """Return the named member, who must be the specialist, or a broker or trader in the crowd."""
    member = post.ledger.members.get(name)
    if member is None or (
        member is not post.specialist and member.role not in ("broker", "trader")
    ):
        raise Refusal("not_permitted", f"{name} is not a member of the crowd (Rule 128B-AEMI)")
    if member.role == "trader":
        roles.check_trader(post)
    roles.check_in_crowd(post, member)
    if not roles.may_trade_in_crowd(post, member):
        raise Refusal(
            "not_permitted",
            f"{name} takes part in crowd trades only while it quotes both sides (Rule 110-AEMI)",
        )
    return member


def _check_party(post: Post, member: Member, is_buy: bool, command: Negotiated) -> None:
    """Refuse a trade that would meet a trader's own quote, or pass the specialist's limit."""
    if member is post.specialist and command.qty > position_room(post, is_buy):
        raise Refusal(
            "limit",
            f"{command.qty} shares would take the specialist's position beyond its limit of "
            f"{post.settings.position_max} (position_max)",
        )
    meets_book = member.role == "trader" and command.settlement == "regular"
    quoted = quoted_levels(post, member, not is_buy) if meets_book else []
    if any(level.price == command.price for level in quoted):
        raise Refusal(
            "invalid",
            f"{member.name} would trade with its own quote at {format_price(command.price)}; move "
            "the quote first (Rule 128B-AEMI)",
        )


def _check_within_apq(post: Post, price: int) -> None:
    check_price(post, price)
    if position_in_apq(post, price) == "outside":
        raise Refusal(
            "invalid",
            f"{format_price(price)} is outside the APQ; with auto-ex on, a floor trade is at or "
            "inside it (Rule 128B-AEMI)",
        )
