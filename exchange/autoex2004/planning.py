"""The prices, sizes and contra parties of an automatic execution (Rule 128A(f), (h) and (i))."""

from typing import NamedTuple

from exchange.autoex2004.desk import Desk, best_elsewhere, best_limit
from exchange.book.parity import Share, total
from exchange.floor.claims import first
from exchange.model.orders import Order
from exchange.model.prices import QTY_MAX, add_ticks, midpoint, round_down
from exchange.model.terms import Cause, Step
from exchange.trading.apq import better_price
from exchange.trading.post import Post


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
    book = available_book(post, desk, is_buy)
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


def available_book(post: Post, desk: Desk, is_buy: bool) -> dict[int, list[Share]]:
    """The Available Book Quantity, by the price at which it trades, in price and time priority."""
    side, quoted = post.side(is_buy), desk.side(is_buy)
    left = post.settings.book_quantity or QTY_MAX
    by_price: dict[int, list[Share]] = {}
    level = side.best
    while level is not None and side.rank(level.price) >= side.rank(quoted.price):
        # The specialist's own orders yield to those entrusted to it (Rule 155).
        for order in sorted(level.orders(), key=lambda order: order.specialist):
            qty = round_down(min(left, order.resting), post.lot)
            if qty and not order.crowd:
                left -= qty
                price = _resident_price(post, desk, is_buy) if order.is_market() else level.price
                step: Step = "midpoint" if order.is_market() and price != quoted.price else "time"
                by_price.setdefault(price, []).append(Share(order, qty, step, True))
        level = side.level_behind(level)
    return by_price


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
