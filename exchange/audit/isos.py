"""Shares conserved: an ISO comes back whole, as fills and released shares (Rule 126A-AEMI)."""

from typing import Final

from exchange.audit.away_quotes import SeenIso, SeenQuote
from exchange.audit.book import SeenOrder
from exchange.audit.observed import SeenSymbol
from exchange.model.events import Filled, IsoReturned, IsoSent

# For each symbol. The exchange takes no late answer to an ISO that is older than these.
TIMED_OUT_MAX: Final = 10_000
_RULE: Final = "Rule 126A-AEMI"


def send(symbol: SeenSymbol, sent: IsoSent) -> SeenOrder | None:
    exchange = symbol.exchange
    exchange.first_iso_id = exchange.first_iso_id or sent.iso
    quote = symbol.away[sent.side == "sell"].get(sent.market)
    if quote is not None and quote.price == sent.price:
        quote.taken += sent.qty
    symbol.isos[sent.iso] = SeenIso(sent.order_id, sent.market, sent.qty, quote)
    order = symbol.orders.get(sent.order_id)
    if order is None and exchange.is_from_before(sent.order_id, exchange.first_order_id):
        order = symbol.orders[sent.order_id] = SeenOrder(sent.order_id, sent.side == "buy")
        order.is_known = False
    if order is None or (order.state is not None and sent.qty > order.here()):
        text = f"ISO {sent.iso} takes {sent.qty} shares that order {sent.order_id} does not have"
        symbol.report("shares", text, _RULE, iso=sent.iso, order=sent.order_id)
    if order is not None:
        order.routed += sent.qty
        symbol.touched[order.id] = order
    return order


def take_back(symbol: SeenSymbol, returned: IsoReturned) -> None:
    number, is_late = returned.iso, returned.outcome == "late"
    symbol.owed[returned.market] = symbol.owed.get(returned.market, 0) + returned.filled
    iso = (symbol.timed_out if is_late else symbol.isos).pop(number, None)
    if iso is None:
        _take_back_unknown(symbol, returned)
        return
    back = returned.filled + returned.released
    is_same = (iso.order_id, iso.market) == (returned.order_id, returned.market)
    if not is_same or (back > iso.qty if is_late else back != iso.qty):
        text = (
            f"ISO {number} took {iso.qty} shares of order {iso.order_id} to {iso.market}, and "
            f"{back} of order {returned.order_id} came back from {returned.market}"
        )
        symbol.report("shares", text, _RULE, iso=number, order=iso.order_id)
    if iso.quote is not None and iso.times_quoted == iso.quote.times_quoted:
        iso.quote.taken += returned.filled if is_late else -returned.released
    if returned.outcome == "timed_out":
        symbol.timed_out[number] = iso
        if len(symbol.timed_out) > TIMED_OUT_MAX:
            del symbol.timed_out[next(iter(symbol.timed_out))]
    order = symbol.orders.get(iso.order_id)
    if order is not None and not is_late:
        order.routed = max(0, order.routed - iso.qty)
        symbol.touched[order.id] = order
        if returned.released:
            # An older quote's ISO may come back after a newer one's.
            passed_over = order.passed_over or {}
            latest = max(passed_over.get(iso.market, 0), iso.quote_number)
            order.passed_over = {**passed_over, iso.market: latest}


def see_fill(symbol: SeenSymbol, fill: Filled) -> None:
    symbol.owed[fill.market] = symbol.owed.get(fill.market, 0) - fill.qty


def check_at_rest(symbol: SeenSymbol) -> None:
    for market, qty in symbol.owed.items():
        if qty:
            more = "more" if qty < 0 else "fewer"
            text = f"Orders were given {abs(qty)} {more} shares than {market} reported filled"
            symbol.report("shares", text, _RULE)
    symbol.owed.clear()


def has_passed_over(order: SeenOrder, quote: SeenQuote) -> bool:
    """Whether this quote has failed the order. The first seen may have, before the record began."""
    if order.passed_over is not None and order.passed_over.get(quote.market) == quote.number:
        return True
    return quote.number == 1 and not order.is_known


def _take_back_unknown(symbol: SeenSymbol, returned: IsoReturned) -> None:
    exchange = symbol.exchange
    if not exchange.is_from_before(returned.iso, exchange.first_iso_id):
        text = f"ISO {returned.iso} comes back from {returned.market}, but is not out"
        symbol.report("shares", text, _RULE, iso=returned.iso, order=returned.order_id)
