"""When Auto-Ex is unavailable (Rule 128A(b), (c) and (j))."""

from exchange.autoex2004.execution_plan import Leg, available_book
from exchange.autoex2004.state import Desk, best_elsewhere, best_limit
from exchange.model.orders import Order
from exchange.model.terms import Cause
from exchange.model.times import MINUTE
from exchange.state.post import Post
from exchange.trading.order_types import stops


def hours_off(post: Post) -> list[tuple[int, int]]:
    """From 15:59; where the symbol trades until 16:15, until 16:01, and again from 16:14."""
    day, closes_ns = post.ledger.day, post.closes_ns()
    if day.calendar != "exchange":
        return []
    last = (closes_ns - MINUTE, day.ends_ns)
    return (
        [last]
        if closes_ns == day.closes_ns
        else [(day.closes_ns - MINUTE, day.closes_ns + MINUTE), last]
    )


def is_after_hours(post: Post) -> bool:
    return any(start <= post.ledger.now_ns < end for start, end in hours_off(post))


def cause_against(post: Post, desk: Desk, order: Order) -> Cause | None:
    """What keeps Auto-Ex from this order, whatever it would trade."""
    settings, is_buy = post.settings, not order.is_buy
    bid, ask = desk.bid.price, desk.ask.price
    has_traded = desk.awaits_trade_after is None or post.last_trade_id > desk.awaits_trade_after
    is_at_threshold = 0 < settings.trade_threshold <= desk.trades
    is_crowd_spent = desk.side(is_buy).quantity < post.lot
    is_bookless = (is_at_threshold or is_crowd_spent) and next(
        available_book(post, desk, is_buy), None
    ) is None
    causes: dict[Cause, bool] = {
        "ineligible_security": settings.kind == "listed" and not settings.designated,
        "ineligible_order": order.crowd or order.specialist,
        "unusual": post.reason == "unusual",
        "hours": is_after_hours(post) or not has_traded or not (bid or ask),
        "specialist_executing": desk.is_executing,
        "crossed_bbo": not settings.de_minimis_ticks
        and (0 < best_elsewhere(post, False) < bid or 0 < ask < best_elsewhere(post, True)),
        "its_commitment": desk.has_customers_commitment(post),
        "crowd_bid_or_offer": _has_crowd_interest(post, is_buy, desk.side(is_buy).price),
        "small_quote": desk.side(is_buy).size < settings.quote_size_min,
        "locked_book": 0 < best_limit(post, False) <= bid or 0 < ask <= best_limit(post, True),
        "wide_spread": 0 < settings.maximum_spread < ask - bid,
        "trade_threshold": is_bookless and is_at_threshold,
        "crowd_quantity": is_bookless and is_crowd_spent,
    }
    return next((cause for cause, holds in causes.items() if holds), None)


def cause_against_legs(post: Post, desk: Desk, order: Order, legs: list[Leg]) -> Cause | None:
    """What keeps Auto-Ex from making these trades."""
    is_whole = len(legs) == 1 and legs[0].qty() == order.unfiled()
    if (
        legs
        and not is_whole
        and (order.type in ("all_or_none", "institutional") or order.tif == "fok")
    ):
        return "not_in_full"
    for price in (leg.price for leg in legs):
        if stops.any_reached(post, price):
            return "elects_stop"
        if desk.held.all_or_none_is_through(price):
            return "through_all_or_none"
    return None


def _has_crowd_interest(post: Post, is_buy: bool, quoted: int) -> bool:
    """Anyone's bid within the APQ, or a broker's on parity with it."""
    side = post.side(is_buy)
    if not side.crowd_ranks or side.crowd_ranks[-1] < side.rank(quoted):
        return False
    level = side.level_at(quoted)
    if level is None or side.crowd_ranks[-1] > side.rank(quoted):
        return True
    return any(o.crowd and o.member.role == "broker" for o in (level.special or {}).values())
