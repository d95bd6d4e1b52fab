"""Converting a percentage order, and trading its converted or elected shares (Rule 154-AEMI(j))."""

from typing import Literal

from exchange.book.parity import Share
from exchange.model.commands import Convert
from exchange.model.events import Converted
from exchange.model.orders import Order
from exchange.model.prices import DOLLAR, format_price, round_down
from exchange.model.refusal import Refusal
from exchange.state.holdings import ConversionTerms, Election
from exchange.state.post import Post
from exchange.trading.auto_ex import disable_auto_ex
from exchange.trading.checks import check_price, check_round_lots, check_specialist
from exchange.trading.order_types.percentage import shares_left_to_convert
from exchange.trading.order_types.tick_sensitive import refresh_limit, tick_bound, update_indexes
from exchange.trading.quotes.apq import national_best
from exchange.trading.sweep import can_trade_here, sweep


def convert(post: Post, order: Order, command: Convert) -> None:
    """Convert shares of a percentage order on the specialist's command."""
    check_specialist(post, command.by)
    if order.held_in is not post.percentages:
        raise Refusal("invalid", f"{order.name} is not a live percentage order")
    check_round_lots(post, "A conversion", command.qty)
    if command.qty > order.unbooked_shares():
        raise Refusal(
            "quantity", f"{order.name} has only {order.unbooked_shares()} shares to convert"
        )
    level = post.side(order.is_buy == command.passive).best
    price = command.price or (0 if level is None else level.price)
    if not price:
        raise Refusal("invalid", "That side of the APQ is empty; give a price")
    check_price(post, price)
    if not _may_convert(post, order, price):
        raise Refusal(
            "not_permitted",
            f"{order.name} may not convert at {format_price(price)}: it is beyond its limit, or a "
            "destabilizing tick that it does not allow (Rule 154-AEMI(j))",
        )
    if command.passive:
        _convert_passively(post, order, command.qty, price)
    else:
        _report_conversion(post, order, command.qty, price, "active")
        _trade_at_once(post, order, command.qty, price)


def convert_automatically(post: Post) -> bool:
    """Convert the oldest order whose terms the new APQ meets. Return whether there was one."""
    apq = post.apq
    if not apq.bid or not apq.ask:
        return False
    spread = apq.ask - apq.bid
    buy = next_conversion(post, True, apq.ask, spread, apq.bid_size, apq.ask_size)
    sell = next_conversion(post, False, apq.bid, spread, apq.ask_size, apq.bid_size)
    share = sell if buy is None or (sell is not None and sell.order.id < buy.order.id) else buy
    if share is None:
        return False
    order, filled = share.order, share.order.filled
    price = apq.ask if order.is_buy else apq.bid
    _report_conversion(post, order, share.qty, price, "automatic")
    _trade_at_once(post, order, share.qty, price)
    _count_conversion(post, order, order.filled - filled)
    return True


def convert_in_pair_off(post: Post, order: Order, qty: int, price: int) -> None:
    """Record the automatic conversion of `qty` shares that are about to trade in a pair-off."""
    _report_conversion(post, order, qty, price, "automatic")
    _count_conversion(post, order, qty)


def trade_elected(post: Post, election: Election) -> None:
    """Let the shares that a trade elected take from the book, at the trade's price or better.

    The orders go in time order. Shares that find nothing revert.
    """
    price = election.price
    for is_buy in (True, False):
        for order in post.indexes.percentages.reached(is_buy, price):
            if not post.state.auto_ex or not can_trade_here(post, order, price):
                break
            qty = min(election.qty - election.filled.get(order.id, 0), order.unbooked_shares())
            if qty > 0:
                _trade_at_once(post, order, qty, price)


def next_conversion(
    post: Post, is_buy: bool, price: int, spread: int, own_size: int, contra_size: int
) -> Share | None:
    """Return the shares of the oldest order on one side whose terms let it convert at `price` now.

    The market's spread must be narrow enough for the order, and its own side must outweigh the
    other by its ratio. `contra_size` is not 0.
    """
    converting = post.indexes.converting
    if post.ledger.now_ns < post.converts_after_ns:
        return None
    if not converting.by_limit.may_reach(is_buy, price):
        return None
    is_destabilizing = _is_destabilizing(post, is_buy, price)
    if is_destabilizing and not _is_near_last_sale(post, price):
        return None
    ratio = own_size * DOLLAR // contra_size
    for order in converting.matching(is_buy, price, spread, ratio, is_destabilizing):
        if order.held_in is post.percentages and order.unbooked_shares():
            qty = _automatic_size(post, order, post.conversions[order.id])
            return Share(order, qty, "percentage")
    return None


def _count_conversion(post: Post, order: Order, qty: int) -> None:
    """Count `qty` automatically converted shares, and start the wait for the next conversion."""
    post.converts_after_ns = post.ledger.now_ns + post.settings.conversion_interval_ns
    conversions = post.conversions.get(order.id)
    if conversions is not None:
        conversions.converted += qty
        if shares_left_to_convert(conversions) < post.lot:
            post.indexes.converting.orders.pop(order.id, None)


def _report_conversion(
    post: Post, order: Order, qty: int, price: int, how: Literal["active", "passive", "automatic"]
) -> None:
    now_ns, state = post.ledger.now_ns, order.state()
    post.emit(Converted(now_ns, post.symbol, state, qty, price, how, order.specialist_parity))


def _automatic_size(post: Post, order: Order, conversions: ConversionTerms) -> int:
    allowed = shares_left_to_convert(conversions)
    return round_down(
        min(conversions.terms.convert_qty, allowed, order.unbooked_shares()), post.lot
    )


def _may_convert(post: Post, order: Order, price: int) -> bool:
    """Whether the price is within the order's limit, and on a tick that its terms allow."""
    if not order.reaches(price):
        return False
    if not _is_destabilizing(post, order.is_buy, price):
        return True
    conversions = post.conversions.get(order.id)
    return (
        conversions is not None
        and conversions.terms.destabilizing
        and _is_near_last_sale(post, price)
    )


def _is_destabilizing(post: Post, is_buy: bool, price: int) -> bool:
    bound = tick_bound(post, is_buy)
    return price > bound if is_buy else price < bound


def _is_near_last_sale(post: Post, price: int) -> bool:
    return abs(price - post.last) <= post.settings.conversion_distance


def _convert_passively(post: Post, order: Order, qty: int, price: int) -> None:
    """Rest `qty` more shares. All converted shares move to `price`, with a new time stamp."""
    contra = national_best(post, not order.is_buy)
    if contra and (price >= contra if order.is_buy else price <= contra):
        raise Refusal("invalid", "A passive conversion may not lock the market (Rule 128C-AEMI)")
    _report_conversion(post, order, qty, price, "passive")
    resting = order.resting + qty
    post.set_resting(order, 0)
    post.restamp(order)
    order.limit = price
    post.set_resting(order, resting)
    refresh_limit(post, order)


def _trade_at_once(post: Post, order: Order, qty: int, price: int) -> None:
    """Sweep with `qty` shares as an IOC at `price`. Those that do not trade revert."""
    wanted = order.wanted
    order.wanted = order.limit = price
    update_indexes(post, order)
    breach = sweep(post, order, order.unbooked_shares() - qty)
    order.wanted = wanted
    refresh_limit(post, order)
    if breach != "none":
        disable_auto_ex(post, None, order.is_buy, breach)
