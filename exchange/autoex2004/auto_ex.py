"""An order is executed automatically, booked, or handed to the specialist (Rule 128A)."""

from exchange.autoex2004.availability import cause_against, cause_against_legs
from exchange.autoex2004.execution_plan import Leg, own_orders_in_the_way, plan
from exchange.autoex2004.state import Desk, best_elsewhere
from exchange.book.level import Level
from exchange.book.parity import Share
from exchange.model.events import Handed
from exchange.model.orders import BEHIND_ALL_STAMP, Order, stamp_of
from exchange.model.terms import Cause
from exchange.state.post import Post
from exchange.trading.execution import trade
from exchange.trading.order_lifecycle import end, file, hold, lift
from exchange.trading.risk import prevent_self_trade

# Each newcomer to a price moves up to so many "G" orders behind it.
PASSED_MAX = 32


def receive(post: Post, desk: Desk, order: Order, cause: Cause | None = None) -> None:
    """With a cause, the order is not for Auto-Ex even if it is marketable."""
    if not _is_marketable(post, desk, order):
        book(post, desk, order)
        return
    cause = cause or cause_against(post, desk, order)
    if cause is None:
        prevent_self_trade(post, order, own_orders_in_the_way(post, desk, order))
        legs, cause = plan(post, desk, order)
        while prevent_self_trade(post, order, [share.order for leg in legs for share in leg.book]):
            legs, cause = plan(post, desk, order)
        if against := cause_against_legs(post, desk, order, legs):
            legs, cause = [], against
        for leg in legs:
            # Each trade moves the limit of a tick-sensitive order.
            if not order.reaches(leg.price):
                break
            _execute(post, desk, order, leg)
    if order.is_immediate():
        end(post, order, "not_immediate")
    elif _is_marketable(post, desk, order):
        lift(post, order)
        hold(order, post.handed)
        desk.held.note(order)
        post.stirred = True
        post.emit(Handed(post.ledger.now_ns, post.symbol, order.state(), cause))
    else:
        book(post, desk, order)


def book(post: Post, desk: Desk, order: Order) -> None:
    """An all-or-none order has no standing. A "G" order yields to every other at its price."""
    if order.type == "all_or_none" and order.is_live() and not order.is_immediate():
        hold(order, post.all_or_none)
        desk.held.note(order)
        return
    file(post, order)
    post.stirred = True
    level = post.side(order.is_buy).level_at(order.filed) if order.resting else None
    if level is not None and level.yielding:
        _yield_to(post, order, level, level.yielding)


def _yield_to(post: Post, newcomer: Order, level: Level, yielding: dict[int, Order]) -> None:
    """Move a level's "G" orders behind a newcomer.

    Many are moved for good, and so is each that joins them, so that later newcomers pay nothing.
    """
    has_some_for_good = level.last is not None and level.last.stamp >= BEHIND_ALL_STAMP
    if has_some_for_good or newcomer.type != "g":
        for_good = has_some_for_good or len(yielding) > PASSED_MAX
        for order in sorted(yielding.values(), key=stamp_of):
            post.requeue(order, for_good)


def _is_marketable(post: Post, desk: Desk, order: Order) -> bool:
    if post.state.phase != "open" or post.state.is_pairing or not order.round_lots():
        return False
    is_buy = not order.is_buy
    level = post.side(is_buy).best
    prices = [desk.side(is_buy).price, best_elsewhere(post, is_buy)]
    reaches_book = level is not None and order.reaches(level.price)
    return order.is_market() or reaches_book or any(p and order.reaches(p) for p in prices)


def _execute(post: Post, desk: Desk, order: Order, leg: Leg) -> None:
    makers = list(leg.book)
    if leg.crowd:
        desk.trades += 1
        desk.side(not order.is_buy).quantity -= leg.crowd
        for name, qty in desk.deal(post, leg.crowd).items():
            dealer = post.dealer_order(post.ledger.members[name], "auto-ex", not order.is_buy, qty)
            makers.append(Share(dealer, qty, leg.step))
    trade(post, leg.price, [Share(order, leg.qty(), "aggressor")], makers, "regular")
