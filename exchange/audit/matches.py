"""Shares conserved: what one side buys the other sells, at once or by a later allocation."""

from exchange.audit.book import BUYS, SeenOrder
from exchange.audit.observed import PAIR_OFFS, SeenSymbol, Trade
from exchange.model.events import Corrected, Filled, Printed
from exchange.model.prices import format_size


def see_fill(symbol: SeenSymbol, fill: Filled, order: SeenOrder) -> None:
    first = symbol.unmatched.pop(fill.match_id, None)
    if first is None:
        symbol.unmatched[fill.match_id] = fill, order
        return
    other, contra = first
    if other.qty != fill.qty or other.price != fill.price or contra.is_buy == order.is_buy:
        text = (
            f"The sides of match {fill.match_id} differ: {_words(other, contra)}, "
            f"and {_words(fill, order)}"
        )
        symbol.report("shares", text, trade=fill.trade_id, match=fill.match_id, order=order.id)


def close_trade(symbol: SeenSymbol, printed: Printed) -> Trade:
    """Only in a pair-off or an auction may a side be left open, as the exposure."""
    fills, symbol.unprinted = symbol.unprinted, []
    if not symbol.unmatched:
        return Trade(printed, fills, 0, False)
    sides = {order.is_buy for _, order in symbol.unmatched.values()}
    if len(sides) > 1 or not (printed.condition in PAIR_OFFS or symbol.is_2004()):
        _report_unmatched(symbol)
        return Trade(printed, fills, 0, False)
    exposed, is_buy = sum(fill.qty for fill, _ in symbol.unmatched.values()), not sides.pop()
    symbol.unmatched.clear()
    symbol.exposures[printed.trade_id] = is_buy, exposed
    return Trade(printed, fills, exposed, is_buy)


def is_allocation(symbol: SeenSymbol, fill: Filled) -> bool:
    """Whether the fill is of an exposure whose print has been made."""
    return fill.step == "exposure" and not symbol.unprinted


def allocate(symbol: SeenSymbol, fill: Filled, order: SeenOrder) -> None:
    number, exchange = fill.trade_id, symbol.exchange
    is_buy, left = symbol.exposures.get(number, (order.is_buy, 0))
    if is_buy == order.is_buy and fill.qty <= left:
        symbol.exposures[number] = is_buy, left - fill.qty
        symbol.allocated.add(number)
    elif not exchange.is_from_before(number, exchange.first_trade_id):
        text = f"{_words(fill, order)}, of an exposure that trade {number} does not have"
        symbol.report("shares", text, trade=number, order=order.id)


def check_revision(symbol: SeenSymbol, corrected: Corrected) -> None:
    taken = [0, 0]
    for revised in symbol.revised:
        taken[revised.order.side in BUYS] += revised.old_qty - revised.qty
    if taken[True] != taken[False]:
        text = (
            f"The revision of trade {corrected.trade_id} takes {taken[True]} shares from its "
            f"buyers, and {taken[False]} from its sellers"
        )
        symbol.report("shares", text, trade=corrected.trade_id)


def check_at_rest(symbol: SeenSymbol) -> None:
    """An exposure is allocated all at once."""
    _report_unmatched(symbol)
    for number in symbol.allocated:
        _close_exposure(symbol, number)
    symbol.allocated.clear()


def check_days_end(symbol: SeenSymbol) -> None:
    for number in list(symbol.exposures):
        _close_exposure(symbol, number)


def _close_exposure(symbol: SeenSymbol, number: int) -> None:
    if left := symbol.exposures.pop(number)[1]:
        text = f"{left} shares of the exposure of trade {number} went to nobody"
        symbol.report("shares", text, trade=number)


def _report_unmatched(symbol: SeenSymbol) -> None:
    for fill, order in symbol.unmatched.values():
        text = f"{_words(fill, order)} in match {fill.match_id}, which has no other side"
        symbol.report("shares", text, trade=fill.trade_id, match=fill.match_id, order=order.id)
    symbol.unmatched.clear()


def _words(fill: Filled, order: SeenOrder) -> str:
    return f"{order} {'buys' if order.is_buy else 'sells'} {format_size(fill.qty, fill.price)}"
