"""The sweep: an aggressing order takes the best price, here or away, repeatedly (Rule 128A-AEMI).

Each pass of `sweep` finds the best price here that the order reaches: that of a PPI order, or else
the top of the book. If an away market protects a better quote, the order sends an ISO to it, or
stops if it may not route. Otherwise it trades at the price here, in one print, with the shares that
`Post.allocate` picks and any percentage orders that those elect.

The sweep ends when the order has no shares left here, when it reaches no more prices, or when a
tolerance is breached: spread, momentum or gap trade. `aggress` then rests or cancels the balance,
and turns auto-ex off if there was a breach.

Shares that come back from an away market go on with the same sweep. Until they do, `post.sweeps`
keeps the order's first execution price and what the PPI orders still allow it.

What must stay true:

- No order trades through an away quote that is protected from it (see `routing.protection`). At
  equal prices this book trades first.
- No sweep trades or routes further from the order's first trade than the spread tolerance.
- A fill-or-kill order trades in full or not at all: on a floor, at one price.
- Orders that a trade sets off, such as stops, do not trade here. They wait for `follow_up.run`.
- This is the hot path: each special order type is behind a test that the symbol or order uses it.
"""

from typing import Final

from exchange.book.parity import Share, total_qty
from exchange.model.orders import Order
from exchange.model.terms import Reason
from exchange.state.holdings import SweepProgress
from exchange.state.post import Post
from exchange.trading.auto_ex import disable_auto_ex
from exchange.trading.destabilizing import is_destabilizing
from exchange.trading.execution import trade
from exchange.trading.order_lifecycle import cancel_order, rest_or_expire, take_off_book
from exchange.trading.order_types import minimum_quantity, percentage, post_only, ppi
from exchange.trading.risk import shares_before_self_trade
from exchange.trading.routing.protection import (
    best_open_quote,
    better_away_quote,
    may_route,
    protected_quote,
    route,
)
from exchange.trading.tolerances import breach_at, spread_bound

_NO_SHARES: Final[list[Share]] = []


def aggress(post: Post, order: Order) -> None:
    """Trade as much of the order as can trade, then rest or cancel the balance."""
    if order.specialist and post.state.auto_ex:
        _let_customers_route_first(post, order)
    if not post.has_floor and not order.is_plain and not _meets_conditions(post, order):
        return
    if not post.state.auto_ex:
        if not order.routed:
            post.sweeps.pop(order.id, None)
        rest_or_expire(post, order)
        return
    breach = sweep(post, order, 0)
    if (
        breach == "none"
        and order.is_market()
        and order.unbooked_shares()
        and not order.is_immediate()
    ):
        cancel_order(post, order, "unfilled_market")
    else:
        rest_or_expire(post, order)
    if breach != "none":
        disable_auto_ex(post, order, order.is_buy, breach)


def _meets_conditions(post: Post, order: Order) -> bool:
    """Whether an order may go on, under price-time rules. If not, it has been cancelled."""
    if order.resting or order.routed:
        return True
    if order.is_post_only():
        post_only.cancel_if_marketable(post, order)
    else:
        minimum_quantity.cancel_unless_enough(post, order)
    return order.is_live()


def sweep(post: Post, order: Order, withheld: int) -> Reason:
    """Trade or route the order's unbooked shares, except for `withheld` of them.

    Return the tolerance that was breached, or "none". The caller must turn auto-ex off for a
    breach.
    """
    progress = post.sweeps.pop(order.id, None) if post.sweeps else None
    if progress is None:
        first_price = 0
        improving = _ppi_shares(post, order) if post.ppis else _NO_SHARES
    else:
        first_price = progress.first_price
        improving = ppi.still_allowed(post, progress.ppi_allowances)
    bound = spread_bound(post, order.is_buy, first_price) if first_price else 0
    # A momentum breach stops the order too, but if the next price would also breach the spread
    # tolerance, that is the reason given.
    breach: Reason = "none"
    while order.unbooked_shares() > withheld:
        price = _best_price(post, order, improving)
        # At equal prices this book trades first.
        quote = better_away_quote(post, order, price) if price else protected_quote(post, order)
        if quote is not None and not may_route(order):
            break
        if quote is None and not price:
            if order.is_market() and post.tolerances and not order.is_immediate():
                breach = "spread"
            break
        next_price = price if quote is None else quote.price
        if bound and (next_price > bound if order.is_buy else next_price < bound):
            breach = "spread"
        if breach != "none":
            break
        if quote is not None:
            route(post, order, quote, order.unbooked_shares() - withheld)
            continue
        is_restricted = order.specialist or (order.tif == "fok" and post.has_floor)
        if is_restricted and not _may_trade_at(post, order, price, improving):
            break
        qty = order.unbooked_shares() - withheld
        if order.member.prevents_self_trade and not improving:
            qty = shares_before_self_trade(post, order, price, qty)
            if not qty:
                continue
        breach = _trade_at(post, order, qty, price, improving)
        if not first_price:
            first_price = price
            bound = spread_bound(post, order.is_buy, price)
        if breach != "gap_trade" and price == bound:
            breach = "spread"
        if breach == "gap_trade" or breach == "spread" or order.type == "its":
            break
    if order.routed and order.is_live():
        post.sweeps[order.id] = SweepProgress(first_price, ppi.allowances(improving))
    return breach


def can_trade_here(post: Post, order: Order, limit: int) -> bool:
    """Whether an order that may not route would find anything here at `limit` or better."""
    price = _best_price(post, order, _ppi_shares(post, order) if post.ppis else _NO_SHARES)
    is_within = price <= limit if order.is_buy else price >= limit
    return price != 0 and is_within and better_away_quote(post, order, price) is None


def _ppi_shares(post: Post, order: Order) -> list[Share]:
    """Return what each PPI order offers this aggressor, sized once, as it arrives.

    A fill-or-kill order gets them only if those at the best price fill it completely.
    """
    improving = ppi.eligible_shares(post, order)
    if order.tif == "fok" and improving:
        at_best = ppi.take_best(list(improving), order.unbooked_shares())
        return improving if total_qty(at_best) == order.unbooked_shares() else []
    return improving


def _best_price(post: Post, order: Order, improving: list[Share]) -> int:
    """Return the best contra price here, or 0 if there is none that the order reaches."""
    level = post.best_level(not order.is_buy)
    price = improving[0].order.price if improving else 0 if level is None else level.price
    return price if price and order.reaches(price) else 0


def _may_trade_at(post: Post, order: Order, price: int, improving: list[Share]) -> bool:
    """Whether a fill-or-kill order, or the specialist's, may trade at this price.

    A specialist's order that would be destabilizing, and has no approval, is cancelled.
    """
    qty = order.unbooked_shares()
    if order.specialist and not order.approved and is_destabilizing(post, order.is_buy, qty, price):
        cancel_order(post, order, "destabilizing")
        return False
    level = post.side(not order.is_buy).best
    is_enough = bool(improving) or (level is not None and level.size + level.reserve >= qty)
    return order.tif != "fok" or is_enough


def _trade_at(post: Post, order: Order, qty: int, price: int, improving: list[Share]) -> Reason:
    """Trade up to `qty` shares at one price, in one print. Return the tolerance breached."""
    book = post.side(not order.is_buy)
    level = post.best_level(book.is_buy)
    if improving or level is None:
        shares = ppi.take_best(improving, qty)
    else:
        shares = post.allocate(book, level, qty)
    traded = total_qty(shares)
    if not post.has_floor and traded < qty:
        hidden = post.hidden(book.is_buy).best
        if hidden is not None and hidden is not level and hidden.price == price:
            shares += post.allocate(book, hidden, qty - traded)
            traded = total_qty(shares)
    if post.percentages and order.type != "percentage":
        shares += percentage.elected_by(post, book.is_buy, price, shares, qty - traded)
        traded = total_qty(shares)
    breach: Reason = breach_at(post, price) if post.tolerances else "none"
    is_iso = order.type == "iso" or order.type == "its"
    trade(
        post, price, [Share(order, traded, "aggressor")], shares, "sweep" if is_iso else "regular"
    )
    return breach


def _let_customers_route_first(post: Post, specialist_order: Order) -> None:
    """Route resting customers' orders to the away quotes that the specialist's order reaches.

    The specialist may take no away quote that a resting customer could (SR-Amex-2007-105).
    """
    side = post.side(specialist_order.is_buy)
    quote = protected_quote(post, specialist_order) if may_route(specialist_order) else None
    if quote is None or side.best is None or side.rank(side.best.price) < side.rank(quote.price):
        return
    # Unless the book is crossed nothing trades here, so only the current order changes,
    # and the book can be walked without copying it.
    may_trade_here = post.is_locked_or_crossed()
    for order in iter(side.orders()) if may_trade_here else side.iter_orders():
        if not may_trade_here and not _could_both_route(post, order, specialist_order):
            break
        if order.customer and order.resting and order.held_in is None and post.state.auto_ex:
            quote = protected_quote(post, order)
            if quote is not None and specialist_order.reaches(quote.price):
                take_off_book(post, order)
                aggress(post, order)


def _could_both_route(post: Post, resting: Order, specialist_order: Order) -> bool:
    """Whether the best open away quote is within the resting order's price and the specialist's."""
    quote = best_open_quote(post, not resting.is_buy)
    rank = post.side(resting.is_buy).rank
    return (
        quote is not None
        and specialist_order.reaches(quote.price)
        and rank(resting.filed) >= rank(quote.price)
    )
