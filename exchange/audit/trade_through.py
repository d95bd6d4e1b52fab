"""Checks that no trade is at a worse price than a protected away quote (Rule 126A-AEMI).

The comments number the rule's exceptions as the filing does. The auditor applies exception (2), for
a trade that is not regular way, by not calling `check`.
"""

from exchange.audit.away_quotes import FLICKER_NS, SeenQuote
from exchange.audit.book import SeenOrder, rank
from exchange.audit.isos import has_passed_over
from exchange.audit.observed import SeenSymbol, SeenTrade
from exchange.model.events import AwayQuoted, Listed
from exchange.model.prices import Ticks, format_price, format_size
from exchange.model.terms import SINGLE_PRICE_CONDITIONS


def on_away_quoted(symbol: SeenSymbol, event: AwayQuoted) -> None:
    """Record an away market's quote. A manual one is not protected, so it has `manual_size`."""
    sides = (True, event.bid, event.bid_size), (False, event.ask, event.ask_size)
    for is_bid, price, size in sides:
        quotes = symbol.away[is_bid]
        quote = quotes.get(event.market)
        if quote is None:
            quote = quotes[event.market] = SeenQuote(event.market, is_bid)
        elif event.is_restated:
            continue
        is_automated = event.automated and event.manual != ("bid" if is_bid else "ask")
        quote.update(price, size if is_automated else 0, event.time_ns)
        quote.manual_size = size if symbol.revision and not is_automated else 0
        if event.is_restated:
            # No event says how much of a restated quote is left, so treat all of it as taken until
            # its market quotes again.
            quote.taken, quote.restated_ns = size, event.time_ns


def check(symbol: SeenSymbol, trade: SeenTrade) -> None:
    """Report each protected quote that the trade went through without an exception."""
    printed, listing = trade.printed, symbol.listing
    # (3) A single-priced opening, reopening or close; (7) a price that is not based on the quote.
    if (
        listing is None
        or printed.condition in SINGLE_PRICE_CONDITIONS
        or printed.condition == "benchmark"
    ):
        return
    for is_bid in (True, False):
        for quote in symbol.away[is_bid].values():
            # (1) The market has failed.
            if quote.market in symbol.exchange.failed_markets:
                continue
            if rank(is_bid, quote.price) > rank(is_bid, printed.price):
                find = _find_violator_in_2004 if listing.rules == "autoex2004" else _find_violator
                if (order := find(symbol, listing, trade, quote)) is not None:
                    _report(symbol, trade, order, quote)


def _find_violator(
    symbol: SeenSymbol, listing: Listed, trade: SeenTrade, quote: SeenQuote
) -> SeenOrder | None:
    """Return an order in the trade that should have taken the quote first, or None."""
    printed = trade.printed
    if not quote.size or not is_in_protected_hours(symbol):
        return None
    # (4) The market is crossed; (6) ISOs have gone for all the size; (8) the quote has flickered.
    if is_crossed(symbol) or quote.taken >= quote.size:
        return None
    if listing.flicker_exception and _may_have_flickered(trade, quote):
        return None
    for fill, order in trade.fills:
        # Only the taker is bound. An away quote that is through a resting order has crossed this
        # market's quote, which is also (4).
        takes = fill.step in ("aggressor", "cross") or printed.condition == "auction"
        # (5) The order is an ISO itself. A quote that did not fill the order's own ISO is (1).
        is_excused = fill.order.type in ("iso", "its") or has_passed_over(order, quote)
        if takes and order.is_buy != quote.is_bid and not is_excused:
            return order
    return None


def _find_violator_in_2004(
    symbol: SeenSymbol, listing: Listed, trade: SeenTrade, quote: SeenQuote
) -> SeenOrder | None:
    """Return the aggressor if it traded through the quote under Auto-Ex 2004, or else None.

    Rule 128A(f) applies only to automatic executions against the crowd. It ignores small quotes,
    counts manual ones, and allows a trade-through of up to `de_minimis_ticks`.
    """
    allowed = Ticks(listing.tick).add(
        trade.printed.price, listing.de_minimis_ticks * (1 if quote.is_bid else -1)
    )
    is_through = rank(quote.is_bid, quote.price) > rank(quote.is_bid, allowed)
    if (quote.size or quote.manual_size) < max(1, listing.quote_size_min) or not is_through:
        return None
    if not any(fill.step in ("rotation", "step_up") for fill, _ in trade.fills):
        return None
    takers = (order for fill, order in trade.fills if fill.step == "aggressor")
    return next((order for order in takers if order.is_buy != quote.is_bid), None)


def is_in_protected_hours(symbol: SeenSymbol) -> bool:
    day = symbol.exchange.day
    return day is not None and day.opens_ns <= symbol.exchange.now_ns < day.closes_ns


def is_crossed(symbol: SeenSymbol) -> bool:
    """Whether the best away bid is above the best away offer, ignoring failed markets."""
    failed = symbol.exchange.failed_markets
    asks, bids = (
        [rank(q.is_bid, q.price) for q in quotes.values() if q.size and q.market not in failed]
        for quotes in symbol.away
    )
    return bool(bids and asks) and max(bids) > -max(asks)


def _may_have_flickered(trade: SeenTrade, quote: SeenQuote) -> bool:
    """Whether the flickering quote exception applies, or the last second's prices are unknown."""
    now_ns = trade.printed.time_ns
    is_unknown = now_ns - quote.restated_ns < FLICKER_NS
    return is_unknown or quote.has_flickered(trade.printed.price, now_ns)


def _report(symbol: SeenSymbol, trade: SeenTrade, order: SeenOrder, quote: SeenQuote) -> None:
    printed = trade.printed
    text = (
        f"Trade {printed.trade_id} filled {order} at {format_price(printed.price)}, through "
        f"{quote.market}'s {'bid' if quote.is_bid else 'offer'} of "
        f"{format_size(quote.size or quote.manual_size, quote.price)}"
    )
    rule = "Rule 128A(f)" * symbol.is_2004()
    symbol.report("trade_through", text, rule, trade=printed.trade_id, order=order.id)
