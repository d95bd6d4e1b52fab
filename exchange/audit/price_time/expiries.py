"""Checks that a good-till-date order stays until its expiry, and no longer.

An order that is good till a date expires at that day's close. At the very time of its expiry an
order may still trade, since other timers can fall due first, but not in an auction. Shares that are
at an away market may fill there at any time.
"""

from bisect import bisect_left, insort
from datetime import date, time, timedelta

from exchange.audit.book import SeenOrder
from exchange.audit.observed import PAIR_OFFS, OrderFill, SeenSymbol
from exchange.model.events import Cancelled, Printed, StateChanged
from exchange.model.narration import describe_expiry
from exchange.model.times import new_york_ns


class Expiries:
    """Follows the open orders that have an expiry."""

    def __init__(self, symbol: SeenSymbol) -> None:
        self._symbol = symbol
        # (expires_ns, order id), earliest first.
        self._due: list[tuple[int, int]] = []
        # The end of the latest day on which the symbol has closed, or 0.
        self._closed_day_ends_ns = 0

    def add(self, order: SeenOrder) -> None:
        if order.terms.expires_ns:
            insort(self._due, (order.terms.expires_ns, order.id))

    def remove(self, order: SeenOrder) -> None:
        if order.terms.expires_ns:
            entry = order.terms.expires_ns, order.id
            place = bisect_left(self._due, entry)
            if self._due[place : place + 1] == [entry]:
                del self._due[place]

    def check_use(self, order: SeenOrder, verb: str, **ids: int) -> None:
        """Report an order that trades or is routed, as `verb` says, after its expiry."""
        if 0 < order.terms.expires_ns < self._symbol.exchange.now_ns:
            self._report(order, f"{verb} after", **ids)

    def check_auction(self, printed: Printed, fills: list[OrderFill]) -> None:
        if printed.condition in PAIR_OFFS:
            for order in {o: None for _, o in fills if o.terms.expires_ns == printed.time_ns}:
                self._report(order, "trades in an auction at", trade=printed.trade_id)

    def check_cancel(self, cancelled: Cancelled, order: SeenOrder) -> None:
        expires_ns = order.terms.expires_ns
        is_early = expires_ns > cancelled.time_ns and expires_ns != self._closed_day_ends_ns
        if cancelled.reason == "expired" and is_early:
            self._report(order, "is cancelled as expired before")

    def on_state_changed(self, state: StateChanged) -> None:
        """Note a close. Call this before the symbol's state changes."""
        before, day = self._symbol.state, self._symbol.exchange.day
        is_closing = state.phase == "closed" and before is not None and before.phase != "closed"
        if is_closing and day is not None and 0 < day.closes_ns <= state.time_ns:
            next_day = date.fromisoformat(day.date) + timedelta(days=1)
            self._closed_day_ends_ns = ends_ns = new_york_ns(next_day, time())
            # The orders of this date are now overdue.
            start, end = (bisect_left(self._due, (ns, 0)) for ns in (ends_ns, ends_ns + 1))
            todays = [(0, order_id) for _, order_id in self._due[start:end]]
            self._due[:end] = todays + self._due[:start]

    def check_end_of_command(self) -> None:
        """Report each overdue order once, unless it only waits for its ISOs."""
        symbol = self._symbol
        end = bisect_left(self._due, (symbol.exchange.now_ns, 0))
        for _, order_id in self._due[:end]:
            order = symbol.orders.get(order_id)
            if order is not None and (order.resting or not order.routed):
                self._report(order, "is still open after")
        del self._due[:end]

    def _report(self, order: SeenOrder, what: str, **ids: int) -> None:
        text = f"{order} {what} its expiry of {describe_expiry(order.terms.expires_ns)}"
        self._symbol.report("expiry", text, "", **ids, order=order.id)
