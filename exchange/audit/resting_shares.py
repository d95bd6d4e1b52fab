"""Builds the audit's book from `Filed` events, and checks it against the orders' own reports.

The priority checks read that book, so they rely on this check to catch a wrong `Filed` event.
"""

from typing import Final

from exchange.audit import time_priority
from exchange.audit.book import SeenOrder, rank
from exchange.audit.observed import SeenSymbol
from exchange.model.events import Filed, OrderState
from exchange.model.orders import MARKET_BUY, MARKET_SELL
from exchange.model.prices import format_price

# Orders of these types and sides rest in full, at their limits. Others may rest in part, for a time
# only, or at another price.
_PLAIN_TYPES: Final = ("regular", "quote", "institutional")
_PLAIN_SIDES: Final = ("buy", "sell", "short_exempt")


def on_filed(symbol: SeenSymbol, event: Filed) -> None:
    """Update the audit's book from a `Filed` event."""
    order_id = event.order_id
    order = symbol.orders.get(order_id)
    if order is None:
        exchange = symbol.exchange
        if not exchange.predates_record(order_id, exchange.first_order_id):
            symbol.report("shares", f"Order {order_id} is filed, but is not open", order=order_id)
            return
        order = symbol.orders[order_id] = SeenOrder(order_id, event.is_buy)
        order.is_known = False
    if event.is_buy != order.is_buy:
        symbol.report("shares", f"{order} is filed on the wrong side", order=order_id)
    time_priority.on_filed(symbol, order, event)
    _note_posting(symbol, order, event)
    if order.ladder is not None and (not event.resting or event.price != order.book_price):
        order.ladder.remove(order)
        if order.customer:
            symbol.lifted[order_id] = order
    order.book_price, order.resting, order.shown = event.price, event.resting, event.shown
    if event.resting and order.ladder is None:
        symbol.sides[order.is_buy].ladder_for(order).add(order)
        if order.may_wait:
            order.may_wait = False
            symbol.waiting.pop(order_id, None)
        if symbol.lifted:
            symbol.lifted.pop(order_id, None)
    symbol.touched[order_id] = order


def _note_posting(symbol: SeenSymbol, order: SeenOrder, event: Filed) -> None:
    """End the sweep of an order that is filed, and note any shares that it adds to the book."""
    if symbol.sweeping is order:
        symbol.sweeping = None
    if not order.routed:
        order.first_price = 0
    # Shares that a bust or correction gives back to a resting order join a price that stood.
    if symbol.has_correction and event.was_shown:
        return
    if event.shown > event.was_shown or (order.is_known and event.resting > order.resting):
        # An iceberg's refreshed slice has stood at its price all along.
        if symbol.away[not order.is_buy] and (event.was_shown or not event.was_display_id):
            symbol.posted[order.id] = order
        symbol.is_queue_pairing = True


def check_end_of_command(symbol: SeenSymbol) -> None:
    """Check the resting shares of each order that the command touched, or whose wait it ended."""
    touched = symbol.touched
    if symbol.waiting and symbol.state is not None and symbol.state.auto_ex:
        for order in symbol.waiting.values():
            order.may_wait = symbol.is_2004()
        touched.update(symbol.waiting)
        symbol.waiting.clear()
    if symbol.listing is not None:
        lot = symbol.listing.round_lot
        for order in touched.values():
            if (
                order.is_known
                and order.state
                and (discrepancy := _discrepancy(order, order.state, lot, symbol.has_floor))
            ):
                symbol.report("shares", f"{order} {discrepancy}", order=order.id)
    touched.clear()


def _discrepancy(order: SeenOrder, state: OrderState, lot: int, has_floor: bool) -> str:
    """Return how the book disagrees with the order's state, or an empty string if it agrees."""
    unrouted = state.leaves - order.routed
    round_lots, resting, tif = unrouted - unrouted % lot, order.resting, order.tif
    if tif == "ioc" or tif == "fok":
        is_waiting = not resting and (order.routed or order.may_wait)
        return "" if is_waiting else "had to trade at once, and is still open"
    if order.stop or state.type == "ppi" or tif == "close" or tif == "cash_close":
        return "is on the book, where it has no standing yet" if resting else ""
    is_plain = state.type in _PLAIN_TYPES
    if resting != round_lots:
        # An order that is being changed leaves the book while it waits for its ISOs.
        is_excused = not resting and (order.may_wait or order.routed > 0)
        if resting > round_lots or (is_plain and not is_excused):
            return f"has {round_lots} shares in round lots here, and {resting} on the book"
    if not resting:
        return ""
    if has_floor and order.shown != (min(resting, order.display) if order.display else resting):
        return f"shows {order.shown} of its {resting} shares on the book"
    limit = order.pegged_price or state.price or (MARKET_BUY if order.is_buy else MARKET_SELL)
    if order.book_price != limit and (
        rank(order.is_buy, order.book_price) > rank(order.is_buy, limit)
        or (is_plain and state.side in _PLAIN_SIDES)
    ):
        return f"is filed at {format_price(order.book_price)}, which is not its limit"
    return ""
