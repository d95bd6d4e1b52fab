"""Checks that orders rest and trade on a symbol's tick (Rule 127-AEMI).

The check runs where there is no floor, and in any symbol with a `tick` of its own. A midpoint peg
may rest and trade between ticks, and so may the orders that trade with it there. On a floor, only
automatic executions and single-price auctions are bound, since a cross may be at a midpoint.
"""

from exchange.audit.observed import PAIR_OFFS, Handler, SeenSymbol
from exchange.model.events import Event, Filed, Printed
from exchange.model.prices import DOLLAR, PRICE_MAX, format_price
from exchange.model.terms import SINGLE_PRICE_CONDITIONS


class TickCheck:
    """The further check of a symbol that has a floor, and a tick of its own."""

    def __init__(self, symbol: SeenSymbol) -> None:
        self._symbol = symbol

    def see(self, event: Event, shared: Handler) -> None:
        check(self._symbol, event)
        shared(self._symbol, event)

    def check_end_of_command(self) -> None:
        """Do nothing, since each event is judged by itself."""


def check(symbol: SeenSymbol, event: Event) -> None:
    """Report a filing or a print off the tick. Call this before the event is applied."""
    if not isinstance(event, Filed | Printed) or symbol.listing is None:
        return
    price, tick = event.price, symbol.listing.tick
    if not DOLLAR <= price <= PRICE_MAX or not price % tick:
        return
    where = f"at {format_price(price)}, off the tick of {format_price(tick)}"
    if isinstance(event, Printed):
        if not _may_be_between_ticks(symbol, event):
            symbol.report("tick", f"Trade {event.trade_id} prints {where}", trade=event.trade_id)
        return
    order = symbol.orders.get(event.order_id)
    if order is not None and event.shown and not order.resting:
        symbol.report("tick", f"{order} is displayed {where}", order=order.id)


def _may_be_between_ticks(symbol: SeenSymbol, printed: Printed) -> bool:
    if symbol.has_floor:
        is_automatic = printed.condition in ("regular", "sweep")
        return not is_automatic and printed.condition not in SINGLE_PRICE_CONDITIONS
    resting = (order for fill, order in symbol.unprinted if fill.step != "aggressor")
    is_hidden = all(order.is_hidden or not order.is_known for order in resting)
    return is_hidden and printed.condition not in PAIR_OFFS
