"""When Auto-Ex is unavailable (Rule 128A(b), (c) and (j))."""

from exchange.autoex2004.execution_plan import Leg, available_book
from exchange.autoex2004.state import AutoExState, best_away_price, best_limit
from exchange.model.orders import Order
from exchange.model.terms import Cause
from exchange.state.post import Post
from exchange.trading.hours_of_2004 import is_outside_hours
from exchange.trading.order_types import stops


def unavailable_cause(post: Post, autoex: AutoExState, order: Order) -> Cause | None:
    """Return why Auto-Ex is unavailable to an order, whatever it would trade, or None."""
    settings, is_buy = post.settings, not order.is_buy
    bid, ask = autoex.bid.price, autoex.ask.price
    has_traded = autoex.awaits_trade_after is None or post.last_trade_id > autoex.awaits_trade_after
    is_at_threshold = 0 < settings.trade_threshold <= autoex.trades
    is_crowd_exhausted = autoex.crowd_quantity(post, is_buy) < post.lot
    has_no_book = (is_at_threshold or is_crowd_exhausted) and next(
        available_book(post, autoex, is_buy), None
    ) is None
    causes: dict[Cause, bool] = {
        "ineligible_security": settings.kind == "listed" and not settings.designated,
        "ineligible_order": order.crowd or order.specialist,
        "unusual": post.is_unusual,
        "hours": is_outside_hours(post) or not has_traded or not (bid or ask),
        "specialist_executing": autoex.is_executing,
        "crossed_bbo": not settings.de_minimis_ticks
        and (0 < best_away_price(post, False) < bid or 0 < ask < best_away_price(post, True)),
        "its_commitment": autoex.has_customers_commitment(post),
        "crowd_bid_or_offer": _has_crowd_interest(post, is_buy, autoex.side(is_buy).price),
        "small_quote": autoex.side(is_buy).size < settings.quote_size_min,
        "locked_book": 0 < best_limit(post, False) <= bid or 0 < ask <= best_limit(post, True),
        "wide_spread": 0 < settings.maximum_spread < ask - bid,
        "trade_threshold": has_no_book and is_at_threshold,
        "crowd_quantity": has_no_book and is_crowd_exhausted,
    }
    return next((cause for cause, holds in causes.items() if holds), None)


def unavailable_cause_for_legs(
    post: Post, autoex: AutoExState, order: Order, legs: list[Leg]
) -> Cause | None:
    """Return why Auto-Ex may not make the planned trades, or None if it may."""
    fills_in_full = len(legs) == 1 and legs[0].qty() == order.unbooked_shares()
    if (
        legs
        and not fills_in_full
        and (order.type in ("all_or_none", "institutional") or order.tif == "fok")
    ):
        return "not_in_full"
    for price in (leg.price for leg in legs):
        if stops.would_elect_stop(post, price):
            return "elects_stop"
        if autoex.held.trades_through_all_or_none(price):
            return "through_all_or_none"
    return None


def _has_crowd_interest(post: Post, is_buy: bool, quoted: int) -> bool:
    """Whether the crowd has a bid (or offer) within the APQ, or a broker has one at the APQ."""
    side = post.side(is_buy)
    if not side.crowd_ranks or side.crowd_ranks[-1] < side.rank(quoted):
        return False
    level = side.level_at(quoted)
    if level is None or side.crowd_ranks[-1] > side.rank(quoted):
        return True
    return any(
        o.crowd and o.member.role == "broker" for o in (level.non_public_orders or {}).values()
    )
