"""Tolerances: the limits on auto-ex, and disabling and enabling it (Rule 128A-AEMI)."""

from exchange.model.commands import Unusual
from exchange.model.orders import Order
from exchange.model.prices import add_ticks
from exchange.model.refusal import Refusal
from exchange.model.terms import Reason
from exchange.state.post import Post
from exchange.trading.checks import check_specialist
from exchange.trading.order_lifecycle import take_off_book
from exchange.trading.quotes.apq import mark_not_firm, publish_non_firm
from exchange.trading.routing.protection import protected_quote


def _band_amount(bands: tuple[tuple[int, int], ...], price: int) -> int:
    """Return the amount of the band that `price` is in. `bands` is ascending (start, amount)."""
    amount = 0
    for start, band_amount in bands:
        if price >= start:
            amount = band_amount
    return amount


def spread_tolerance(post: Post, first_price: int) -> int:
    """Return how far from its first execution price an order may sweep."""
    return _band_amount(post.settings.spread_tolerance, first_price)


def breach_at(post: Post, price: int) -> Reason:
    """Return the tolerance that an automatic execution at `price` would breach, or "none".

    The gap trade tolerance is checked before momentum. The sweep itself checks the spread.
    """
    settings = post.settings
    if price != post.last and not post.is_etf:
        amount = _band_amount(settings.gap_trade_tolerance, price)
        if _has_moved(price, post.last, amount, settings.gap_trade_percent):
            return "gap_trade"
    since_ns = post.ledger.now_ns - settings.momentum_window_ns
    amount, percent = settings.momentum_tolerance, settings.momentum_percent
    if _has_moved(price, post.momentum.low.price_since(since_ns), amount, percent):
        return "momentum"
    if _has_moved(price, post.momentum.high.price_since(since_ns), amount, percent):
        return "momentum"
    return "none"


def _has_moved(price: int, earlier: int, amount: int, basis_points: int) -> bool:
    """Whether `price` differs from a nonzero `earlier` by at least `amount` and `basis_points`."""
    distance = abs(price - earlier)
    return earlier > 0 and distance >= amount and distance * 10_000 >= earlier * basis_points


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
        price, size = post.away(is_buy).best_price() or post.last, aggressor.shown()
    else:
        price, size = (0, 0) if own is None else (own.price, own.size)
    contra = post.side(not is_buy).best
    if contra is not None:
        publish_non_firm(post, is_buy, price, size, contra.price, contra.size)
    else:
        reference = post.away(not is_buy).best_price() or price or post.last
        stabilizing = add_ticks(reference, 1 if is_buy else -1)
        publish_non_firm(post, is_buy, price, size, stabilizing, post.lot)


def declare_unusual(post: Post, command: Unusual) -> None:
    """Turn auto-ex off for unusual market conditions, and mark the quote so (Rule 115-AEMI)."""
    check_specialist(post, command.by)
    post.change_state("unusual", "unusual")
    mark_not_firm(post, "N")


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
    """Enable auto-ex on request, or refuse if the book is locked or crossed."""
    if post.is_locked_or_crossed():
        raise Refusal(
            "wrong_time",
            f"The book in {post.symbol} is locked or crossed; pair it off (Rule 128A-AEMI)",
        )
    enable_auto_ex(post)


def enable_auto_ex(post: Post) -> None:
    """Turn auto-ex on, and queue to aggress the marketable orders that rested while it was off.

    They go in time order, the specialist's last. They route before the first firm quote is
    published, so that quote locks no other market without an ISO (Rule 128C-AEMI).
    """
    post.change_state("resume")
    post.momentum.restart(post.ledger.now_ns, post.last if post.traded_today else 0)
    post.unswept.update(post.refiled)
    post.refiled.clear()
    marketable = [order for order in post.unswept.values() if is_marketable(post, order)]
    post.unswept.clear()
    for order in sorted(marketable, key=lambda order: (order.specialist, order.stamp)):
        take_off_book(post, order)
        post.waiting.append(order)


def is_marketable(post: Post, order: Order) -> bool:
    """Whether a resting order is a market order, or reaches the book or a protected away quote."""
    contra = post.side(not order.is_buy).best
    return order.resting > 0 and (
        order.is_market()
        or (contra is not None and order.reaches(contra.price))
        or protected_quote(post, order) is not None
    )
