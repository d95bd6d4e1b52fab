"""Checks that shares go by price, then to displayed before hidden size, and then by time.

Each share that rests at a price has a `_Turn`. A trade is right if no share that it left has an
earlier turn than one that it took. Only the orders that traded are read, with the first displayed
and the first hidden order that did not. `price_priority` compares one price with another.
"""

from collections import deque
from typing import NamedTuple

from exchange.audit import time_priority
from exchange.audit.book import SeenOrder
from exchange.audit.observed import PAIR_OFFS, SeenSymbol
from exchange.model.events import Filed, Filled, Printed, Replaced
from exchange.model.prices import QTY_MAX, format_price


class _Turn(NamedTuple):
    """A share's place at its price. `later_slice` is 0 for any but an iceberg's reserve."""

    is_hidden: bool
    later_slice: int
    stamp: int


class _Claim:
    """A resting order in a trade: what it displayed before, and what it has got."""

    def __init__(self, order: SeenOrder, shown: int) -> None:
        self.order = order
        self.shown = shown
        self.got = 0

    def turn_of(self, share: int) -> _Turn:
        """Return the turn of one of the order's shares, counted from 0."""
        order = self.order
        is_reserve = order.display and share >= self.shown
        later_slice = 1 + (share - self.shown) // order.display if is_reserve else 0
        return _Turn(order.is_hidden, later_slice, order.stamp)

    def last_turn(self) -> _Turn:
        return self.turn_of(self.got - 1)

    def next_turn(self) -> _Turn:
        return self.turn_of(self.got)


class Priority:
    """Checks each trade's allocation, the refreshing of icebergs, and the place of a replace."""

    def __init__(self, symbol: SeenSymbol) -> None:
        self._symbol = symbol
        # The resting orders that have fills in the trade that is yet to print, by id.
        self._claims: dict[int, _Claim] = {}
        # What the order that was filed last had displayed. A resting order is filed, then filled.
        self._was_shown = 0
        # The icebergs whose slices the last trade used up, in the order of their new places.
        self._to_refresh: deque[_Claim] = deque()
        # The orders that this command has repriced, with the stamp that each had before.
        self._stamps_before: dict[SeenOrder, int] = {}

    def on_filed(self, filed: Filed, order: SeenOrder) -> None:
        """Check a refreshed slice. Call this before the order changes."""
        self._was_shown = order.shown
        if not order.is_known or filed.resting != order.resting or filed.shown <= order.shown:
            return
        if filed.display_id == filed.was_display_id:
            time_priority.restamp(self._symbol, order)
        due = next((claim for claim in self._to_refresh if claim.order is order), None)
        if due is None:
            text = f"{order} shows more shares, though no trade has used up its slice"
            self._symbol.report("display", text, order=order.id)
            return
        first = self._to_refresh[0].order
        self._to_refresh.remove(due)
        left = min(order.resting, order.display - (due.got - due.shown) % order.display)
        if first is not order:
            text = f"{order} is refreshed ahead of {first}, whose slice was used up first"
            self._symbol.report("time_priority", text, order=order.id, harmed_order=first.id)
        elif filed.shown != left:
            text = f"{order} shows {filed.shown} shares, and has {left} left of its slice"
            self._symbol.report("display", text, order=order.id)

    def on_filled(self, fill: Filled, order: SeenOrder) -> None:
        if fill.trade_id and fill.step != "aggressor" and order.is_known and fill.qty > 0:
            if order.id not in self._claims:
                self._claims[order.id] = _Claim(order, self._was_shown)
            self._claims[order.id].got += fill.qty

    def on_printed(self, printed: Printed) -> None:
        """Check the trade at each price from which it took shares."""
        claims, self._claims = self._claims, {}
        by_level: dict[tuple[bool, int], list[_Claim]] = {}
        for claim in claims.values():
            by_level.setdefault((claim.order.is_buy, claim.order.book_price), []).append(claim)
        for (is_buy, price), traded in by_level.items():
            if price != printed.price and printed.condition not in PAIR_OFFS:
                order = traded[0].order
                text = (
                    f"{order} rests at {format_price(price)}, and trades at "
                    f"{format_price(printed.price)}"
                )
                self._symbol.report("price_priority", text, trade=printed.trade_id, order=order.id)
            self._check_level(printed, traded, self._first_waiting(is_buy, price, claims))
        used_up = [c for c in claims.values() if c.order.resting and c.next_turn().later_slice]
        self._to_refresh = deque(sorted(used_up, key=_Claim.next_turn))

    def on_replaced(self, replaced: Replaced, order: SeenOrder) -> None:
        """Report a replace that wrongly keeps or loses its place. Call this before it applies."""
        old, new = order.state, replaced.order
        if old is None or not order.is_known:
            return
        offset = 0 if replaced.terms is None else replaced.terms.offset
        keeps_place = (
            new.qty <= old.qty
            and (new.price, replaced.stop, offset) == (old.price, order.stop, order.terms.offset)
            and (replaced.display or QTY_MAX) <= (order.display or QTY_MAX)
        )
        if keeps_place != replaced.kept_place:
            text = (
                f"{order} loses its place by a replace that should keep it"
                if keeps_place
                else f"{order} keeps its place after a replace that should give it a new time"
            )
            self._symbol.report("time_priority", text, order=order.id)

    def on_repriced(self, order: SeenOrder) -> None:
        """Note an order's time, before its peg or the tick gives it a new one."""
        self._stamps_before.setdefault(order, order.stamp)

    def on_restored(self) -> None:
        """Give the repriced orders their old times, since a restoration only repeats a price."""
        for order, stamp in self._stamps_before.items():
            time_priority.set_time(order, stamp, order.arrived_ns)

    def check_end_of_command(self) -> None:
        """Forget fills with no print, and slices not refreshed, which other checks report."""
        self._claims.clear()
        self._to_refresh.clear()
        self._stamps_before.clear()

    def _first_waiting(self, is_buy: bool, price: int, traded: dict[int, _Claim]) -> list[_Claim]:
        """Return the first displayed and the first hidden order at a price that got nothing."""
        level = self._symbol.levels[is_buy].by_price.get(price)
        queues = [] if level is None else [*level.public.values(), level.hidden]
        first = (next((o for o in queue or () if o.id not in traded), None) for queue in queues)
        return [_Claim(order, order.shown) for order in first if order is not None]

    def _check_level(self, printed: Printed, traded: list[_Claim], waiting: list[_Claim]) -> None:
        left = [claim for claim in traded if claim.order.resting] + waiting
        if not left:
            return
        last, harmed = max(traded, key=_Claim.last_turn), min(left, key=_Claim.next_turn)
        taken, passed = last.last_turn(), harmed.next_turn()
        if taken <= passed:
            return
        if taken.is_hidden != passed.is_hidden:
            what, why = "hidden size", "is displayed"
        elif taken.later_slice != passed.later_slice:
            what, why = "a refreshed slice", "was ahead of that slice"
        else:
            what, why = "shares", "came earlier"
        text = (
            f"Trade {printed.trade_id} took {what} of {last.order} at "
            f"{format_price(printed.price)}, and passed over {harmed.order}, which {why}"
        )
        ids = {"trade": printed.trade_id, "order": last.order.id, "harmed_order": harmed.order.id}
        self._symbol.report("time_priority", text, "", **ids)
