"""The prices, sizes and contra parties of an automatic execution (Rule 128A(f), (h) and (i))."""

from collections.abc import Iterator
from typing import NamedTuple

from exchange.autoex2004.state import Desk, best_elsewhere, best_limit
from exchange.book.parity import Share, total
from exchange.floor.book_walks import (
    levels_reaching,
    market_price_of,
    orders_at,
    specialists_orders_at,
)
from exchange.floor.priority import first
from exchange.model.orders import Member, Order
from exchange.model.prices import QTY_MAX, add_ticks, midpoint, round_down
from exchange.model.terms import Cause, Step
from exchange.state.post import Post
from exchange.trading.quotes.apq import better_price


class Leg(NamedTuple):
    """What trades at one price: the book's shares, then so many of the crowd's."""

    price: int
    book: list[Share]
    crowd: int = 0
    step: Step = "rotation"

    def qty(self) -> int:
        return total(self.book) + self.crowd


def plan(post: Post, desk: Desk, order: Order) -> tuple[list[Leg], Cause]:
    """What would trade, best price first, and why any more would not."""
    is_buy = not order.is_buy
    quoted = desk.side(is_buy)
    book: dict[int, list[Share]] = {}
    for price, share in _within_reach(post, desk, order):
        book.setdefault(price, []).append(share)
    legs: list[Leg] = []
    left = order.unfiled()
    for price, shares in book.items():
        if price != quoted.price and order.reaches(price) and left:
            legs.append(Leg(price, first(left, shares)))
            left -= legs[-1].qty()
    price = _crowd_price(post, quoted.price, order)
    if not price:
        return legs, "trade_through"
    if order.reaches(price) and left:
        left = min(left, quoted.size)
        shares = first(left, book.get(price, [])) if price == quoted.price else []
        crowd = round_down(min(left - total(shares), desk.crowd_quantity(post, is_buy)), post.lot)
        if shares or crowd:
            legs.append(
                Leg(price, shares, crowd, "rotation" if price == quoted.price else "step_up")
            )
    return legs, "auto_ex_size"


def own_orders_in_the_way(post: Post, desk: Desk, order: Order) -> list[Order]:
    """The resting orders that `self_trade=cancel_oldest` cancels before the order can trade.

    This spares planning again after each of them. It finds none while a market order rests, since
    each cancel may then move the midpoint.
    """
    limits, side = order.member.limits, post.side(not order.is_buy)
    if limits is None or limits.self_trade != "cancel_oldest":
        return []
    if side.level_at(market_price_of(side)) is not None:
        return []
    shares = _within_reach(post, desk, order, passing=order.member)
    return [share.order for _, share in shares if share.order.member is order.member]


def available_book(
    post: Post, desk: Desk, is_buy: bool, passing: Member | None = None
) -> Iterator[tuple[int, Share]]:
    """The Available Book Quantity in price and time priority, each share with its trade's price.

    The orders of the member `passing` come with no shares, and use up none of the quantity.
    """
    quoted = desk.side(is_buy)
    left = post.settings.book_quantity or QTY_MAX
    for order in _orders_within_the_quote(post, desk, is_buy):
        if left < post.lot:
            return
        qty = 0 if order.member is passing else round_down(min(left, order.resting), post.lot)
        left -= qty
        price = _resident_price(post, desk, is_buy) if order.is_market() else order.filed
        step: Step = "midpoint" if order.is_market() and price != quoted.price else "time"
        yield price, Share(order, qty, step, True)


def _orders_within_the_quote(post: Post, desk: Desk, is_buy: bool) -> Iterator[Order]:
    """The specialist's own orders yield to those entrusted to it (Rule 155)."""
    for level in levels_reaching(post.side(is_buy), desk.side(is_buy).price):
        yield from (order for order in orders_at(level) if not order.crowd and not order.specialist)
        yield from (order for order in specialists_orders_at(level) if not order.crowd)


def _within_reach(
    post: Post, desk: Desk, order: Order, passing: Member | None = None
) -> Iterator[tuple[int, Share]]:
    """The available book, as far as the order's limit and size, and the APQ's size, can matter."""
    is_buy = not order.is_buy
    available = available_book(post, desk, is_buy, passing)
    if not _is_in_price_order(post, desk, is_buy):
        yield from available
        return
    quoted = desk.side(is_buy)
    left = order.unfiled()
    left_at_quote = quoted.size if _crowd_price(post, quoted.price, order) == quoted.price else 0
    for price, share in available:
        if price == quoted.price:
            left = min(left, left_at_quote)
            left_at_quote -= share.qty
        if left <= 0 or not order.reaches(price):
            return
        left -= share.qty
        yield price, share


def _is_in_price_order(post: Post, desk: Desk, is_buy: bool) -> bool:
    """Resting market orders come first, though in a crossed book their price is not the best."""
    side = post.side(is_buy)
    if side.level_at(market_price_of(side)) is None:
        return True
    best = better_price(is_buy, desk.side(is_buy).price, best_limit(post, is_buy))
    return side.rank(_resident_price(post, desk, is_buy)) >= side.rank(best)


def _resident_price(post: Post, desk: Desk, is_buy: bool) -> int:
    """A market order on the book trades at the midpoint, unless the spread is a single tick."""
    if desk.ask.price <= add_ticks(desk.bid.price, 1):
        return desk.side(is_buy).price
    bid, ask = (better_price(b, desk.side(b).price, best_limit(post, b)) for b in (True, False))
    return midpoint(bid, ask)


def _crowd_price(post: Post, quoted: int, order: Order) -> int:
    """The APQ; or the BBO, by stepping up; or 0, if either would trade through."""
    settings, is_buy = post.settings, not order.is_buy
    elsewhere = best_elsewhere(post, is_buy)

    def is_within(ticks: int) -> bool:
        improved = add_ticks(quoted, ticks if is_buy else -ticks)
        return better_price(is_buy, improved, elsewhere) == improved

    if is_within(0):
        return quoted
    may_step_up = order.customer and order.unfiled() <= (settings.step_up_size or QTY_MAX)
    if may_step_up and is_within(settings.step_up_ticks):
        return elsewhere
    return quoted if is_within(settings.de_minimis_ticks) else 0
