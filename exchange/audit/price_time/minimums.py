"""Checks that an order trades its minimum quantity here on arrival, or is cancelled whole.

The minimum of a fill-or-kill order is all its round lots. An arrival ends when the order rests, is
filled or is cancelled, and at the latest with the command.
"""

from dataclasses import dataclass

from exchange.audit.book import SeenOrder
from exchange.audit.observed import SeenSymbol
from exchange.model.events import Filled


@dataclass(slots=True)
class _Arrival:
    order: SeenOrder
    minimum: int
    traded: int = 0


class Minimums:
    """Follows the arriving orders that have a minimum."""

    def __init__(self, symbol: SeenSymbol) -> None:
        self._symbol = symbol
        self._arrivals: dict[int, _Arrival] = {}

    def begin_arrival(self, order: SeenOrder) -> None:
        """Start to count an order's fills, once it is accepted or, if it is a stop, elected."""
        minimum = order.unrouted() if order.tif == "fok" else order.terms.min_qty
        listing = self._symbol.listing
        if minimum and listing is not None and not order.stop:
            round_lots = order.unrouted() - order.unrouted() % listing.round_lot
            self._arrivals[order.id] = _Arrival(order, min(minimum, round_lots))

    def on_filled(self, fill: Filled) -> None:
        arrival = self._arrivals.get(fill.order.id)
        if arrival is not None and fill.step == "aggressor":
            arrival.traded += fill.qty

    def end_arrival(self, order: SeenOrder) -> None:
        """Report an order that is short of its minimum, unless it has been cancelled whole."""
        arrival = self._arrivals.pop(order.id, None)
        if arrival is None or arrival.traded >= arrival.minimum:
            return
        state = order.state
        if state is None or state.filled or state.status != "cancelled":
            text = (
                f"{order} needs {arrival.minimum} shares on arrival, trades {arrival.traded} here, "
                "and is not cancelled whole"
            )
            self._symbol.report("min_qty", text, order=order.id)

    def check_end_of_command(self) -> None:
        for arrival in list(self._arrivals.values()):
            self.end_arrival(arrival.order)
