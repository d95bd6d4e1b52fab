"""Turning auto-ex off, and the one way in which it returns (Rule 128A-AEMI).

Whatever had turned auto-ex off, `enable_auto_ex` ends it: a recheck, `resume`, or the pair-off of
an opening, an imbalance or the cash close.

What must stay true:

- Auto-ex does not return in unusual conditions, or in the last second before a close that has
  orders, or outside the hours of Auto-Ex 2004. The symbol goes to the state for that instead.
- Before the first firm quote, whatever would lock or cross a protected quote is routed to it, and
  whatever would lock or cross the book trades (Rule 128C-AEMI). The specialist goes last.
"""

from collections.abc import Container

from exchange.book.side import BookSide
from exchange.book.walks import market_price_of, specialists_orders_reaching
from exchange.model.commands import Unusual
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.model.terms import QuoteCondition, Reason
from exchange.state.post import Post
from exchange.state.states import GAPPED
from exchange.trading.checks import check_specialist
from exchange.trading.hours_of_2004 import is_outside_hours
from exchange.trading.order_lifecycle import take_off_book
from exchange.trading.order_types.on_close import is_cut_off
from exchange.trading.quotes.apq import mark_not_firm, publish_book, publish_non_firm
from exchange.trading.routing.protection import protected_quote, route_locking_orders


def disable_auto_ex(post: Post, aggressor: Order | None, is_buy: bool, reason: Reason) -> None:
    """Turn auto-ex off after a breach, start the recheck timer, and publish a non-firm quote.

    The side `is_buy` shows the aggressor's resting remainder, or the book's best level if there is
    none. The other side shows its best level or, if it is empty, a stabilizing round lot.
    """
    post.change_state("breach", reason)
    post.set_timer("recheck", post.settings.recheck_ns)
    own = post.side(is_buy).best
    if aggressor is not None and aggressor.resting:
        post.unswept[aggressor.id] = aggressor
    if aggressor is not None and aggressor.shown():
        # The last sale may have been at a midpoint, between two ticks.
        last = post.ticks.round_passively(post.last, is_buy)
        price, size = post.away(is_buy).best_price() or last, aggressor.shown()
    else:
        price, size = (0, 0) if own is None else (own.price, own.size)
    contra = post.side(not is_buy).best
    if contra is not None:
        publish_non_firm(post, is_buy, price, size, contra.price, contra.size)
    else:
        reference = post.away(not is_buy).best_price() or price or post.last
        stabilizing = post.ticks.add(reference, 1 if is_buy else -1)
        publish_non_firm(post, is_buy, price, size, stabilizing, post.lot)


def declare_unusual(post: Post, command: Unusual) -> None:
    """Turn auto-ex off for unusual market conditions, and mark the quote so (Rule 115-AEMI).

    A symbol that is gapped, halted or not yet open stays so. Auto-ex then does not return when that
    ends.
    """
    check_specialist(post, command.by)
    post.is_unusual = True
    if post.state.phase == "open" and post.state is not GAPPED:
        post.change_state("unusual", "unusual")
    else:
        post.announce_state()
    if post.state.phase == "open":
        mark_not_firm(post, "N")


def non_firm_condition(post: Post) -> QuoteCondition:
    """Return the condition of a quote that waits for a close: N in unusual conditions, else U."""
    return "N" if post.is_unusual else "U"


def try_enabling_auto_ex(post: Post) -> None:
    """Handle the recheck timer: enable auto-ex if the book and the state allow.

    If they do not, no timer is set until `wake_recheck` finds that they do.
    """
    if _is_blocked(post):
        post.recheck_idle_since_ns = post.ledger.now_ns
    else:
        enable_auto_ex(post)


def wake_recheck(post: Post) -> None:
    """Set the idle recheck timer again, if a recheck could now succeed.

    The timer fires when it would have if it had repeated every `recheck` seconds all along.
    """
    if not _is_blocked(post):
        post.resume_timer("recheck", post.recheck_idle_since_ns, post.settings.recheck_ns)
        post.recheck_idle_since_ns = 0


def _is_blocked(post: Post) -> bool:
    """Whether a locked or crossed book, or a pair-off under way, keeps auto-ex off."""
    return post.is_locked_or_crossed() or post.state.is_pairing


def resume(post: Post) -> None:
    """End a breach, a gapped quote or unusual conditions, unless the book is locked or crossed."""
    if post.is_locked_or_crossed():
        raise Refusal(
            "wrong_time",
            f"The book in {post.symbol} is locked or crossed; pair it off (Rule 128A-AEMI)",
        )
    if post.state is not GAPPED:
        post.is_unusual = False
    enable_auto_ex(post)


def enable_auto_ex(post: Post, queued: Container[int] = ()) -> None:
    """Turn auto-ex on, unless something else keeps it off, and let the marketable orders trade.

    Resting orders route to the protected quotes that they lock or cross. Then these aggress, in
    time order: those that lock or cross the book, those just out of the message queue, whose ids
    are `queued`, and last the specialist's.
    """
    if _keep_off(post):
        return
    post.change_state("resume")
    post.momentum.restart(post.ledger.now_ns, post.last if post.traded_today else 0)
    post.unswept.update(post.refiled)
    post.refiled.clear()
    for side in (post.bids, post.asks):
        for order in specialists_orders_reaching(side, _worst_marketable_limit(post, side)):
            post.unswept[order.id] = order
    aggressors = [
        order
        for order in post.unswept.values()
        if is_marketable(post, order)
        and (order.specialist or order.id in queued or locks_book(post, order))
    ]
    post.unswept.clear()
    for order in sorted(aggressors, key=lambda order: (order.specialist, order.stamp)):
        take_off_book(post, order)
        post.waiting.append(order)
    if post.rule_set.routes:
        route_locking_orders(post, True)
        route_locking_orders(post, False)


def _keep_off(post: Post) -> bool:
    """Move to the state that still keeps auto-ex off, if there is one. Return whether there is."""
    if is_cut_off(post, "close"):
        post.change_state("cutoff", "close")
    elif is_cut_off(post, "cash_close"):
        post.change_state("cash_cutoff", "cash_close")
    elif post.is_unusual:
        post.change_state("unusual", "unusual")
    elif post.settings.rules == "autoex2004" and is_outside_hours(post):
        post.change_state("cutoff", "close")
    else:
        return False
    # Under Auto-Ex 2004 the APQ is not the book, and the symbol's core publishes it.
    if post.settings.rules == "autoex2004":
        return True
    if post.is_locked_or_crossed():
        mark_not_firm(post, non_firm_condition(post))
    else:
        publish_book(post, non_firm_condition(post))
    return True


def _worst_marketable_limit(post: Post, side: BookSide) -> int:
    """Return the worst limit at which an order on `side` can trade, here or at an away market."""
    prices = [market_price_of(side)]
    if (contra := post.side(not side.is_buy).best) is not None:
        prices.append(contra.price)
    if away := post.away(not side.is_buy).best_price():
        prices.append(away)
    return min(prices, key=side.rank)


def is_marketable(post: Post, order: Order) -> bool:
    """Whether a resting order locks or crosses the book, or a protected away quote."""
    return order.resting > 0 and (
        locks_book(post, order) or protected_quote(post, order) is not None
    )


def locks_book(post: Post, order: Order) -> bool:
    """Whether the order is a market order, or reaches the other side of the book."""
    contra = post.best_level(not order.is_buy)
    return order.is_market() or (contra is not None and order.reaches(contra.price))
