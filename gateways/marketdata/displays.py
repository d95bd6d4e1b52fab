"""Orders and trades on the depth channel, one command at a time.

The book may pass through many states within a command. The channel shows its executions, then
only where each order has come to rest, so that it never shows a reserve on its way to a trade.
"""

from typing import Final, final

from exchange.model.events import Filed, Filled, Printed
from exchange.model.terms import SaleCondition
from gateways.wire import itch

_CROSS_TYPES: Final[dict[SaleCondition, bytes]] = {
    "opening": b"O",
    "reopening": b"H",
    "closing": b"C",
    "stopped_stock": b"C",
    "cash_close": b"I",
}
_HIDDEN_STEPS: Final = {"aggressor", "reserve", "customer_reserve", "dealer_reserve"}


@final
class Display:
    """What subscribers have of an order, and what the book has."""

    def __init__(self, stock: itch.Stock, filed: Filed) -> None:
        self.stock: Final = stock
        self.reference: Final = filed.was_display_id
        self.shares = filed.was_shown if self.reference else 0
        self.price: Final = filed.price
        self.filed = filed


@final
class Displays:
    def __init__(self, out: itch.Writer) -> None:
        self._out: Final = out
        self._by_order: Final[dict[int, Display]] = {}
        # The fills of the print to come, each with the display that it came off, if any.
        self._fills: Final[list[tuple[Filled, Display | None]]] = []

    def file(self, stock: itch.Stock, filed: Filed) -> None:
        display = self._by_order.get(filed.order_id)
        if display is None:
            self._by_order[filed.order_id] = Display(stock, filed)
        else:
            display.filed = filed

    def fill(self, filled: Filled, came_off_the_book: bool) -> None:
        is_shown = came_off_the_book and filled.step not in _HIDDEN_STEPS
        self._fills.append((filled, self._by_order[filled.order.id] if is_shown else None))

    def print_trade(self, printed: Printed) -> None:
        """Each match counts once: in a cross trade, else on a displayed side, else as hidden."""
        out = self._out
        fills = [fill for fill in self._fills if fill[0].trade_id == printed.trade_id]
        self._fills.clear()
        cross_type = _CROSS_TYPES.get(printed.condition)
        is_counted = cross_type is not None
        for place, (filled, display) in enumerate(fills):
            qty, match = filled.qty, filled.match_id
            if display is not None and qty <= display.shares:
                display.shares -= qty
                if is_counted or printed.price != display.price:
                    printable = b"N" if is_counted else b"Y"
                    terms = qty, match, printable, printed.price
                    out.write(itch.EXECUTED_AT, display.reference, *terms)
                else:
                    out.write(itch.EXECUTED, display.reference, qty, match)
                is_counted = True
            if place + 1 == len(fills) or fills[place + 1][0].match_id != match:
                if not is_counted:
                    write_hidden_trade(out, qty, printed.price, match)
                is_counted = cross_type is not None
        if cross_type is not None:
            terms_of_cross = out.stock.name, printed.price, fills[0][0].match_id, cross_type
            out.write(itch.CROSS_TRADE, printed.qty, *terms_of_cross)

    def settle(self) -> None:
        """What has left the book goes first, and what is new comes in its order of priority."""
        if self._fills:
            self._fills.clear()
        if not self._by_order:
            return
        displays = list(self._by_order.values())
        self._by_order.clear()
        if len(displays) > 1:
            displays.sort(key=_display_id_of)
        for display in displays:
            self._settle(display)

    def _settle(self, display: Display) -> None:
        out, filed = self._out, display.filed
        out.stock = display.stock
        reference = filed.display_id
        if not display.shares:
            if reference:
                out.add(reference, filed.is_buy, filed.shown, filed.price)
        elif not reference:
            out.delete(display.reference)
        elif reference != display.reference:
            out.write(itch.REPLACE, display.reference, reference, filed.shown, filed.price)
        elif filed.shown < display.shares:
            out.write(itch.CANCEL, reference, display.shares - filed.shown)


def write_hidden_trade(out: itch.Writer, qty: int, price: int, match: int) -> None:
    """As on Nasdaq, it names no order, and its side is always B."""
    out.write(itch.HIDDEN_TRADE, 0, b"B", qty, out.stock.name, price, match)


def _display_id_of(display: Display) -> int:
    return display.filed.display_id
