"""The tape equals the fills. Odd lots, and fills at other markets, are not printed."""

from typing import Final

from exchange.audit.book import BUYS, SeenOrder
from exchange.audit.observed import SeenSymbol, Trade
from exchange.model.events import Corrected, Filled
from exchange.model.prices import format_size

# An older trade than these can no longer be revised.
PRINTS_MAX: Final = 20_000


def check_print(symbol: SeenSymbol, trade: Trade) -> None:
    printed, exchange = trade.printed, symbol.exchange
    number = printed.trade_id
    exchange.first_trade_id = exchange.first_trade_id or number
    if number <= exchange.last_trade_id:
        text = f"Trade {number} prints after trade {exchange.last_trade_id}"
        symbol.report("tape", text, trade=number)
    exchange.last_trade_id = number
    exchange.printed[number] = printed.qty
    exchange.printed.pop(number - PRINTS_MAX, None)
    filled = [0, 0]
    stray = None
    for fill, order in trade.fills:
        filled[order.is_buy] += fill.qty
        if fill.price != printed.price or fill.trade_id != number:
            stray = fill
    if stray is not None:
        found = f"it has a fill of {format_size(stray.qty, stray.price)} in trade {stray.trade_id}"
    elif max(filled) != printed.qty or not trade.fills:
        found = f"its fills buy {filled[True]} and sell {filled[False]}"
    else:
        return
    text = f"Trade {number} prints {format_size(printed.qty, printed.price)}, but {found}"
    symbol.report("tape", text, trade=number)


def check_odd_lot(symbol: SeenSymbol, fill: Filled, order: SeenOrder) -> None:
    if symbol.terms is not None and fill.qty >= symbol.terms.round_lot:
        text = f"{order} trades {fill.qty} shares as an odd lot, off the tape"
        symbol.report("tape", text, "Rule 205-AEMI", match=fill.match_id, order=order.id)


def check_correction(symbol: SeenSymbol, corrected: Corrected) -> None:
    revised, symbol.revised = symbol.revised, []
    number, printed = corrected.trade_id, symbol.exchange.printed
    taken = sum(fill.old_qty - fill.qty for fill in revised if fill.order.side in BUYS)
    before = printed.get(number, corrected.qty + taken)
    if number in printed:
        printed[number] = corrected.qty
    is_astray = any(fill.trade_id != number or fill.price != corrected.price for fill in revised)
    if is_astray or not revised or before - taken != corrected.qty:
        size = format_size(corrected.qty, corrected.price)
        text = f"The tape revises trade {number} to {size}, but its fills are not revised so"
        symbol.report("tape", text, "Rule 135-AEMI", trade=number)


def check_at_rest(symbol: SeenSymbol) -> None:
    for number in dict.fromkeys(fill.trade_id for fill, _ in symbol.unprinted):
        symbol.report("tape", f"Trade {number} has fills, and no print", trade=number)
    for number in dict.fromkeys(fill.trade_id for fill in symbol.revised):
        text = f"The fills of trade {number} are revised, and its print is not"
        symbol.report("tape", text, "Rule 135-AEMI", trade=number)
    symbol.unprinted.clear()
    symbol.revised.clear()
