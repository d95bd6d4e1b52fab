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
