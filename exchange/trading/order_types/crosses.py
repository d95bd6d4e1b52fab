"""Electronic crosses (Rule 131-AEMI(r), as set out in SR-Amex-2007-08)."""

from heapq import heappop
from typing import Final, Literal, final

from exchange.book.parity import Participants, Share, total_qty
from exchange.model.commands import Cross
from exchange.model.orders import Member, Order
from exchange.model.prices import format_price
from exchange.model.refusal import Refusal
from exchange.model.terms import CrossKind, Reason, SaleCondition, Side
from exchange.state.holdings import AuctionCross, SweepProgress
from exchange.state.ledger import NAME_LENGTH_MAX
from exchange.state.open_orders import auction_number
from exchange.state.post import Post
from exchange.trading import roles
from exchange.trading.auto_ex import disable_auto_ex
from exchange.trading.checks import check_name_unused, check_price, check_round_lots
from exchange.trading.execution import trade
from exchange.trading.order_lifecycle import accept, cancel_order, hold, take_off_book
from exchange.trading.order_types import percentage, ppi, tick_sensitive
from exchange.trading.order_types.base import NO_RULE_SET, OrderRules
from exchange.trading.quotes.apq import national_best
from exchange.trading.risk import check_member_order_limit, check_risk, check_symbol_order_limit
from exchange.trading.routing.protection import is_protection_active, route_to_better_quotes
from exchange.trading.tolerances import breach_at

ApqPosition = Literal["between", "at", "outside"]

# Where each kind may be priced: its position in the APQ, and whether it is outside the NBBO.
_ALLOWED_POSITIONS: Final[dict[CrossKind, list[tuple[ApqPosition, bool]]]] = {
    "cross": [("between", False), ("at", False), ("between", True), ("at", True)],
    "only": [("between", False)],
    "ioc": [("between", False), ("at", False)],
    "pnp": [("between", False), ("at", False)],
    "auction": [("between", False)],
}


@final
class CrossOrder(OrderRules):
    """One side of a cross. A `Cross` command makes both; no `NewOrder` may ask for one."""

    name = "cross"
    rule_sets = NO_RULE_SET
    needs_price = True

    def check_replaceable(self, post: Post, order: Order, is_error: bool, adds: bool) -> None:
        if auction_number(post, order):
            raise Refusal("unsupported", "An auction cross can be cancelled, but not replaced")

    def survives_recovery(self, order: Order) -> bool:
        """Whether the order rests at the cross price, as a posted remainder does."""
        return order.resting != 0 and order.filed == order.price


def enter_cross(post: Post, command: Cross) -> None:
    """Check an electronic cross, and then execute it or start its auction.

    A midpoint cross whose price is not inside the APQ is cancelled instead.
    """
    member = post.ledger.member(command.by)
    kind = command.kind
    if post.settings.kind == "listed":
        raise Refusal(
            "unsupported", "Electronic crosses are for ETFs and UTP stocks (Rule 131-AEMI(r))"
        )
    if command.settlement != "regular" or command.benchmark:
        raise Refusal("unsupported", "An electronic cross is regular way (Rule 128A-AEMI)")
    if member.role == "trader":
        roles.check_trader(post)
        if command.post or kind == "auction":
            roles.check_not_quoting(post, member)
    if (kind == "auction") != (command.improve is not None):
        raise Refusal("invalid", "An auction cross, and no other, names a side to improve")
    price = _midpoint(post) if kind == "midpoint" else _checked_price(post, kind, command.price)
    if kind != "auction":
        check_short_sale(post, command.short, price)
    buy, sell = accept_sides(post, command, member, member, price)
    if kind == "auction":
        _start_auction(post, command, buy, sell)
    elif kind == "midpoint" and position_in_apq(post, price) != "between":
        _cancel(post, buy, sell)
    else:
        if kind != "only" and kind != "midpoint" and post.ppis:
            _trade_with_ppi_orders(post, buy)
            _trade_with_ppi_orders(post, sell)
        _execute(post, buy, sell, command.post and kind != "ioc")


def position_in_apq(post: Post, price: int) -> ApqPosition:
    """Return whether the price is between the book's best bid and offer, at one, or outside."""
    bid, ask = post.bids.best, post.asks.best
    if (bid is not None and price < bid.price) or (ask is not None and price > ask.price):
        return "outside"
    is_at = (bid is not None and price == bid.price) or (ask is not None and price == ask.price)
    return "at" if is_at else "between"


def check_short_sale(post: Post, is_short: bool, price: int) -> None:
    if (
        is_short
        and tick_sensitive.is_tick_sensitive(post, "short")
        and price < tick_sensitive.tick_bound(post, False)
    ):
        raise Refusal(
            "invalid", f"A short sale at {format_price(price)} would not be on a plus tick (Rule 7)"
        )


def accept_sides(
    post: Post, command: Cross, buyer: Member, seller: Member, price: int
) -> tuple[Order, Order]:
    """Check the size, ClOrdIDs and risk of a cross, and accept and return its buy and sell."""
    buy_name = command.buy_name or f"{command.name}.buy"
    sell_name = command.sell_name or f"{command.name}.sell"
    check_round_lots(post, "A cross", command.qty)
    if not command.sell_name and len(command.name) <= NAME_LENGTH_MAX < len(sell_name):
        most = NAME_LENGTH_MAX - len(".sell")
        raise Refusal("invalid", f"A name (ClOrdID) for both sides has at most {most} characters")
    check_name_unused(buyer, buy_name)
    check_name_unused(seller, sell_name)
    if buy_name == sell_name:
        raise Refusal("duplicate", "The two sides of a cross need different names (ClOrdID)")
    check_risk(post, buyer, True, command.qty, price)
    check_risk(post, seller, False, command.qty, price)
    if command.post or command.kind == "auction":
        check_member_order_limit(buyer)
        check_symbol_order_limit(post)
    post.ledger.reserve_name(buyer, command.name)
    buy = _accept_side(post, command, buyer, buy_name, "buy", price)
    return buy, _accept_side(
        post, command, seller, sell_name, "short" if command.short else "sell", price
    )


def match_sides(post: Post, buy: Order, sell: Order, condition: SaleCondition) -> bool:
    """Trade a cross in one print: first with the book at its price, then side against side.

    The percentage orders that the book's shares elect count as part of the book. The specialist
    does not trade with its own quote. Return whether the buy side was the taker, which it is
    unless there are bids at the price.
    """
    price = buy.price
    taker, other = (sell, buy) if post.bids.level_at(price) is not None else (buy, sell)
    book = post.side(other.is_buy)
    level = book.level_at(price)
    qty = taker.unbooked_shares()
    among: Participants = "others" if taker.specialist and not other.specialist else "all"
    makers = [] if level is None else post.allocate(book, level, qty, among)
    makers += percentage.elected_by(post, book.is_buy, price, makers, qty - total_qty(makers))
    crossed = min(qty - total_qty(makers), other.unbooked_shares())
    if crossed:
        makers.append(Share(other, crossed, "cross"))
    if makers:
        taken = Share(taker, total_qty(makers), "cross" if level is None else "aggressor")
        trade(post, price, [taken], makers, condition)
    return taker is buy


def end_auction(post: Post, number: int) -> None:
    """Execute or cancel an auction cross whose duration is over, or of which a side is done."""
    auction = post.auction_crosses.pop(number)
    post.clear_timer("auction_cross", number)
    buy, sell = auction.buy, auction.sell
    for order in (buy, sell):
        take_off_book(post, order)
        order.set_price(order.price)
        tick_sensitive.refresh_limit(post, order)
    price = buy.price
    if buy.ending is not None or sell.ending is not None:
        _cancel(post, buy, sell)
    elif not buy.is_live() or not sell.is_live():
        _post_or_cancel_remainders(post, buy, sell, auction.posts)
    elif (
        post.state.auto_ex
        and _position_in_market(post, price) == ("between", False)
        and sell.reaches(price)
    ):
        _execute(post, buy, sell, auction.posts)
    else:
        _cancel(post, buy, sell)


def end_broken_auction(post: Post) -> bool:
    """End one auction cross of which a side is done. Return whether there was one."""
    while post.broken_auctions:
        number = heappop(post.broken_auctions)
        if number in post.auction_crosses:
            end_auction(post, number)
            return True
    return False


def _position_in_market(post: Post, price: int) -> tuple[ApqPosition, bool]:
    """Return the price's position in the APQ, and whether it is outside a protected NBBO."""
    bid, ask = post.away_bids.best_price(), post.away_asks.best_price()
    return position_in_apq(post, price), (price < bid or 0 < ask < price) and is_protection_active(
        post
    )


def _checked_price(post: Post, kind: CrossKind, price: int) -> int:
    check_price(post, price)
    where, is_outside_nbbo = _position_in_market(post, price)
    if (where, is_outside_nbbo) not in _ALLOWED_POSITIONS[kind]:
        place = f"{where} the APQ" + (" and outside the NBBO" if is_outside_nbbo else "")
        raise Refusal(
            "invalid",
            f"{format_price(price)} is {place}, where a cross of kind {kind} is rejected "
            "(Rule 131-AEMI(r))",
        )
    return price


def _midpoint(post: Post) -> int:
    bid, ask = national_best(post, True), national_best(post, False)
    if not bid or not ask:
        raise Refusal("invalid", "A midpoint cross needs a two-sided NBBO (Rule 131-AEMI(r))")
    return post.ticks.midpoint(bid, ask)


def _accept_side(
    post: Post, command: Cross, member: Member, name: str, side: Side, price: int
) -> Order:
    order = post.new_order(member, name, side, command.qty, price)
    order.type = "cross"
    order.memo = command.memo
    order.customer = order.customer and command.capacity != "broker_dealer"
    order.tick_sensitive = tick_sensitive.is_tick_sensitive(post, side)
    post.ledger.register_name(member, name, order)
    if member.role == "trader":
        roles.note_traders_order(post, order)
    accept(post, order)
    return order


def _start_auction(post: Post, command: Cross, buy: Order, sell: Order) -> None:
    """Start an auction cross. A side that seeks improvement shows a tick worse than the price."""
    post.auction_crosses[buy.id] = AuctionCross(buy, sell, command.post)
    post.set_timer("auction_cross", post.settings.auction_cross_duration_ns, buy.id)
    for order in (buy, sell):
        if command.improve == "both" or (command.improve == "buy") == order.is_buy:
            order.wanted = post.ticks.add(order.price, -1 if order.is_buy else 1)
            tick_sensitive.track_limit(post, order)
            post.waiting.append(order)
        else:
            hold(order, post.uncrossed)


def _trade_with_ppi_orders(post: Post, order: Order) -> None:
    """Trade one side of a cross with the PPI orders that its price reaches.

    If that side goes on to rest, it has only what is left of their allowances.
    """
    improving = ppi.eligible_shares(post, order)
    while improving and order.reaches(price := improving[0].order.price) and post.state.auto_ex:
        route_to_better_quotes(post, order, price)
        shares = ppi.take_best(improving, order.unbooked_shares())
        if not shares:
            break
        breach: Reason = breach_at(post, price) if post.tolerances else "none"
        trade(post, price, [Share(order, total_qty(shares), "aggressor")], shares, "regular")
        if breach != "none":
            disable_auto_ex(post, None, order.is_buy, breach)
    if order.is_live():
        post.sweeps[order.id] = SweepProgress(0, ppi.allowances(improving))


def _execute(post: Post, buy: Order, sell: Order, posts_remainder: bool) -> None:
    """Route to better away quotes, match the sides, and post or cancel what is left."""
    # Trades with PPI orders may have breached a tolerance, or turned the tick.
    if post.state.auto_ex and buy.price >= tick_sensitive.allowed_limit(post, sell):
        breach: Reason = breach_at(post, buy.price) if post.tolerances else "none"
        trades = post.ledger.trade_count
        route_to_better_quotes(post, buy, buy.price)
        route_to_better_quotes(post, sell, buy.price)
        is_buy = match_sides(post, buy, sell, "cross")
        if breach != "none" and post.ledger.trade_count != trades:
            disable_auto_ex(post, None, is_buy, breach)
    _post_or_cancel_remainders(post, buy, sell, posts_remainder)


def _post_or_cancel_remainders(post: Post, buy: Order, sell: Order, posts_remainder: bool) -> None:
    for order in (buy, sell):
        if not posts_remainder:
            cancel_order(post, order, "cross_remainder")
        elif order.is_live():
            tick_sensitive.track_limit(post, order)
            post.waiting.append(order)


def _cancel(post: Post, buy: Order, sell: Order) -> None:
    cancel_order(post, buy, "cross_failed")
    cancel_order(post, sell, "cross_failed")
