"""The limits on automatic execution, and what follows a breach (Rule 128A-AEMI)."""

from exchange.model.orders import Order
from exchange.model.prices import add_ticks
from exchange.model.refusal import Refusal
from exchange.model.terms import Reason
from exchange.trading.apq import publish_non_firm
from exchange.trading.filing import lift
from exchange.trading.post import Post
from exchange.trading.protection import protected_quote


def band(bands: tuple[tuple[int, int], ...], price: int) -> int:
    amount = 0
    for start, band_amount in bands:
        if price >= start:
            amount = band_amount
    return amount


def spread_tolerance(post: Post, first_price: int) -> int:
    return band(post.settings.spread_tolerance, first_price)


def disable_auto_ex(post: Post, aggressor: Order, reason: Reason) -> None:
    post.move("breach", reason)
    post.set_timer("recheck", post.settings.recheck_ns)
    is_buy = aggressor.is_buy
    own = post.side(is_buy).best
    if aggressor.resting:
        post.unswept[aggressor.id] = aggressor
        price, size = post.away(is_buy).best_price() or post.last, aggressor.resting
    else:
        price, size = (0, 0) if own is None else (own.price, own.size)
    contra = post.side(not is_buy).best
    if contra is not None:
        publish_non_firm(post, is_buy, price, size, contra.price, contra.size)
    else:
        # The stabilizing quote.
        beyond = post.away(not is_buy).best_price() or price or post.last
        publish_non_firm(
            post, is_buy, price, size, add_ticks(beyond, 1 if is_buy else -1), post.lot
        )


def recheck(post: Post) -> None:
    if post.is_locked_or_crossed():
        post.set_timer("recheck", post.settings.recheck_ns)
    else:
        enable_auto_ex(post)


def resume(post: Post) -> None:
    if post.is_locked_or_crossed():
        raise Refusal(
            "wrong_time",
            f"The book in {post.symbol} is locked or crossed; pair it off (Rule 128A-AEMI)",
        )
    enable_auto_ex(post)


def enable_auto_ex(post: Post) -> None:
    """Orders that came while auto-ex was off now meet the market, the specialist's last.

    So the first firm quote locks no other market without an ISO (Rule 128C-AEMI).
    """
    post.clear_timer("recheck")
    post.move("resume")
    marketable = [order for order in post.unswept.values() if _is_marketable(post, order)]
    post.unswept.clear()
    for order in sorted(marketable, key=lambda order: (order.specialist, order.stamp)):
        lift(post, order)
        post.waiting.append(order)


def _is_marketable(post: Post, order: Order) -> bool:
    contra = post.side(not order.is_buy).best
    return order.resting > 0 and (
        order.is_market()
        or (contra is not None and order.reaches(contra.price))
        or protected_quote(post, order) is not None
    )
