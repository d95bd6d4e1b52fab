"""Checks that every share bought is also sold, in the same match or by a later allocation."""

from exchange.audit import self_trades
from exchange.audit.book import BUYS, SeenOrder
from exchange.audit.observed import PAIR_OFFS, SeenExposure, SeenSymbol, SeenTrade
from exchange.model.events import Corrected, Filled, Printed
from exchange.model.prices import format_size


def on_fill(symbol: SeenSymbol, fill: Filled, order: SeenOrder) -> None:
    """Hold the first fill of a match, and check the second fill against it."""
    first = symbol.unmatched.pop(fill.match_id, None)
    if first is None:
        symbol.unmatched[fill.match_id] = fill, order
        return
    other, contra = first
    if other.qty != fill.qty or other.price != fill.price or contra.is_buy == order.is_buy:
        text = (
            f"The sides of match {fill.match_id} differ: {_describe_fill(other, contra)}, "
            f"and {_describe_fill(fill, order)}"
        )
        symbol.report("shares", text, trade=fill.trade_id, match=fill.match_id, order=order.id)


def assemble_trade(symbol: SeenSymbol, printed: Printed) -> SeenTrade:
    """Return the trade made of a print and the fills since the previous print.

    Unmatched fills become the trade's exposure. They are a violation unless all are on one side,
    and the trade is a pair-off or an auction trade on a floor, or under Auto-Ex 2004.
    """
    fills, symbol.unprinted = symbol.unprinted, []
    if not symbol.unmatched:
        return SeenTrade(printed, fills, 0, False)
    sides = {order.is_buy for _, order in symbol.unmatched.values()}
    may_expose = symbol.has_floor and (printed.condition in PAIR_OFFS or symbol.is_2004())
    if len(sides) > 1 or not may_expose:
        _report_unmatched(symbol)
        return SeenTrade(printed, fills, 0, False)
    exposed, is_buy = sum(fill.qty for fill, _ in symbol.unmatched.values()), not sides.pop()
    symbol.unmatched.clear()
    trade = SeenTrade(printed, fills, exposed, is_buy)
    contra_members = trade.members(not is_buy) if symbol.revision else frozenset()
    symbol.exposures[printed.trade_id] = SeenExposure(is_buy, exposed, contra_members)
    return trade


def is_allocation(symbol: SeenSymbol, fill: Filled) -> bool:
    """Whether the fill is a post-trade allocation: a share of an exposure already printed."""
    return fill.step == "exposure" and not symbol.unprinted


def on_allocation(symbol: SeenSymbol, fill: Filled, order: SeenOrder) -> None:
    """Deduct an allocation from its trade's exposure, and report one that does not fit."""
    trade_id, exchange = fill.trade_id, symbol.exchange
    exposure = symbol.exposures.get(trade_id, SeenExposure(order.is_buy, 0, frozenset()))
    if exposure.is_buy == order.is_buy and fill.qty <= exposure.qty:
        self_trades.check_allocation(symbol, fill, order, exposure.contra_members)
        symbol.exposures[trade_id] = exposure._replace(qty=exposure.qty - fill.qty)
        symbol.allocated.add(trade_id)
    elif not exchange.predates_record(trade_id, exchange.first_trade_id):
        text = f"{_describe_fill(fill, order)}, of an exposure that trade {trade_id} does not have"
        symbol.report("shares", text, trade=trade_id, order=order.id)


def check_revision(symbol: SeenSymbol, corrected: Corrected) -> None:
    """Check that a bust or correction takes as many shares from the buyers as from the sellers."""
    from_buyers = from_sellers = 0
    for revised in symbol.revised:
        if revised.order.side in BUYS:
            from_buyers += revised.old_qty - revised.qty
        else:
            from_sellers += revised.old_qty - revised.qty
    if from_buyers != from_sellers:
        text = (
            f"The revision of trade {corrected.trade_id} takes {from_buyers} shares from its "
            f"buyers, and {from_sellers} from its sellers"
        )
        symbol.report("shares", text, trade=corrected.trade_id)


def check_end_of_command(symbol: SeenSymbol) -> None:
    """Report unmatched fills, and exposures that the command allocated only in part."""
    _report_unmatched(symbol)
    for trade_id in symbol.allocated:
        _close_exposure(symbol, trade_id)
    symbol.allocated.clear()


def check_end_of_day(symbol: SeenSymbol) -> None:
    """Report the exposures that are still unallocated when a new day begins."""
    for trade_id in list(symbol.exposures):
        _close_exposure(symbol, trade_id)


def _close_exposure(symbol: SeenSymbol, trade_id: int) -> None:
    left = symbol.exposures.pop(trade_id).qty
    if left:
        text = f"{left} shares of the exposure of trade {trade_id} went to nobody"
        symbol.report("shares", text, trade=trade_id)


def _report_unmatched(symbol: SeenSymbol) -> None:
    for fill, order in symbol.unmatched.values():
        text = f"{_describe_fill(fill, order)} in match {fill.match_id}, which has no other side"
        symbol.report("shares", text, trade=fill.trade_id, match=fill.match_id, order=order.id)
    symbol.unmatched.clear()


def _describe_fill(fill: Filled, order: SeenOrder) -> str:
    return f"{order} {'buys' if order.is_buy else 'sells'} {format_size(fill.qty, fill.price)}"
