"""Tracks open orders, and checks that each report of an order follows from the one before."""

from typing import Final

from exchange.audit import time_priority, tolerances
from exchange.audit.book import BUYS, SeenOrder
from exchange.audit.observed import SeenSymbol
from exchange.model import events
from exchange.model.events import Accepted, OrderEvent, OrderState
from exchange.model.prices import position_after_split

# The events that may still report an order that is filled or cancelled.
_ALLOWED_WHEN_DONE: Final = (events.StatusGiven, events.TooLate, events.Revised, events.FillsSplit)
# The events that may change an order's size or limit.
_CHANGES_OF_TERMS: Final = (events.Replaced, events.Adjusted)


def on_accepted(symbol: SeenSymbol, event: Accepted) -> None:
    """Start tracking a new order, and check that all its shares are open."""
    state, exchange = event.order, symbol.exchange
    exchange.first_order_id = exchange.first_order_id or state.id
    if state.id in symbol.orders:
        symbol.report("shares", f"{symbol.orders[state.id]} is accepted twice", order=state.id)
        return
    order = _track(symbol, state)
    order.tif = event.tif
    order.customer = event.capacity == "customer"
    if event.crowd or event.stop or event.display:
        order.crowd, order.stop, order.display = event.crowd, event.stop, event.display
    if state.side == "short":
        order.has_tick_test = symbol.listing is not None and symbol.listing.tick_test
    if state.type == "cross" and not order.is_buy:
        _pair_sides(symbol, order)
    time_priority.restamp(symbol, order)
    _allow_waiting(symbol, order)
    symbol.touched[state.id] = order
    if state.filled or state.value or state.leaves != state.qty:
        symbol.report("shares", f"{order} is accepted with shares already gone", order=state.id)


def apply_report(symbol: SeenSymbol, event: OrderEvent, qty: int = 0, value: int = 0) -> SeenOrder:
    """Check an order's reported state, record it, and return the order.

    `qty` and `value` are what the event adds to the order's fills; a revision can make them
    negative.
    """
    state = event.order
    order = symbol.orders.get(state.id)
    if order is None:
        order = _track_unexpected(symbol, event)
    elif order.state is None:
        order.specialist = _is_specialists(symbol, state)
    else:
        _check_continuity(symbol, order, order.state, event, qty, value)
    order.state = state
    open_shares = 0 if state.status == "cancelled" else state.qty - state.filled
    if state.leaves != open_shares or state.filled > state.qty:
        text = f"{order} is for {state.qty}, with {state.filled} filled and {state.leaves} open"
        symbol.report("shares", text, order=state.id)
    elif order.routed > state.leaves:
        text = f"{order} has {order.routed} shares away, and only {state.leaves} open"
        symbol.report("shares", text, order=state.id)
        order.routed = state.leaves
    if state.leaves > 0:
        symbol.touched[state.id] = order
    else:
        _untrack(symbol, order)
    return order


def on_other_report(symbol: SeenSymbol, event: OrderEvent) -> None:
    """Apply an order event other than `Accepted`, `Filled` or `Revised`."""
    order = apply_report(symbol, event)
    if type(event) is events.Cancelled:
        tolerances.on_cancelled(symbol, event, order)
        return
    if type(event) is events.Refiled:
        # An order keeps its time at its first filing after a wait, or if a restoration repeats it.
        if not order.may_wait and event.price != order.book_price:
            _enter_anew(symbol, order)
        if order.ladder is None:
            order.book_price = event.price
        return
    symbol.lifted.pop(order.id, None)
    if type(event) is events.Replaced:
        order.crowd, order.stop, order.display = event.crowd, event.stop, event.display
        time_priority.on_replaced(symbol, order, event)
        symbol.is_queue_pairing = True
        if not event.kept_place:
            order.first_price = 0
            _allow_waiting(symbol, order)
    elif type(event) is events.Adjusted:
        order.stop = event.stop
        _allow_waiting(symbol, order)
    elif type(event) is events.Elected:
        order.stop = 0
        _enter_anew(symbol, order)
    elif type(event) is events.Converted:
        order.permits_parity = event.specialist_parity
        if event.how == "passive":
            _enter_anew(symbol, order)
        else:
            order.first_price, symbol.sweeping = 0, order
    elif type(event) is events.Pending and event.change == "replace":
        time_priority.on_replace_pending(symbol, order)
    elif type(event) is events.TooLate:
        order.replace_arrived = None
    elif type(event) is events.Handed:
        order.may_wait = True


def _enter_anew(symbol: SeenSymbol, order: SeenOrder) -> None:
    """Give an order a new time stamp, and end its sweep."""
    time_priority.restamp(symbol, order)
    order.first_price = 0


def _pair_sides(symbol: SeenSymbol, sell: SeenOrder) -> None:
    """Mark a cross's two sides as a negotiated trade, if they are of different members."""
    buy = symbol.orders.get(sell.id - 1)
    if buy is not None and buy.type() == "cross" and buy.member() != sell.member():
        buy.is_negotiated = sell.is_negotiated = True


def _track(symbol: SeenSymbol, state: OrderState) -> SeenOrder:
    order = symbol.orders[state.id] = SeenOrder(state.id, state.side in BUYS)
    order.state = state
    order.specialist = _is_specialists(symbol, state)
    return order


def _is_specialists(symbol: SeenSymbol, state: OrderState) -> bool:
    listing = symbol.listing
    return listing is not None and state.member == listing.specialist and symbol.has_floor


def _track_unexpected(symbol: SeenSymbol, event: OrderEvent) -> SeenOrder:
    """Start tracking an order that is reported but not open, and report it unless that is allowed.

    It is allowed for a dealer's fill, for an order that predates the record, and for the events
    that may follow an order's last fill or its cancellation.
    """
    state, exchange = event.order, symbol.exchange
    order = _track(symbol, state)
    is_dealers = state.type == "dealer" and type(event) is events.Filled
    if is_dealers and state.filled == getattr(event, "qty", 0):
        order.tif = "ioc"
        return order
    order.is_known = False
    is_allowed_when_done = type(event) in _ALLOWED_WHEN_DONE and not state.leaves
    if not is_allowed_when_done and not exchange.predates_record(state.id, exchange.first_order_id):
        tag = event.__struct_config__.tag
        symbol.report("shares", f"{order} is reported {tag}, but is not open", order=state.id)
    return order


def _check_continuity(
    symbol: SeenSymbol,
    order: SeenOrder,
    before: OrderState,
    event: OrderEvent,
    qty: int,
    value: int,
) -> None:
    """Report an order whose new state is not its previous state plus this event."""
    state = event.order
    if type(event) is events.Adjusted:
        qty = position_after_split(before.filled, event.split) - before.filled
    elif type(event) is events.Revised:
        qty += event.restated
    if state.filled != before.filled + qty:
        text = f"{order} reports {state.filled} filled, but its fills come to {before.filled + qty}"
    elif state.value != before.value + value:
        text = f"{order} reports a value that is not that of its fills"
    elif state.member != before.member or state.side != before.side:
        text = f"{order} has changed its member or its side"
    elif (state.qty != before.qty or state.price != before.price) and type(
        event
    ) not in _CHANGES_OF_TERMS:
        text = f"{order} has changed its size or its limit without a replace"
    else:
        return
    symbol.report("shares", text, order=state.id)


def _allow_waiting(symbol: SeenSymbol, order: SeenOrder) -> None:
    """Let the order stay off the book if it may be queued, which no event reports.

    Orders queue during a pair-off, and during a pause under Auto-Ex 2004.
    """
    if symbol.listing is None or symbol.listing.rules == "autoex2004":
        order.may_wait = True
    elif symbol.state is None or not symbol.state.auto_ex:
        order.may_wait = True
        if order.id in symbol.orders:
            symbol.waiting[order.id] = order


def _untrack(symbol: SeenSymbol, order: SeenOrder) -> None:
    """Stop tracking a filled or cancelled order, and report it if it is still on the book."""
    del symbol.orders[order.id]
    symbol.touched.pop(order.id, None)
    symbol.lifted.pop(order.id, None)
    if symbol.waiting:
        symbol.waiting.pop(order.id, None)
    if order.ladder is not None:
        time_priority.leave_level(symbol, order)
        order.ladder.remove(order)
        text = f"{order} is over, and still has {order.resting} shares on the book"
        symbol.report("shares", text, order=order.id)
