"""Checks that a post-only order never takes, routes or locks, and is cancelled only for that."""

from exchange.audit.away_quotes import SeenQuote
from exchange.audit.book import SeenOrder, rank
from exchange.audit.observed import SeenSymbol
from exchange.audit.trade_through import is_crossed, is_in_protected_hours
from exchange.model.events import Cancelled, Filed, Filled, IsoSent
from exchange.model.prices import format_price


def check_fill(symbol: SeenSymbol, fill: Filled, order: SeenOrder) -> None:
    if fill.step == "aggressor":
        text = f"{order} is post-only, and takes {fill.qty} shares in trade {fill.trade_id}"
        symbol.report("post_only", text, trade=fill.trade_id, order=order.id)


def report_iso(symbol: SeenSymbol, sent: IsoSent, order: SeenOrder) -> None:
    text = f"{order} is post-only, and is routed to {sent.market}"
    symbol.report("post_only", text, iso=sent.iso, order=order.id)


def check_arrival(symbol: SeenSymbol, filed: Filed, order: SeenOrder) -> None:
    """Report an order that arrives and rests so as to lock or cross, in a halt too."""
    failed = symbol.exchange.failed_markets
    quotes = _away_quotes_reached(symbol, order, filed.price)
    protected = next((q for q in quotes if q.market not in failed), None)
    if _reaches_book(symbol, order, filed.price):
        locked = "an order on the book"
    elif protected is not None and is_in_protected_hours(symbol) and not is_crossed(symbol):
        locked = f"{protected.market}'s {'bid' if protected.is_bid else 'offer'}"
    else:
        return
    text = f"{order} is post-only, and rests at {format_price(filed.price)}, reaching {locked}"
    symbol.report("post_only", text, order=order.id)


def check_cancel(symbol: SeenSymbol, cancelled: Cancelled, order: SeenOrder) -> None:
    """Report an order that is cancelled as post-only with nothing within its limit."""
    price = order.pegged_price or cancelled.order.price
    if cancelled.reason != "post_only" or symbol.exchange.is_partial:
        return
    if not _reaches_book(symbol, order, price) and not _away_quotes_reached(symbol, order, price):
        text = f"{order} is cancelled as post-only, but reaches nothing at {format_price(price)}"
        symbol.report("post_only", text, order=order.id)


def _reaches_book(symbol: SeenSymbol, order: SeenOrder, price: int) -> bool:
    best = symbol.sides[not order.is_buy].best_rank()
    return best is not None and best >= rank(not order.is_buy, price)


def _away_quotes_reached(symbol: SeenSymbol, order: SeenOrder, price: int) -> list[SeenQuote]:
    quotes = symbol.away[not order.is_buy].values()
    return [q for q in quotes if q.size and rank(q.is_bid, q.price) >= rank(q.is_bid, price)]
