"""Checks that automatic executions keep to the three tolerances (Rule 128A-AEMI).

An order's sweep is bound by its first execution price here plus the spread tolerance. The bound
holds for as long as the order has shares at an away market. A replace that loses its place, a
refiling, an election, a conversion or a peg's move begins a new sweep, and shares that are routed
from the book belong to none.

A trade that breaches a tolerance executes. Auto-ex must then stop before the order routes again,
before any other automatic execution, and before the command ends.
"""

from exchange.audit.book import SeenOrder, rank
from exchange.audit.observed import Breach, SeenSymbol, SeenTrade
from exchange.model.events import Cancelled, IsoSent, Listed
from exchange.model.prices import format_price
from exchange.model.terms import Bands


def check_trade(symbol: SeenSymbol, trade: SeenTrade, aggressor: SeenOrder) -> None:
    """Check an automatic execution, and note any breach. Call this before the last sale moves."""
    price, trade_id = trade.printed.price, trade.printed.trade_id
    check_stopped(symbol)
    # Each election of a percentage order is a sweep of its own, and no event says where one ends.
    # An order from before the record may have begun its sweep then.
    if aggressor.is_known and (aggressor.type() != "percentage" or symbol.sweeping is aggressor):
        symbol.sweeping = symbol.swept[aggressor.id] = aggressor
        aggressor.first_price = aggressor.first_price or price
    else:
        symbol.sweeping = None
        aggressor.first_price = 0
    listing = _listing_with_tolerances(symbol)
    if listing is None:
        return
    room = _room(listing, aggressor, price)
    if room is not None and room < 0:
        _report_overrun(symbol, listing, aggressor, "trades", price, trade=trade_id)
    elif _is_gap_trade(symbol, listing, price):
        symbol.breach = Breach(f"Trade {trade_id} breached the gap trade tolerance", trade_id)
    elif room == 0:
        symbol.breach = Breach(f"Trade {trade_id} breached the spread tolerance", trade_id)
    elif _breaches_momentum(symbol, listing, price):
        symbol.breach = Breach(f"Trade {trade_id} breached the momentum tolerance", trade_id)


def on_sale(symbol: SeenSymbol, price: int) -> None:
    """Add a regular-way trade, automatic or not, to the momentum window."""
    if (listing := _listing_with_tolerances(symbol)) is not None:
        now_ns = symbol.exchange.now_ns
        symbol.momentum.extremes_after(now_ns - listing.momentum_window_ns)
        symbol.momentum.add(now_ns, price)


def on_resumed(symbol: SeenSymbol) -> None:
    """Start the momentum window again from the last sale, unless that is the previous close."""
    symbol.momentum.clear()
    if symbol.last_sale.has_traded_today:
        on_sale(symbol, symbol.last_sale.price)


def check_iso(symbol: SeenSymbol, sent: IsoSent, order: SeenOrder) -> None:
    """Report a sweeping order that routes beyond its bound, or after a breach."""
    listing = _listing_with_tolerances(symbol)
    if listing is None or symbol.sweeping is not order:
        return
    check_stopped(symbol)
    room = _room(listing, order, sent.price)
    if room is not None and room < 0:
        _report_overrun(symbol, listing, order, "is routed", sent.price, iso=sent.iso)


def on_cancelled(symbol: SeenSymbol, cancelled: Cancelled, order: SeenOrder) -> None:
    """Note a breach of the spread tolerance by a remainder that is cancelled.

    That is a market order that found nothing more, or an IOC that could only go on beyond its
    bound. A remainder that rests instead locks or crosses, which `locked_quotes` finds.
    """
    listing = _listing_with_tolerances(symbol)
    if listing is None or symbol.breach is not None or not symbol.is_auto_ex():
        return
    # A cancel that waited for the order's ISOs was decided earlier, perhaps in a pair-off.
    if cancelled.reason == "unfilled_market" and order.is_known and symbol.returned is not order:
        symbol.breach = Breach(f"{order} found nothing more to trade with", 0)
    elif cancelled.reason == "not_immediate" and _is_held_by_bound(symbol, listing, order):
        symbol.breach = Breach(f"{order} could only go on beyond its spread tolerance", 0)


def check_stopped(symbol: SeenSymbol) -> None:
    """Report a breach after which auto-ex has not stopped."""
    breach, symbol.breach = symbol.breach, None
    if breach is not None:
        text = f"{breach.text}, and {symbol.auto_ex_name()} went on"
        symbol.report("tolerance", text, trade=breach.trade_id)


def check_end_of_command(symbol: SeenSymbol) -> None:
    """Check that any breach has stopped auto-ex, and end the sweeps that have no shares away."""
    check_stopped(symbol)
    for order in symbol.swept.values():
        if not order.routed:
            order.first_price = 0
    symbol.swept.clear()
    symbol.sweeping = symbol.returned = None


def _listing_with_tolerances(symbol: SeenSymbol) -> Listed | None:
    """Return the symbol's terms if its tolerances are to be checked, or else None."""
    listing = symbol.listing
    is_checked = listing is not None and listing.tolerances and symbol.checks_sweeps
    return listing if is_checked else None


def _amount_at(bands: Bands, price: int) -> int:
    return next((amount for start, amount in reversed(bands) if price >= start), 0)


def _room(listing: Listed, order: SeenOrder, price: int) -> int | None:
    """Return how far inside the order's bound a price is, or None if the order has no bound."""
    tolerance = order.first_price and _amount_at(listing.spread_tolerance, order.first_price)
    return tolerance - rank(order.is_buy, price - order.first_price) if tolerance else None


def _is_gap_trade(symbol: SeenSymbol, listing: Listed, price: int) -> bool:
    last = symbol.last_sale.price
    if price == last or listing.kind == "etf":
        return False
    amount = _amount_at(listing.gap_trade_tolerance, price)
    return _is_as_far(price, last, amount, listing.gap_trade_percent)


def _breaches_momentum(symbol: SeenSymbol, listing: Listed, price: int) -> bool:
    since_ns = symbol.exchange.now_ns - listing.momentum_window_ns
    return any(
        _is_as_far(price, earlier, listing.momentum_tolerance, listing.momentum_percent)
        for earlier in symbol.momentum.extremes_after(since_ns)
    )


def _is_as_far(price: int, earlier: int, amount: int, basis_points: int) -> bool:
    """Whether a price is at least `amount`, and at least `basis_points`, from an earlier one."""
    return abs(price - earlier) * 10_000 >= max(amount * 10_000, earlier * basis_points)


def _is_held_by_bound(symbol: SeenSymbol, listing: Listed, order: SeenOrder) -> bool:
    """Whether nothing but its bound keeps an IOC's remainder from the best price on the book."""
    state, is_buy = order.state, order.is_buy
    best = symbol.sides[not is_buy].best_rank()
    if state is None or best is None or symbol.sweeping is not order:
        return False
    price = abs(best)
    is_plain = state.type in ("regular", "iso") and state.side in ("buy", "sell", "short_exempt")
    limit = order.pegged_price or state.price
    reaches = not limit or rank(is_buy, limit) >= rank(is_buy, price)
    return (
        is_plain
        and reaches
        and state.qty - state.filled >= listing.round_lot
        and (_room(listing, order, price) or 0) < 0
        and not symbol.exchange.is_partial
        and not any(quote.is_better_than(price) for quote in symbol.away[not is_buy].values())
    )


def _report_overrun(
    symbol: SeenSymbol, listing: Listed, order: SeenOrder, verb: str, price: int, **ids: int
) -> None:
    tolerance = _amount_at(listing.spread_tolerance, order.first_price)
    text = (
        f"{order} {verb} at {format_price(price)}, more than its spread tolerance of "
        f"{format_price(tolerance)} from its first execution at {format_price(order.first_price)}"
    )
    symbol.report("tolerance", text, "", **ids, order=order.id)
