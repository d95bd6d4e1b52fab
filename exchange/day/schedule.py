"""A symbol's daily schedule: the start of a day, and the timers from its opening to its close."""

from collections.abc import Callable

from exchange.day import close, imbalances
from exchange.floor import exposure, message_queue
from exchange.floor.halts import withdraw_apq
from exchange.model.terms import TimerKind
from exchange.state.holdings import TradingDay
from exchange.state.post import Post
from exchange.state.states import AUTO_EX, CLOSED, CLOSING, PREOPEN, SymbolState, Trigger
from exchange.trading.auto_ex import enable_auto_ex, non_firm_condition
from exchange.trading.order_lifecycle import cancel_order
from exchange.trading.order_types import odd_lots, tick_sensitive
from exchange.trading.order_types.on_close import (
    CUTOFF_NS,
    EXPIRATION_NS,
    FIRST_IMBALANCE_NS,
    SECOND_IMBALANCE_NS,
    has_deadlines,
    on_close_orders,
)
from exchange.trading.quotes.apq import mark_not_firm


def initial_state(post: Post) -> SymbolState:
    """Return the state in which a newly listed symbol begins."""
    if post.ledger.day.calendar == "always_open":
        return AUTO_EX
    if post.ledger.now_ns >= post.closes_ns():
        return CLOSED
    return AUTO_EX if post.settings.state == "open" else PREOPEN


def start_day(post: Post) -> None:
    """Roll the symbol over to a new day, and set that day's timers.

    Yesterday's day orders expire, and its exposures are allocated. A halt still stands. In a market
    that is always open, a symbol keeps its state unless it was waiting to open, closing or
    closed.
    """
    is_always_open = post.ledger.day.calendar == "always_open"
    post.plus_tick = True
    post.announce_listing()
    message_queue.call_off_pair_off(post)
    close.expire_orders(post)
    for trade_id in list(post.exposures):
        exposure.allocate(post, trade_id)
    is_trading_day = post.ledger.now_ns < post.closes_ns()
    if post.standing_halt != "none":
        post.change_state("halt" if is_trading_day else "close", post.standing_halt)
    elif not is_always_open:
        post.change_state("new_day" if is_trading_day else "close")
        withdraw_apq(post)
    elif post.state.phase in ("preopen", "closed") or post.reason in ("close", "cash_close"):
        enable_auto_ex(post)
    else:
        post.announce_state()
    post.is_unusual = post.is_unusual and is_always_open
    post.today = TradingDay(is_always_open)
    for side in (post.bids, post.asks):
        side.wheels.clear()
        side.dealers_wheels.clear()
    post.momentum.restart(0, 0)
    post.last_trade_id = 0
    post.traded_today = False
    post.stirred = True
    tick_sensitive.refile(post)
    set_timers(post)


def set_timers(post: Post) -> None:
    """Set today's scheduled timers that are still ahead, and clear the others.

    A close that is overdue is set to fire at once.
    """
    day, closes_ns = post.ledger.day, post.closes_ns()
    times: dict[TimerKind, int] = {}
    if day.calendar == "exchange":
        times = {"open": day.opens_ns, "close": closes_ns}
    if times and post.has_floor:
        times["cutoff"] = closes_ns - CUTOFF_NS
    if times and has_deadlines(post):
        times["first_imbalance"] = closes_ns - FIRST_IMBALANCE_NS
        times["second_imbalance"] = closes_ns - SECOND_IMBALANCE_NS
        times["expiration"] = day.opens_ns - EXPIRATION_NS if day.is_expiration else 0
    if times and closes_ns != day.closes_ns:
        times |= {"cash_cutoff": day.closes_ns - CUTOFF_NS, "cash_close": day.closes_ns}
    for kind in SCHEDULED_ACTIONS:
        wait_ns = times.get(kind, 0) - post.ledger.now_ns
        is_overdue = kind == "close" and kind in times and post.state not in (CLOSING, CLOSED)
        if wait_ns > 0 or is_overdue:
            post.set_timer(kind, max(0, wait_ns))
        else:
            post.clear_timer(kind)


def _on_open(post: Post) -> None:
    """Prompt the specialist to open the symbol. The clock alone does not open it."""
    post.stirred = True


def _stop_auto_ex(post: Post, trigger: Trigger) -> None:
    """Disable auto-ex for the close or the cash close, calling off any pair-off under way."""
    message_queue.call_off_pair_off(post)
    post.change_state(trigger, "cash_close" if trigger.startswith("cash") else "close")
    mark_not_firm(post, non_firm_condition(post))


def _on_cash_cutoff(post: Post) -> None:
    """Stop auto-ex a second before the cash close, if there are cash-close orders."""
    if post.state.phase == "open" and on_close_orders(post, "cash_close"):
        _stop_auto_ex(post, "cash_cutoff")


def _on_cash_close(post: Post) -> None:
    """Make the cash close due, or cancel its orders if the symbol is not open."""
    message_queue.call_off_pair_off(post)
    orders = on_close_orders(post, "cash_close")
    if post.state.phase != "open":
        for order in orders:
            cancel_order(post, order, "missed_auction")
    elif orders or post.reason == "cash_close":
        _stop_auto_ex(post, "cash_close")


def _on_cutoff(post: Post) -> None:
    """Stop auto-ex a second before the close, if there are on-close orders."""
    if post.state.phase == "open" and on_close_orders(post, "close"):
        _stop_auto_ex(post, "cutoff")


def _on_close(post: Post) -> None:
    """Make the closing pair-off due, or close a halted or unopened symbol without one."""
    if post.state.phase == "open":
        odd_lots.fill_before_close(post)
        _stop_auto_ex(post, "closing")
    elif post.state is not CLOSED:
        message_queue.call_off_pair_off(post)
        close.move_to_closed(post, post.reason)


# What each of the day's scheduled timers does when it fires.
SCHEDULED_ACTIONS: dict[TimerKind, Callable[[Post], None]] = {
    "expiration": imbalances.publish_for_expiration,
    "open": _on_open,
    "first_imbalance": imbalances.publish_for_close,
    "second_imbalance": imbalances.publish_for_close,
    "cash_cutoff": _on_cash_cutoff,
    "cash_close": _on_cash_close,
    "cutoff": _on_cutoff,
    "close": _on_close,
}
