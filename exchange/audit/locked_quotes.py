"""Checks that the exchange locks or crosses no protected quote of its own accord (Rule 128C-AEMI).

Shares are put in the firm quote of the exchange's own accord when they join the book while auto-ex
is on, as an emergency quote's do, and when auto-ex returns. Shares that stood before the away quote
moved are not. An order may lock a quote once ISOs have gone for all its size, or if the quote has
failed to fill that order. A hidden order is in no quote.
"""

from collections.abc import Iterable

from exchange.audit.away_quotes import SeenQuote
from exchange.audit.book import SeenOrder, rank
from exchange.audit.isos import has_passed_over
from exchange.audit.observed import SeenSymbol
from exchange.audit.trade_through import is_crossed, is_in_protected_hours
from exchange.model.events import Published
from exchange.model.prices import format_price, format_size


def check(symbol: SeenSymbol) -> None:
    """Check the shares that have become firm since the last call."""
    posted, symbol.posted = symbol.posted, {}
    is_whole_book, symbol.is_book_unquoted = symbol.is_book_unquoted, False
    if not symbol.checks_sweeps or not symbol.is_firm or not symbol.is_auto_ex():
        return
    for is_buy in (True, False):
        for quote in symbol.away[not is_buy].values():
            if quote.taken >= quote.size or quote.market in symbol.exchange.failed_markets:
                continue
            worst = rank(is_buy, quote.price)
            orders: Iterable[SeenOrder]
            if is_whole_book:
                orders = (o for ladder in symbol.sides[is_buy].all for o in ladder.down_to(worst))
            else:
                orders = (
                    order
                    for order in posted.values()
                    if order.is_buy == is_buy
                    and order.ladder is not None
                    and rank(is_buy, order.book_price) >= worst
                )
            locking = next((o for o in orders if o.shown and not has_passed_over(o, quote)), None)
            if locking is not None and is_in_protected_hours(symbol) and not is_crossed(symbol):
                _report(symbol, locking, quote)


def check_own_sides(symbol: SeenSymbol, apq: Published) -> None:
    """Report a firm quote whose bid locks or crosses its own offer."""
    if symbol.checks_sweeps and apq.bid_size and apq.ask_size and apq.bid >= apq.ask:
        text = (
            f"The firm bid of {format_size(apq.bid_size, apq.bid)} "
            f"{'locks' if apq.bid == apq.ask else 'crosses'} the firm offer of "
            f"{format_size(apq.ask_size, apq.ask)}"
        )
        symbol.report("locked_quote", text, "Rule 128A-AEMI")


def _report(symbol: SeenSymbol, order: SeenOrder, quote: SeenQuote) -> None:
    text = (
        f"{order} is firm at {format_price(order.book_price)}, and "
        f"{'locks' if order.book_price == quote.price else 'crosses'} {quote.market}'s "
        f"{'bid' if quote.is_bid else 'offer'} of {format_size(quote.size, quote.price)}"
    )
    symbol.report("locked_quote", text, order=order.id)
