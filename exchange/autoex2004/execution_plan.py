"""The prices, sizes and contra parties of an automatic execution (Rule 128A(f), (h) and (i))."""

from collections.abc import Iterator
from typing import NamedTuple

from exchange.autoex2004.state import AutoExState, best_away_price, best_limit
from exchange.book.parity import Share, take_shares, total_qty
from exchange.book.walks import (
    levels_reaching,
    market_price_of,
    orders_at,
    specialists_orders_at,
)
from exchange.model.orders import Member, Order
from exchange.model.prices import QTY_MAX, round_down
from exchange.model.terms import Cause, Step
from exchange.state.post import Post
from exchange.trading.quotes.apq import better_price


class Leg(NamedTuple):
    """One price of an automatic execution: shares from the book, then `crowd_qty` from the crowd.

    `step` is the priority step that is reported on the crowd's fills.
    """

    price: int
    book: list[Share]
    crowd_qty: int = 0
    step: Step = "rotation"

    def qty(self) -> int:
        return total_qty(self.book) + self.crowd_qty


def plan_execution(post: Post, autoex: AutoExState, order: Order) -> tuple[list[Leg], Cause]:
    """Return the legs that Auto-Ex would trade for an order, best price first.

    The second result is the cause to report if a remainder is handed to the specialist.
    """
    is_buy = not order.is_buy
    quoted = autoex.side(is_buy)
    book: dict[int, list[Share]] = {}
    for price, share in _reachable_book(post, autoex, order):
        book.setdefault(price, []).append(share)
    legs: list[Leg] = []
    left = order.unbooked_shares()
    for price, shares in book.items():
        if price != quoted.price and order.reaches(price) and left:
            legs.append(Leg(price, take_shares(left, shares)))
            left -= legs[-1].qty()
    price = _crowd_price(post, quoted.price, order)
    if not price:
        return legs, "trade_through"
    if order.reaches(price) and left:
        left = min(left, quoted.size)
        shares = take_shares(left, book.get(price, [])) if price == quoted.price else []
        crowd_qty = round_down(
            min(left - total_qty(shares), autoex.crowd_quantity(post, is_buy)), post.lot
        )
        if shares or crowd_qty:
            legs.append(
                Leg(price, shares, crowd_qty, "rotation" if price == quoted.price else "step_up")
            )
    return legs, "auto_ex_size"


def self_trade_orders(post: Post, autoex: AutoExState, order: Order) -> list[Order]:
    """Return the resting orders that `self_trade=cancel_oldest` cancels before `order` trades.

    Finding them all at once saves planning again after each cancel. The result is empty while a
    market order rests, since each cancel may then move the midpoint.
    """
    limits, side = order.member.limits, post.side(not order.is_buy)
    if limits is None or limits.self_trade != "cancel_oldest":
        return []
    if side.level_at(market_price_of(side)) is not None:
        return []
    shares = _reachable_book(post, autoex, order, skipping=order.member)
    return [share.order for _, share in shares if share.order.member is order.member]


def available_book(
    post: Post, autoex: AutoExState, is_buy: bool, skipping: Member | None = None
) -> Iterator[tuple[int, Share]]:
    """Yield the Available Book Quantity as (trade price, share), in price and time priority.

    The orders of the member `skipping` are yielded with no shares, and use up none of the quantity.
    """
    quoted = autoex.side(is_buy)
    left = post.settings.book_quantity or QTY_MAX
    for order in _orders_within_the_quote(post, autoex, is_buy):
        if left < post.lot:
            return
        qty = 0 if order.member is skipping else round_down(min(left, order.resting), post.lot)
        left -= qty
        price = _resting_market_price(post, autoex, is_buy) if order.is_market() else order.filed
        step: Step = "midpoint" if order.is_market() and price != quoted.price else "time"
        yield price, Share(order, qty, step, True)


def _orders_within_the_quote(post: Post, autoex: AutoExState, is_buy: bool) -> Iterator[Order]:
    """Yield one side's orders at or inside the APQ, other than crowd orders.

    At each price the specialist's own orders come last (Rule 155).
    """
    for level in levels_reaching(post.side(is_buy), autoex.side(is_buy).price):
        yield from (order for order in orders_at(level) if not order.crowd and not order.specialist)
        yield from (order for order in specialists_orders_at(level) if not order.crowd)


def _reachable_book(
    post: Post, autoex: AutoExState, order: Order, skipping: Member | None = None
) -> Iterator[tuple[int, Share]]:
    """Yield the available book, stopping at the order's limit or size, or at the APQ's size.

    If the available book is not in price order, all of it is yielded.
    """
    is_buy = not order.is_buy
    available = available_book(post, autoex, is_buy, skipping)
    if not _is_in_price_order(post, autoex, is_buy):
        yield from available
        return
    quoted = autoex.side(is_buy)
    left = order.unbooked_shares()
    left_at_quote = quoted.size if _crowd_price(post, quoted.price, order) == quoted.price else 0
    for price, share in available:
        if price == quoted.price:
            left = min(left, left_at_quote)
            left_at_quote -= share.qty
        if left <= 0 or not order.reaches(price):
            return
        left -= share.qty
        yield price, share


def _is_in_price_order(post: Post, autoex: AutoExState, is_buy: bool) -> bool:
    """Whether `available_book` yields its best price first.

    Resting market orders always come first, though in a crossed book their price is not the best.
    """
    side = post.side(is_buy)
    if side.level_at(market_price_of(side)) is None:
        return True
    best = better_price(is_buy, autoex.side(is_buy).price, best_limit(post, is_buy))
    return side.rank(_resting_market_price(post, autoex, is_buy)) >= side.rank(best)


def _resting_market_price(post: Post, autoex: AutoExState, is_buy: bool) -> int:
    """Return the price at which a resting market order trades.

    That is the midpoint of the best bid and offer, from the APQ and the book's limits. If the APQ's
    spread is a single tick, it is the APQ's price on the market order's side.
    """
    if autoex.ask.price <= post.ticks.add(autoex.bid.price, 1):
        return autoex.side(is_buy).price
    bid, ask = (
        better_price(is_bid, autoex.side(is_bid).price, best_limit(post, is_bid))
        for is_bid in (True, False)
    )
    return post.ticks.midpoint(bid, ask)


def _crowd_price(post: Post, quoted: int, order: Order) -> int:
    """Return the price at which the crowd trades with an order, or 0 if there is none.

    The price is the APQ's, unless the BBO is better. Then the crowd steps up to the BBO if it may,
    or else trades through it by at most `de_minimis_ticks`.
    """
    settings, is_buy = post.settings, not order.is_buy
    bbo = best_away_price(post, is_buy)

    def is_within(ticks: int) -> bool:
        improved = post.ticks.add(quoted, ticks if is_buy else -ticks)
        return better_price(is_buy, improved, bbo) == improved

    if is_within(0):
        return quoted
    may_step_up = order.customer and order.unbooked_shares() <= (settings.step_up_size or QTY_MAX)
    if may_step_up and is_within(settings.step_up_ticks):
        return bbo
    return quoted if is_within(settings.de_minimis_ticks) else 0
