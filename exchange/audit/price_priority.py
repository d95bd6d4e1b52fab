"""Checks that no order trades beyond its limit or ahead of a better price (Rule 126-AEMI)."""

from collections.abc import Iterable
from typing import Final, NamedTuple

from exchange.audit.book import Ladder, SeenOrder, rank
from exchange.audit.observed import PAIR_OFFS, SeenSymbol, SeenTrade, is_book_quantity_used_up
from exchange.model.events import Filled
from exchange.model.orders import MARKET_BUY, MARKET_SELL
from exchange.model.prices import format_price, format_size

# The steps exempt from price priority: the aggressor's, and those of the close, which rank orders
# by category.
_EXEMPT_STEPS: Final = frozenset(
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
# The steps by which an order in a pair-off ranks by its own limit, rather than at the price.
_RANKED_BY_LIMIT: Final = ("must_trade", "midpoint", "time", "refreshed", "hidden")
_OPENINGS: Final = ("opening", "reopening")


class _WorstFill(NamedTuple):
    price_rank: int
    order: SeenOrder | None  # None for an exposure


def check_limit(symbol: SeenSymbol, fill: Filled, order: SeenOrder) -> None:
    """Report a fill at a price beyond its order's limit."""
    # A peg's shares may fill at an away market after it has moved.
    limit = order.pegged_price if order.pegged_price and not fill.market else fill.order.price
    if limit and (fill.price > limit if order.is_buy else fill.price < limit):
        text = (
            f"{order} is filled at {format_price(fill.price)}, beyond its limit of "
            f"{format_price(limit)}"
        )
        ids = {"trade": fill.trade_id, "match": fill.match_id, "order": order.id}
        symbol.report("price_priority", text, "Rule 131-AEMI", **ids)


def check(symbol: SeenSymbol, trade: SeenTrade) -> None:
    """Report a trade that gave shares to an order and left a better-priced one on the book.

    At an ETF's opening, every customer is better than any broker-dealer (Rule 108-AEMI).
    """
    printed = trade.printed
    price = printed.price
    if symbol.is_2004() and is_book_quantity_used_up(symbol, trade):
        return
    # Where the specialist sets the price, its own orders come last whatever their limits.
    is_manual = printed.condition in PAIR_OFFS or symbol.is_2004()
    is_by_capacity = symbol.revision > 0 and symbol.is_etf and printed.condition in _OPENINGS
    # The worst-priced order that got shares, by `is_buy` and by whether it goes before all
    # broker-dealers.
    worst: dict[tuple[bool, bool], _WorstFill] = {}
    for fill, order in trade.fills:
        if fill.step in _EXEMPT_STEPS:
            continue
        price_rank = rank(order.is_buy, price)
        if is_manual and fill.step in _RANKED_BY_LIMIT:
            if not symbol.revision and _is_ranked_by_capacity(symbol, fill):
                continue
            price_rank = max(price_rank, rank(order.is_buy, order.book_price))
        if is_by_capacity and not order.is_known:
            continue
        group = order.is_buy, is_by_capacity and order.customer
        if group not in worst or price_rank < worst[group].price_rank:
            worst[group] = _WorstFill(price_rank, order)
    if trade.exposed:
        worst[trade.exposed_is_buy, False] = _WorstFill(rank(trade.exposed_is_buy, price), None)
    for (is_buy, goes_first), (price_rank, filled) in worst.items():
        side = symbol.sides[is_buy]
        ladders = side.all_but_specialists if is_manual else side.all
        better = _first_left(trade, side.customers if goes_first else ladders, price_rank + 1)
        # `specialist_yielding` checks the specialist against customers.
        is_dealers = filled is not None and not goes_first and not filled.specialist
        if better is None and is_by_capacity and is_dealers:
            better = _first_left(trade, side.customers, rank(is_buy, price))
        if better is not None:
            _report(symbol, trade, filled, better)


def _first_left(trade: SeenTrade, ladders: Iterable[Ladder], worst: int) -> SeenOrder | None:
    """Return an order left on the book at the rank `worst` or better, or None.

    One that permits the specialist parity may be left, if the specialist has had its shares.
    """
    for ladder in ladders:
        if ladder.ranks and ladder.ranks[-1] >= worst:
            is_shared = any(fill.step == "percentage_parity" for fill, _ in trade.fills)
            for order in ladder.down_to(worst):
                if not (is_shared and order.permits_parity):
                    return order
    return None


def _is_ranked_by_capacity(symbol: SeenSymbol, fill: Filled) -> bool:
    """Whether the fill is a must-trade fill at an ETF's opening, which ranks by capacity.

    This is revision 0's exemption, under which only customers priced through the opening go first.
    """
    is_opening = symbol.state is not None and symbol.state.phase != "open"
    return is_opening and symbol.is_etf and fill.step == "must_trade"


def _report(
    symbol: SeenSymbol, trade: SeenTrade, filled: SeenOrder | None, better: SeenOrder
) -> None:
    printed = trade.printed
    if better.book_price in (MARKET_BUY, MARKET_SELL):
        left = f"{better.resting} at the market"
    else:
        left = format_size(better.resting, better.book_price)
    text = (
        f"Trade {printed.trade_id} gave shares at {format_price(printed.price)} to "
        f"{filled or 'the crowd'}, and left {left} of {better} on the book"
    )
    ids = {
        "trade": printed.trade_id,
        "order": filled.id if filled else 0,
        "harmed_order": better.id,
    }
    symbol.report("price_priority", text, "", **ids)
