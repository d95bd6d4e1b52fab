"""Follows each order's time stamp and each side's joining window (Rule 126-AEMI).

No event gives either, so they are worked out here. An order takes a new stamp when it is accepted,
replaced so as to lose its place, elected, refiled, converted to rest, or refreshed from reserve
size. A window opens on a side when its best price changes, and on both sides at a trade or an
opening.
"""

from exchange.audit.book import SeenOrder, rank
from exchange.audit.levels import SeenLevel
from exchange.audit.observed import SeenSymbol
from exchange.model.events import Filed, Published, Replaced


def restamp(symbol: SeenSymbol, order: SeenOrder) -> None:
    """Give an order the present time, which puts it behind every other at its price."""
    symbol.stamps += 1
    set_time(order, symbol.stamps, symbol.exchange.now_ns)


def on_replace_pending(symbol: SeenSymbol, order: SeenOrder) -> None:
    """Note when a replace arrived, since one that waits in the message queue keeps that time."""
    symbol.stamps += 1
    order.replace_arrived = symbol.stamps, symbol.exchange.now_ns


def on_replaced(symbol: SeenSymbol, order: SeenOrder, replaced: Replaced) -> None:
    """Give an order that has lost its place the time of the replace.

    A replace that has waited for the order's ISOs takes effect, and its time, when they return.
    """
    arrived, order.replace_arrived = order.replace_arrived, None
    if replaced.kept_place:
        return
    if arrived is None or symbol.returned is order:
        restamp(symbol, order)
    else:
        set_time(order, *arrived)


def on_filed(symbol: SeenSymbol, order: SeenOrder, filed: Filed) -> None:
    """Update the order's level for a `Filed` event. Call this before the order itself changes."""
    level = order.level
    if level is not None and filed.resting and filed.price == order.book_price:
        level.shown += filed.shown - order.shown
        if filed.resting == order.resting and filed.display_id != filed.was_display_id:
            restamp(symbol, order)
        return
    leave_level(symbol, order)
    if filed.resting:
        _join_level(symbol, order, filed)
    if not order.is_known:
        levels = symbol.levels[order.is_buy]
        levels.open_window(_window_end(symbol), is_certain=False)
        if filed.price in levels.by_price:
            levels.by_price[filed.price].is_known = False


def leave_level(symbol: SeenSymbol, order: SeenOrder) -> None:
    """Take an order out of its level, if it is in one."""
    level = order.level
    if level is None:
        return
    if order.queue is not None:
        order.queue.remove(order)
    order.level = order.queue = None
    level.count -= 1
    level.shown -= order.shown
    if not level.count:
        del symbol.levels[order.is_buy].by_price[order.book_price]
        _open_window_if_best(symbol, order.is_buy, order.book_price)


def open_windows(symbol: SeenSymbol, is_certain: bool = True) -> None:
    """Open a joining window on both sides."""
    for levels in symbol.levels:
        levels.open_window(_window_end(symbol), is_certain)


def learn_from_quote(symbol: SeenSymbol, apq: Published) -> None:
    """Settle from a firm quote what a partial record leaves in doubt.

    A new price has certainly opened a window, and a level is whole if its orders make up the size.
    """
    for is_buy, price, size in (True, apq.bid, apq.bid_size), (False, apq.ask, apq.ask_size):
        levels = symbol.levels[is_buy]
        before, levels.firm_price = levels.firm_price, price if symbol.is_firm else None
        if not symbol.is_firm:
            continue
        if before is not None and price != before:
            levels.open_window(_window_end(symbol))
        level = levels.by_price.get(price)
        if level is not None and level.shown == size:
            level.is_whole = True


def _join_level(symbol: SeenSymbol, order: SeenOrder, filed: Filed) -> None:
    by_price = symbol.levels[order.is_buy].by_price
    level = by_price.get(filed.price)
    if level is None:
        level = by_price[filed.price] = SeenLevel(order.stamp, not symbol.exchange.is_partial)
        _open_window_if_best(symbol, order.is_buy, filed.price)
    order.level = level
    level.count += 1
    level.shown += filed.shown
    if order.is_known:
        level.enqueue(order, symbol.is_etf)


def _open_window_if_best(symbol: SeenSymbol, is_buy: bool, price: int) -> None:
    """Open a joining window if a level that has just come or gone is the side's best.

    In a partial record, an older order may be resting unseen at as good a price.
    """
    price_rank = rank(is_buy, price)
    for ladder in symbol.sides[is_buy].all:
        if ladder.ranks and ladder.ranks[-1] > price_rank:
            return
    symbol.levels[is_buy].open_window(_window_end(symbol), not symbol.exchange.is_partial)


def _window_end(symbol: SeenSymbol) -> int:
    listing = symbol.listing
    return symbol.exchange.now_ns + (0 if listing is None else listing.joining_time_ns)


def set_time(order: SeenOrder, stamp: int, arrived_ns: int) -> None:
    """Give an order a place in time, and move it there in its queue."""
    queue = order.queue
    if queue is not None:
        queue.remove(order)
    order.stamp, order.arrived_ns = stamp, arrived_ns
    if queue is not None:
        queue.add(order)
