"""Passes a symbol's events to the checks of the price-time rules.

The checks that all rule sets share keep the orders and the book. Each method here calls `shared`,
their handler of the event, at the point between what needs the old state and what needs the new.
An order from before a partial record has no known terms or time, so it is held to none.
"""

from exchange.audit import own_tick
from exchange.audit.book import NO_TERMS, SeenOrder
from exchange.audit.observed import Handler, SeenSymbol
from exchange.audit.price_time import post_only
from exchange.audit.price_time.display import Display
from exchange.audit.price_time.expiries import Expiries
from exchange.audit.price_time.minimums import Minimums
from exchange.audit.price_time.pegs import Pegs
from exchange.audit.price_time.priority import Priority
from exchange.model import events
from exchange.model.events import Event, OrderEvent
from exchange.model.prices import format_price


class PriceTimeChecks:
    """The further checks of one symbol that has no floor."""

    def __init__(self, symbol: SeenSymbol) -> None:
        self._symbol = symbol
        self._priority = Priority(symbol)
        self._display = Display(symbol)
        self._minimums = Minimums(symbol)
        self._expiries = Expiries(symbol)
        self._pegs = Pegs(symbol)
        # The ids of the post-only orders that this command has given a new time, and not yet filed.
        self._posting: set[int] = set()
        self._was_locked = False

    def see(self, event: Event, shared: Handler) -> None:
        symbol = self._symbol
        own_tick.check(symbol, event)
        if isinstance(event, OrderEvent):
            self._see_report(event, shared)
            return
        if type(event) is events.Filed and event.order_id in symbol.orders:
            self._see_filed(event, symbol.orders[event.order_id], shared)
            return
        match event:
            case events.Published():
                self._display.on_published(event)
            case events.Printed():
                self._priority.on_printed(event)
                self._expiries.check_auction(event, symbol.unprinted)
            case events.IsoSent() if order := symbol.orders.get(event.order_id):
                self._expiries.check_use(order, "is routed", iso=event.iso)
                if order.terms.post_only:
                    post_only.report_iso(symbol, event, order)
            case events.StateChanged():
                self._expiries.on_state_changed(event)
                if event.reason == "fault":
                    self._priority.on_restored()
                    self._pegs.on_restored()
        shared(symbol, event)

    def check_end_of_command(self) -> None:
        self._posting.clear()
        self._priority.check_end_of_command()
        self._minimums.check_end_of_command()
        self._display.check_end_of_command()
        listing = self._symbol.listing
        if listing is not None and listing.is_listed:
            self._expiries.check_end_of_command()
            self._pegs.check_end_of_command()
            self._check_book_is_unlocked()

    def _see_report(self, event: OrderEvent, shared: Handler) -> None:
        symbol = self._symbol
        order = symbol.orders.get(event.order.id)
        if order is not None:
            self._before_report(event, order)
        shared(symbol, event)
        if order is None:
            order = symbol.orders.get(event.order.id)
        if order is None:
            return
        if event.order.leaves > 0:
            self._after_report(event, order)
        else:
            self._forget(order)

    def _before_report(self, event: OrderEvent, order: SeenOrder) -> None:
        match event:
            case events.Filled() if not event.market:
                self._priority.on_filled(event, order)
                self._minimums.on_filled(event)
                self._expiries.check_use(order, "trades", trade=event.trade_id)
                if order.terms.post_only:
                    post_only.check_fill(self._symbol, event, order)
            case events.Cancelled():
                self._expiries.check_cancel(event, order)
                post_only.check_cancel(self._symbol, event, order)
            case events.Replaced():
                self._priority.on_replaced(event, order)
            case events.Pegged() | events.Refiled():
                self._priority.on_repriced(order)

    def _after_report(self, event: OrderEvent, order: SeenOrder) -> None:
        """Follow the report of an order that is still open."""
        match event:
            case events.Accepted():
                self._set_terms(order, event.terms)
                self._minimums.begin_arrival(order)
            case events.Replaced():
                self._set_terms(order, event.terms)
                if event.kept_place:
                    return
            case events.Elected():
                self._minimums.begin_arrival(order)
            case events.Pegged():
                self._pegs.on_pegged(event, order)
            case _:
                return
        if order.terms.post_only:
            self._posting.add(order.id)

    def _set_terms(self, order: SeenOrder, terms: events.PriceTimeTerms | None) -> None:
        if terms is not None and order.is_known:
            self._expiries.remove(order)
            order.terms, order.is_hidden = terms, terms.peg == "midpoint"
            self._expiries.add(order)
            if terms.peg is not None:
                self._pegs.orders[order.id] = order

    def _forget(self, order: SeenOrder) -> None:
        """Drop an order that is filled or cancelled."""
        self._minimums.end_arrival(order)
        self._count(order, -1)
        if order.terms is not NO_TERMS:
            self._expiries.remove(order)
            self._pegs.orders.pop(order.id, None)

    def _see_filed(self, filed: events.Filed, order: SeenOrder, shared: Handler) -> None:
        self._display.on_filed(filed, order)
        self._priority.on_filed(filed, order)
        if filed.resting and not order.resting:
            self._minimums.end_arrival(order)
            if order.id in self._posting:
                self._posting.remove(order.id)
                post_only.check_arrival(self._symbol, filed, order)
        self._count(order, -1)
        shared(self._symbol, filed)
        self._count(order, 1)

    def _count(self, order: SeenOrder, sign: int) -> None:
        if order.resting and not self._symbol.exchange.is_partial:
            self._display.count(order, sign)
            self._pegs.count(order, sign)

    def _check_book_is_unlocked(self) -> None:
        """Report orders, hidden ones included, that continuous trading has left able to trade."""
        symbol, was_locked = self._symbol, self._was_locked
        ask, bid = (side.best_rank() for side in symbol.sides)
        self._was_locked = False
        if symbol.is_auto_ex() and bid is not None and ask is not None and bid >= -ask:
            self._was_locked = True
            if not was_locked:
                text = (
                    f"A bid at {format_price(bid)} and an offer at {format_price(-ask)} both rest, "
                    "and do not trade"
                )
                symbol.report("locked_quote", text)
