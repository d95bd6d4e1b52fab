"""Shares conserved: the book holds what the orders' own reports say that it should.

The other checks read the book from `Filed` events. This one is why they can.
"""

from typing import Final

from exchange.audit.book import SeenOrder, rank
from exchange.audit.observed import SeenSymbol
from exchange.model.events import Filed, OrderState
from exchange.model.orders import MARKET_BUY, MARKET_SELL
from exchange.model.prices import format_price

# The others stand on the book in part, or for a time, or at a price that is not their limit.
_PLAIN_TYPES: Final = ("regular", "quote", "institutional")
_PLAIN_SIDES: Final = ("buy", "sell", "short_exempt")


def see(symbol: SeenSymbol, event: Filed) -> None:
    number = event.order_id
    order = symbol.orders.get(number)
    if order is None:
        exchange = symbol.exchange
        if not exchange.is_from_before(number, exchange.first_order_id):
            symbol.report("shares", f"Order {number} is filed, but is not open", order=number)
            return
        order = symbol.orders[number] = SeenOrder(number, event.is_buy)
        order.is_known = False
    if event.is_buy != order.is_buy:
        symbol.report("shares", f"{order} is filed on the wrong side", order=number)
    if order.ladder is not None and (not event.resting or event.price != order.filed):
        order.ladder.remove(order)
        if order.customer:
            symbol.lifted[number] = order
    order.filed, order.resting, order.shown = event.price, event.resting, event.shown
    if event.resting and order.ladder is None:
        symbol.sides[order.is_buy].ladder_for(order).add(order)
        if order.may_wait:
            order.may_wait = False
            symbol.waiting.pop(number, None)
        if symbol.lifted:
            symbol.lifted.pop(number, None)
    symbol.touched[number] = order


def check_at_rest(symbol: SeenSymbol) -> None:
    """Only the orders that the command has touched, and those whose wait it has ended."""
    touched = symbol.touched
    if symbol.waiting and symbol.state is not None and symbol.state.auto_ex:
        for order in symbol.waiting.values():
            order.may_wait = symbol.is_2004()
        touched.update(symbol.waiting)
        symbol.waiting.clear()
    if symbol.terms is not None:
        lot = symbol.terms.round_lot
        for order in touched.values():
            if order.is_known and order.state and (fault := _fault(order, order.state, lot)):
                symbol.report("shares", f"{order} {fault}", order=order.id)
    touched.clear()


def _fault(order: SeenOrder, state: OrderState, lot: int) -> str:
    here = state.leaves - order.routed
    round_lots, resting, tif = here - here % lot, order.resting, order.tif
    if tif == "ioc" or tif == "fok":
        is_over = not resting and (order.routed or order.may_wait)
        return "" if is_over else "had to trade at once, and is still open"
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
    if order.shown != (min(resting, order.display) if order.display else resting):
        return f"shows {order.shown} of its {resting} shares on the book"
    limit = state.price or (MARKET_BUY if order.is_buy else MARKET_SELL)
    if order.filed != limit and (
        rank(order.is_buy, order.filed) > rank(order.is_buy, limit)
        or (is_plain and state.side in _PLAIN_SIDES)
    ):
        return f"is filed at {format_price(order.filed)}, which is not its limit"
    return ""
