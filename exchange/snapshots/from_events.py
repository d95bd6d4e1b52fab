"""Working out a symbol's orders from its recorded events, for `symbol_recovery`.

No rule is run, so the result is exactly what members were told.
"""

from itertools import count

from msgspec import structs

from exchange.model import events, rule_sets
from exchange.model.commands import Cancel, Command, Replace, StartDay, Timer
from exchange.model.events import Event, OrderEvent
from exchange.model.prices import position_after_split
from exchange.model.settings import BUILT_IN_SPECIALIST
from exchange.model.snapshot import (
    Counts,
    Restore,
    SavedAwayInterest,
    SavedEngine,
    SavedExposure,
    SavedIso,
    SavedOrder,
)

# How many filled or cancelled orders are restored, so that members can still ask about them.
ENDED_ORDERS_MAX = 10_000
# Only a journal from before `POSITION_MAX` can record splits that take a position beyond this.
_POSITION_STORED_MAX = 2**53 - 1


def counts_after(counts: Counts, recorded: list[Event]) -> Counts:
    """Return the id counters, advanced past every id in these events."""
    orders, trades, matches, isos, displays = counts
    for event in recorded:
        if isinstance(event, OrderEvent):
            orders = max(orders, event.order.id)
        match event:
            case events.Printed():
                trades = event.trade_id
            case events.Filled() | events.Corrected():
                matches = max(matches, event.match_id)
            case events.IsoSent():
                isos = event.iso
            case events.Filed():
                displays = max(displays, event.display_id)
    return orders, trades, matches, isos, displays


def _is_cancelled_while_away(order: SavedOrder) -> bool:
    """Whether the exchange has cancelled an order, and will say so when its ISOs are back.

    No event records that, but the order's other round lots have left the book. A level of a quote
    with no other shares may have been withdrawn too, so it is not shown again.
    """
    if not order.routed or order.resting or order.pending is not None or order.ending is not None:
        return False
    has_lots_here = order.qty - order.filled - order.routed >= order.lot
    may_rest = order.type == "regular" and order.tif in ("day", "gtc", "gtd")
    return order.type == "quote" or (may_rest and has_lots_here)


class RecordedSymbol:
    """One symbol's orders, ISOs, exposures, last sale and position, according to the journal.

    Start from the latest snapshot, if there is one, and `apply` every journal entry since.
    """

    def __init__(self, symbol: str, saved: SavedEngine | None) -> None:
        self._symbol = symbol
        self._stamps = count(1 if saved is None else saved.stamp_count + 1)
        self._lot, self._specialist, self._rule_set = 1, "", rule_sets.AEMI
        self._spent: list[Timer] = []
        # The order that the command in hand has adjusted last, or 0.
        self._adjusted_id = 0
        self._begin(Restore(symbol, (0, 0, 0, 0, 0), [], [], [], 0, True, 0))
        if saved is not None:
            self._begin_at_snapshot(saved)

    def apply(self, command: Command, recorded: list[Event]) -> None:
        """Take in one command and the events that it caused."""
        self._adjusted_id = 0
        if isinstance(command, Restore) and command.symbol == self._symbol:
            self._begin(command)
        elif isinstance(command, StartDay):
            self._spent = [timer for timer in self._spent if timer.number]
        for event in recorded:
            if event.symbol != self._symbol:
                continue
            if isinstance(event, OrderEvent):
                self._follow_order(command, event)
            elif isinstance(event, events.Faulted) and isinstance(command, Timer):
                self._spent.append(command)
            else:
                self._follow_market(event)

    def restore_command(self, counts: Counts) -> Restore:
        """Return the `Restore` command that rebuilds the symbol as recorded so far."""
        routing = {iso.order for iso in self._isos.values()}
        done = [n for n, o in self._orders.items() if o.ended or o.filled >= o.qty]
        forgotten = set(done[:-ENDED_ORDERS_MAX]) - routing
        orders = [order for number, order in self._orders.items() if number not in forgotten]
        for order in orders:
            if self._rule_set.routes and _is_cancelled_while_away(order):
                order.ending = "requoted" if order.type == "quote" else "halted"
            shown = self._shown.get(order.id)
            if shown is not None:
                is_sliced = order.display and shown < order.resting
                order.slice_traded = order.display - shown if is_sliced else 0
        return Restore(
            self._symbol,
            counts,
            sorted(orders, key=lambda order: order.stamp),
            list(self._isos.values()),
            list(self._exposures.values()),
            self._last,
            self._plus_tick,
            max(-_POSITION_STORED_MAX, min(self._position, _POSITION_STORED_MAX)),
            tuple(self._spent),
        )

    def _begin_at_snapshot(self, saved: SavedEngine) -> None:
        symbol = self._symbol
        for post in [post for post in saved.posts if post.settings.name == symbol]:
            name = post.settings.specialist
            self._lot = post.settings.lot()
            self._rule_set = post.settings.rule_set()
            self._specialist = BUILT_IN_SPECIALIST if name == "auto" else name
            orders = [order for order in saved.orders if order.symbol == symbol]
            sale = post.last, post.plus_tick, post.position
            self._begin(Restore(symbol, saved.counts, orders, post.isos, post.exposures, *sale))
            due = [Timer("iso", symbol, iso.id) for iso in post.isos if not iso.timed_out]
            due += [Timer("allocation", symbol, each.trade_id) for each in post.exposures]
            pending = {timer for _, timer in saved.timers}
            self._spent = [timer for timer in due if timer not in pending]

    def _begin(self, start: Restore) -> None:
        self._orders = {
            order.id: structs.replace(order, stamp=next(self._stamps))
            for order in sorted(start.orders, key=lambda order: order.stamp)
        }
        # By order id, the shares displayed, for the orders whose place on the book has changed.
        self._shown: dict[int, int] = {}
        self._isos = {iso.id: structs.replace(iso) for iso in start.isos}
        self._exposures = {exposure.trade_id: exposure for exposure in start.exposures}
        self._last, self._plus_tick = start.last, start.plus_tick
        self._position = start.position
        self._spent = list(start.spent)

    def _follow_order(self, command: Command, event: OrderEvent) -> None:
        state = event.order
        order = self._orders.get(state.id)
        if order is None:
            terms = state.name, self._symbol, state.side, state.qty, state.price, self._lot
            order = self._orders[state.id] = SavedOrder(state.id, state.member, *terms)
            order.stamp = next(self._stamps)
            order.specialist = self._rule_set.has_floor and state.member == self._specialist
            order.do_not_reduce = getattr(command, "do_not_reduce", False)
        for name in ("name", "type", "qty", "price", "filled", "value", "memo"):
            setattr(order, name, getattr(state, name))
        order.ended = state.status == "cancelled"
        if not state.status.startswith("pending"):
            order.pending = None
        match event:
            case events.Accepted():
                order.tif, order.customer = event.tif, event.capacity == "customer"
                order.crowd, order.stop, order.display = event.crowd, event.stop, event.display
                order.terms = event.terms
            case events.Replaced():
                order.crowd, order.stop, order.display = event.crowd, event.stop, event.display
                order.terms = event.terms
                order.stamp = order.stamp if event.kept_place else next(self._stamps)
            case events.Elected():
                order.stop, order.was_stop, order.stamp = 0, True, next(self._stamps)
            case events.Refiled() | events.Pegged():
                # A restoration or an ex-date places an order again, and the order keeps its time.
                if not isinstance(command, Restore) and order.id != self._adjusted_id:
                    order.stamp = next(self._stamps)
                if type(event) is events.Pegged:
                    order.wanted = event.price
            case events.Adjusted():
                order.stop, self._adjusted_id = event.stop, order.id
            case events.Cancelled():
                order.ending, order.cancel_request = event.reason, event.request
            case events.Pending():
                # Only a cancel can come from another command, such as a mass cancel.
                is_own = isinstance(command, Cancel | Replace)
                order.pending = command if is_own else Cancel(state.name)
                order.ending = "requested" if event.change == "cancel" else order.ending
            case events.Converted():
                order.specialist_parity = event.specialist_parity
                order.stamp = next(self._stamps) if event.how == "passive" else order.stamp
            case events.Filled():
                self._exposures.pop(event.trade_id, None)
                self._add_to_position(order, event.qty)
            case events.TooLate() if event.change == "cancel" and state.leaves:
                order.ending = None
            case events.Revised():
                if order.ended and order.ending is None:
                    order.ending = "operator"
                self._add_to_position(order, event.qty - event.old_qty)

    def _follow_market(self, event: Event) -> None:
        match event:
            case events.Listed():
                self._lot, self._specialist = event.round_lot, event.specialist
                self._rule_set = rule_sets.BY_NAME[event.rules]
                self._last, self._plus_tick = event.last, event.plus_tick
            case events.Filed():
                order = self._orders[event.order_id]
                order.filed, order.resting = event.price, event.resting
                order.display_id = event.display_id
                self._shown[order.id] = event.shown
                # A refreshed reserve order shows what it did. A refreshed iceberg had nothing left.
                is_refreshed = event.was_shown == event.shown or (
                    event.was_display_id and not event.was_shown
                )
                if is_refreshed and event.was_display_id != event.display_id:
                    order.stamp = next(self._stamps)
            case events.Printed() if event.condition not in ("cash", "next_day"):
                if event.price != self._last:
                    self._last, self._plus_tick = event.price, event.price > self._last
            case events.Reticked():
                self._last, self._plus_tick = event.last, event.plus_tick
                self._position = position_after_split(self._position, event.split)
            case events.Estimated():
                crowd = [name for name in event.members if name != self._specialist]
                terms = event.side == "buy", sum(event.members.values()), event.price, crowd
                self._exposures[event.trade_id] = SavedExposure(
                    event.trade_id, *terms, event.time_ns
                )
            case events.IsoSent():
                quote = SavedAwayInterest(0, event.market, event.price, event.qty, 0)
                self._isos[event.iso] = SavedIso(
                    event.iso, event.order_id, quote, event.qty, short_sale=event.short_sale
                )
                self._orders[event.order_id].routed += event.qty
            case events.IsoReturned():
                iso = self._isos.pop(event.iso)
                if not iso.timed_out:
                    self._orders[iso.order].routed -= iso.qty
                if event.outcome == "timed_out":
                    self._isos[iso.id] = structs.replace(iso, timed_out=True)

    def _add_to_position(self, order: SavedOrder, qty: int) -> None:
        if order.specialist if self._rule_set.has_floor else order.member == self._specialist:
            self._position += qty if order.side.startswith("buy") else -qty
