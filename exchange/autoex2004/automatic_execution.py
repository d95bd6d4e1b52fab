"""Order handling: execute automatically, book, or hand to the specialist (Rule 128A)."""

from exchange.autoex2004.availability import unavailable_cause, unavailable_cause_for_legs
from exchange.autoex2004.execution_plan import Leg, plan_execution, self_trade_orders
from exchange.autoex2004.state import AutoExState, best_away_price
from exchange.book.level import Level
from exchange.book.parity import Share
from exchange.model.events import Handed
from exchange.model.orders import BEHIND_ALL_STAMP, Order, stamp_of
from exchange.model.terms import Cause
from exchange.state.post import Post
from exchange.trading.execution import trade
from exchange.trading.order_lifecycle import cancel_order, hold, rest_or_expire, take_off_book
from exchange.trading.order_types import stops
from exchange.trading.risk import prevent_self_trade

# The most "G" orders that are moved behind each new order at their price.
G_REQUEUE_MAX = 32


def process_order(
    post: Post, autoex: AutoExState, order: Order, cause: Cause | None = None
) -> None:
    """Execute as much of an order as Auto-Ex allows, and dispose of the rest.

    The rest is cancelled if the order is immediate, handed to the specialist if it is still
    marketable, and otherwise booked. A `cause` keeps the order from Auto-Ex even if it is
    marketable, and is reported as the reason for handing it over.
    """
    if not _is_marketable(post, autoex, order):
        book(post, autoex, order)
        return
    cause = cause or unavailable_cause(post, autoex, order)
    if cause is None:
        prevent_self_trade(post, order, self_trade_orders(post, autoex, order))
        legs, cause = plan_execution(post, autoex, order)
        while prevent_self_trade(post, order, [share.order for leg in legs for share in leg.book]):
            legs, cause = plan_execution(post, autoex, order)
        if obstacle := unavailable_cause_for_legs(post, autoex, order, legs):
            legs, cause = [], obstacle
        for leg in legs:
            # Each trade moves the limit of a tick-sensitive order.
            if not order.reaches(leg.price):
                break
            _execute_leg(post, autoex, order, leg)
    if order.is_immediate():
        cancel_order(post, order, "not_immediate")
    elif _is_marketable(post, autoex, order):
        take_off_book(post, order)
        hold(order, post.handed)
        autoex.held.index(order)
        post.stirred = True
        post.emit(Handed(post.ledger.now_ns, post.symbol, order.state(), cause))
    else:
        book(post, autoex, order)


def process_waiting_orders(post: Post, autoex: AutoExState) -> None:
    """Book or hand over each waiting, repriced or elected order.

    None of these orders is eligible for Auto-Ex, which takes only new orders.
    """
    while post.waiting or post.refiled or post.elected:
        if post.waiting:
            order = post.waiting.popleft()
        elif post.refiled:
            _, order = post.refiled.popitem(last=False)
        else:
            order = stops.release_next_elected(post)
        if order.is_live() and order.held_in is None:
            process_order(post, autoex, order, "ineligible_order")
        else:
            autoex.held.index(order)


def book(post: Post, autoex: AutoExState, order: Order) -> None:
    """Rest an order on the book without trading.

    An all-or-none order has no standing, so it is held off the book. A "G" order yields to every
    other order at its price, and once the close is due it waits with the on-close orders.
    """
    if order.type == "g" and order.is_live() and post.state.due == "close":
        take_off_book(post, order)
        hold(order, post.on_close)
        return
    if order.type == "all_or_none" and order.is_live() and not order.is_immediate():
        hold(order, post.all_or_none)
        autoex.held.index(order)
        return
    rest_or_expire(post, order)
    post.stirred = True
    level = post.side(order.is_buy).level_at(order.filed) if order.resting else None
    if level is not None and level.g_orders:
        _requeue_g_orders(post, order, level, level.g_orders)


def _requeue_g_orders(
    post: Post, newcomer: Order, level: Level, yielding: dict[int, Order]
) -> None:
    """Move a level's "G" orders behind an order that has just arrived.

    If there are more than `G_REQUEUE_MAX`, they are moved behind all future arrivals too, as is
    each "G" order that joins them. Later arrivals then have nothing to move.
    """
    has_permanent_yielders = level.last is not None and level.last.stamp >= BEHIND_ALL_STAMP
    if has_permanent_yielders or newcomer.type != "g":
        for_good = has_permanent_yielders or len(yielding) > G_REQUEUE_MAX
        for order in sorted(yielding.values(), key=stamp_of):
            post.requeue(order, for_good)


def _is_marketable(post: Post, autoex: AutoExState, order: Order) -> bool:
    """Whether the symbol is trading, and the order has a round lot that could trade.

    A limit order must reach the book, the APQ or the BBO.
    """
    if post.state.phase != "open" or post.state.is_pairing or not order.round_lot_shares():
        return False
    is_buy = not order.is_buy
    level = post.side(is_buy).best
    prices = [autoex.side(is_buy).price, best_away_price(post, is_buy)]
    reaches_book = level is not None and order.reaches(level.price)
    return order.is_market() or reaches_book or any(p and order.reaches(p) for p in prices)


def _execute_leg(post: Post, autoex: AutoExState, order: Order, leg: Leg) -> None:
    """Trade one leg: the book's shares, and then the crowd's, allocated by the rotation."""
    makers = list(leg.book)
    if leg.crowd_qty:
        autoex.trades += 1
        autoex.side(not order.is_buy).quantity -= leg.crowd_qty
        for name, qty in autoex.allocate_to_crowd(post, leg.crowd_qty).items():
            dealer = post.new_dealer_order(
                post.ledger.members[name], "auto-ex", not order.is_buy, qty
            )
            makers.append(Share(dealer, qty, leg.step))
    trade(post, leg.price, [Share(order, leg.qty(), "aggressor")], makers, "regular")
