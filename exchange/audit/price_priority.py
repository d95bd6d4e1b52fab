"""No order trades beyond its limit, or while a better price on its side waits (Rule 126-AEMI)."""

from typing import Final

from exchange.audit.book import SeenOrder, rank
from exchange.audit.observed import PAIR_OFFS, SeenSymbol, Trade, has_book_had_its_quantity
from exchange.model.events import Filled
from exchange.model.orders import MARKET_BUY, MARKET_SELL
from exchange.model.prices import format_price, format_size

# Steps that pass no order over: the aggressor's, and those of the close that rank by category.
_UNRANKED: Final = frozenset(
    [
        "aggressor",
        "close_market",
        "close_tick_market",
        "close_priced_through",
        "close_limit",
        "close_tick_limit",
        "close_stop",
    ]
)


def check_limit(symbol: SeenSymbol, fill: Filled, order: SeenOrder) -> None:
    limit = fill.order.price
    if limit and (fill.price > limit if order.is_buy else fill.price < limit):
        text = (
            f"{order} is filled at {format_price(fill.price)}, beyond its limit of "
            f"{format_price(limit)}"
        )
        ids = {"trade": fill.trade_id, "match": fill.match_id, "order": order.id}
        symbol.report("price_priority", text, "Rule 131-AEMI", **ids)


def check(symbol: SeenSymbol, trade: Trade) -> None:
    """Against the book as the trade has left it."""
    printed = trade.printed
    price = printed.price
    if symbol.is_2004() and has_book_had_its_quantity(symbol, trade):
        return
    # Where the specialist sets the price, its own orders come last whatever their limits.
    is_by_hand = printed.condition in PAIR_OFFS or symbol.is_2004()
    # On each side, the worst price that got shares.
    worst: dict[bool, tuple[int, SeenOrder | None]] = {}
    for fill, order in trade.fills:
        if fill.step in _UNRANKED:
            continue
        place = rank(order.is_buy, price)
        if is_by_hand and fill.step in ("must_trade", "midpoint", "time"):
            if _is_by_capacity(symbol, fill):
                continue
            place = max(place, rank(order.is_buy, order.filed))
        if order.is_buy not in worst or place < worst[order.is_buy][0]:
            worst[order.is_buy] = place, order
    if trade.exposed:
        worst[trade.exposed_is_buy] = rank(trade.exposed_is_buy, price), None
    for is_buy, (place, filled) in worst.items():
        side = symbol.sides[is_buy]
        for ladder in side.but_specialists if is_by_hand else side.all:
            if ladder.ranks and ladder.ranks[-1] > place:
                _report(symbol, trade, filled, next(ladder.down_to(place)))
                break


def _is_by_capacity(symbol: SeenSymbol, fill: Filled) -> bool:
    """At an ETF's opening, customers priced through go before broker-dealers (Rule 108-AEMI)."""
    is_opening = symbol.state is not None and symbol.state.phase != "open"
    is_etf = symbol.terms is not None and symbol.terms.kind == "etf"
    return is_opening and is_etf and fill.step == "must_trade"


def _report(symbol: SeenSymbol, trade: Trade, filled: SeenOrder | None, better: SeenOrder) -> None:
    printed = trade.printed
    is_market = better.filed in (MARKET_BUY, MARKET_SELL)
    left = f"{better.resting} at the market" if is_market else None
    text = (
        f"Trade {printed.trade_id} gave shares at {format_price(printed.price)} to "
        f"{filled or 'the crowd'}, and left {left or format_size(better.resting, better.filed)} "
        f"of {better} on the book"
    )
    ids = {
        "trade": printed.trade_id,
        "order": filled.id if filled else 0,
        "harmed_order": better.id,
    }
    symbol.report("price_priority", text, "", **ids)
