"""The spread, momentum and gap trade tolerances, which limit auto-ex (Rule 128A-AEMI)."""

from exchange.model.terms import Reason
from exchange.state.post import Post


def _band_amount(bands: tuple[tuple[int, int], ...], price: int) -> int:
    """Return the amount of the band that `price` is in. `bands` is ascending (start, amount)."""
    amount = 0
    for start, band_amount in bands:
        if price >= start:
            amount = band_amount
    return amount


def spread_bound(post: Post, is_buy: bool, first_price: int) -> int:
    """Return the worst price to which an order may sweep from its first execution, or 0 for any."""
    tolerance = _band_amount(post.settings.spread_tolerance, first_price) if post.tolerances else 0
    if not tolerance:
        return 0
    return first_price + tolerance if is_buy else max(0, first_price - tolerance)


def breach_at(post: Post, price: int) -> Reason:
    """Return the tolerance that an automatic execution at `price` would breach, or "none".

    The gap trade tolerance is checked before momentum. The sweep itself checks the spread.
    """
    return breach_in_sweep(post, price, 0, 0)


def breach_in_sweep(post: Post, price: int, first_price: int, previous_price: int) -> Reason:
    """Return what `breach_at` would, after a sweep from `first_price` to `previous_price`.

    That sweep has not been made. Both prices are 0 if there is none.
    """
    settings = post.settings
    last = previous_price or post.last
    if price != last and not post.is_etf:
        amount = _band_amount(settings.gap_trade_tolerance, price)
        if _has_moved(price, last, amount, settings.gap_trade_percent):
            return "gap_trade"
    since_ns = post.ledger.now_ns - settings.momentum_window_ns
    amount, percent = settings.momentum_tolerance, settings.momentum_percent
    if _has_moved(price, post.momentum.low.price_since(since_ns), amount, percent):
        return "momentum"
    if _has_moved(price, post.momentum.high.price_since(since_ns), amount, percent):
        return "momentum"
    return "momentum" if _has_moved(price, first_price, amount, percent) else "none"


def _has_moved(price: int, earlier: int, amount: int, basis_points: int) -> bool:
    """Whether `price` differs from a nonzero `earlier` by at least `amount` and `basis_points`."""
    distance = abs(price - earlier)
    return earlier > 0 and distance >= amount and distance * 10_000 >= earlier * basis_points
