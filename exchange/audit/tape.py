"""Checks that the prints equal the fills. Odd lots and away markets' fills are not printed."""

from typing import Final

from exchange.audit.book import BUYS, SeenOrder
from exchange.audit.observed import SeenSymbol, SeenTrade
from exchange.model.events import Corrected, Filled
from exchange.model.prices import format_size

# How many prints are remembered. The exchange cannot revise an older trade.
PRINTS_MAX: Final = 20_000


def check_print(symbol: SeenSymbol, trade: SeenTrade) -> None:
    """Check that trade ids increase, and that a print has the price, id and size of its fills."""
    printed, exchange = trade.printed, symbol.exchange
    trade_id = printed.trade_id
    exchange.first_trade_id = exchange.first_trade_id or trade_id
    if trade_id <= exchange.last_trade_id:
        text = f"Trade {trade_id} prints after trade {exchange.last_trade_id}"
        symbol.report("tape", text, trade=trade_id)
    exchange.last_trade_id = trade_id
    exchange.print_sizes[trade_id] = printed.qty
    exchange.print_sizes.pop(trade_id - PRINTS_MAX, None)
    bought = sold = 0
    stray = None
    for fill, order in trade.fills:
        if order.is_buy:
            bought += fill.qty
        else:
            sold += fill.qty
        if fill.price != printed.price or fill.trade_id != trade_id:
            stray = fill
    if stray is not None:
        discrepancy = (
            f"it has a fill of {format_size(stray.qty, stray.price)} in trade {stray.trade_id}"
        )
    elif max(bought, sold) != printed.qty or not trade.fills:
        discrepancy = f"its fills buy {bought} and sell {sold}"
    else:
        return
    text = f"Trade {trade_id} prints {format_size(printed.qty, printed.price)}, but {discrepancy}"
    symbol.report("tape", text, trade=trade_id)


def check_odd_lot(symbol: SeenSymbol, fill: Filled, order: SeenOrder) -> None:
    """Report an odd-lot fill of a round lot or more, which should have been printed."""
    if symbol.listing is not None and fill.qty >= symbol.listing.round_lot:
        text = f"{order} trades {fill.qty} shares as an odd lot, off the tape"
        symbol.report("tape", text, "Rule 205-AEMI", match=fill.match_id, order=order.id)


def check_correction(symbol: SeenSymbol, corrected: Corrected) -> None:
    """Check that a bust or correction on the tape agrees with the revised fills before it."""
    revised, symbol.revised = symbol.revised, []
    trade_id, print_sizes = corrected.trade_id, symbol.exchange.print_sizes
    taken = sum(fill.old_qty - fill.qty for fill in revised if fill.order.side in BUYS)
    before = print_sizes.get(trade_id, corrected.qty + taken)
    if trade_id in print_sizes:
        print_sizes[trade_id] = corrected.qty
    is_mismatched = any(
        fill.trade_id != trade_id or fill.price != corrected.price for fill in revised
    )
    if is_mismatched or not revised or before - taken != corrected.qty:
        size = format_size(corrected.qty, corrected.price)
        text = f"The tape revises trade {trade_id} to {size}, but its fills are not revised so"
        symbol.report("tape", text, "Rule 135-AEMI", trade=trade_id)


def check_end_of_command(symbol: SeenSymbol) -> None:
    """Report fills that have no print, and revised fills whose print was not revised."""
    for trade_id in dict.fromkeys(fill.trade_id for fill, _ in symbol.unprinted):
        symbol.report("tape", f"Trade {trade_id} has fills, and no print", trade=trade_id)
    for trade_id in dict.fromkeys(fill.trade_id for fill in symbol.revised):
        text = f"The fills of trade {trade_id} are revised, and its print is not"
        symbol.report("tape", text, "Rule 135-AEMI", trade=trade_id)
    symbol.unprinted.clear()
    symbol.revised.clear()
