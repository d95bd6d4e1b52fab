"""Checks that the specialist never trades ahead of a customer who could take its place.

The rule is from SR-Amex-2007-105. The exemptions are those of that filing's footnote 9, and of Rule
155-AEMI:
- reserve size, and percentage orders that have not been converted;
- a percentage order that permits the specialist parity;
- in a stock, the crowd's customers, with whom the specialist shares by parity or time;
- shares that are suspended while routed to an away market.

In a pair-off or an auction trade the specialist comes after every customer on the book. Two kinds
of trade are not checked: odd lots, which always trade with the specialist (Rule 205-AEMI), and
trades that are not regular way, which bypass the book.
"""

from collections.abc import Iterator

from exchange.audit.book import SeenOrder, rank
from exchange.audit.isos import has_passed_over
from exchange.audit.observed import PAIR_OFFS, SeenSymbol, SeenTrade, is_book_quantity_used_up
from exchange.model.events import IsoSent
from exchange.model.prices import format_price, format_size


def check(symbol: SeenSymbol, trade: SeenTrade) -> None:
    """Report a trade that gave the specialist shares and left an eligible customer's order open."""
    printed = trade.printed
    if symbol.is_2004() and is_book_quantity_used_up(symbol, trade):
        return
    own = {order.is_buy: order.id for _, order in trade.fills if order.specialist}
    if trade.exposed and symbol.listing is not None and symbol.listing.specialist:
        own.setdefault(trade.exposed_is_buy, 0)
    for is_buy, order_id in own.items():
        customers = _customers_with_priority(symbol, trade, is_buy)
        customer = next((order for order in customers if not order.permits_parity), None)
        if customer is not None:
            text = (
                f"The specialist {'bought' if is_buy else 'sold'} at {format_price(printed.price)} "
                f"in trade {printed.trade_id}, ahead of {customer}, a customer's"
            )
            ids = {"trade": printed.trade_id, "order": order_id, "harmed_order": customer.id}
            symbol.report("specialist_ahead", text, "Rule 155" * symbol.is_2004(), **ids)


def check_iso(symbol: SeenSymbol, sent: IsoSent, own: SeenOrder) -> None:
    """Report a specialist's ISO for an away quote that a customer could have taken.

    The rule is footnote 7 of SR-Amex-2007-105.
    """
    quote = symbol.away[not own.is_buy].get(sent.market)
    if quote is None or symbol.is_2004():
        return
    for customer in _customers_reaching(symbol, own.is_buy, sent.price, with_crowd=True):
        is_percentage = customer.state is not None and customer.state.type == "percentage"
        if not is_percentage and not has_passed_over(customer, quote):
            text = (
                f"The specialist sent ISO {sent.iso} to {sent.side} "
                f"{format_size(sent.qty, sent.price)} on {sent.market}, ahead of {customer}, "
                "a customer's"
            )
            symbol.report(
                "specialist_ahead", text, iso=sent.iso, order=own.id, harmed_order=customer.id
            )
            return


def _customers_with_priority(
    symbol: SeenSymbol, trade: SeenTrade, is_buy: bool
) -> Iterator[SeenOrder]:
    """Yield the customers' orders on one side that had priority over the specialist."""
    condition, price = trade.printed.condition, trade.printed.price
    yield from _customers_reaching(symbol, is_buy, price, with_crowd=condition in PAIR_OFFS)
    if condition == "closing" or condition == "stopped_stock":
        yield from _on_close_customers_reaching(symbol, is_buy, price)
    elif symbol.listing is not None and symbol.listing.kind == "etf" and not symbol.is_2004():
        filled: dict[int, int] = {}
        for fill, order in trade.fills:
            filled[order.id] = filled.get(order.id, 0) + fill.qty
        for order in symbol.sides[is_buy].crowd_customers.down_to(rank(is_buy, price)):
            if not 0 < order.display <= filled.get(order.id, 0):
                yield order


def _customers_reaching(
    symbol: SeenSymbol, is_buy: bool, price: int, *, with_crowd: bool
) -> Iterator[SeenOrder]:
    """Yield the customers' orders that could trade at `price`.

    They are on the book, or the current command has taken them off it to trade again.
    """
    side, worst = symbol.sides[is_buy], rank(is_buy, price)
    yield from side.public_customers.down_to(worst)
    if with_crowd:
        yield from side.crowd_customers.down_to(worst)
    lot = 1 if symbol.listing is None else symbol.listing.round_lot
    for order in symbol.lifted.values():
        is_working = order.unrouted() >= lot and not order.routed and not order.may_wait
        is_plain = order.state is not None and order.state.type == "regular"
        reaches = order.is_buy == is_buy and rank(is_buy, order.book_price) >= worst
        if is_working and is_plain and reaches and (with_crowd or not order.crowd):
            yield order


def _on_close_customers_reaching(
    symbol: SeenSymbol, is_buy: bool, price: int
) -> Iterator[SeenOrder]:
    """Yield the customers' on-close orders that could trade at `price`. None is on the book.

    Tick-sensitive orders are skipped, because no event gives the limit that the tick sets on them.
    """
    lot = 1 if symbol.listing is None else symbol.listing.round_lot
    for order in symbol.orders.values():
        state = order.state
        if state is None or order.tif != "close" or not order.customer:
            continue
        reaches = not state.price or rank(is_buy, state.price) >= rank(is_buy, price)
        is_plain = state.side in (("buy",) if is_buy else ("sell", "short_exempt"))
        if is_plain and reaches and order.unrouted() >= lot:
            yield order
