"""Orders and trades on the depth channel, one command at a time.

The book may pass through many states within a command. The channel shows its executions, then
only where each order has come to rest, so that it never shows a reserve on its way to a trade.
"""

from collections.abc import Callable
from typing import Final, cast, final

from mypy_extensions import mypyc_attr

from exchange.model.events import Filed, Filled, Printed
from exchange.model.hot_types import fields_of
from exchange.model.terms import SaleCondition
from exchange.state.post import Post
from gateways.wire import itch

_CROSS_TYPES: Final[dict[SaleCondition, bytes]] = {
    "opening": b"O",
    "reopening": b"H",
    "closing": b"C",
    "stopped_stock": b"C",
    "cash_close": b"I",
}
_fields: Final = cast(
    Callable[[Filed], tuple[int, str, int, bool, int, int, int, int, int, int]], fields_of
)
_HIDDEN_STEPS: Final = {"aggressor", "reserve", "customer_reserve", "dealer_reserve"}


@final
class Stocks:
    def __init__(self, posts: dict[str, Post]) -> None:
        self._posts: Final = posts
        self._by_symbol: Final[dict[str, itch.Stock]] = {}

    def named(self, symbol: str) -> itch.Stock:
        stock = self._by_symbol.get(symbol)
        if stock is None:
            stock = self._by_symbol[symbol] = itch.Stock(self._posts[symbol].number, symbol)
        return stock


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class Display:
    """What subscribers have of an order, and what the book now has."""

    def __init__(
        self, stock: itch.Stock, order_id: int, reference: int, shares: int, price: int
    ) -> None:
        self.stock: Final = stock
        self.order_id: Final = order_id
        self.reference: Final = reference
        self.shares = shares if reference else 0
        self.price: Final = price
        self.is_buy = False
        self.new_reference = 0
        self.new_shares = 0
        self.new_price = 0


@final
class Displays:
    def __init__(self, out: itch.Writer, stocks: Stocks) -> None:
        self._out: Final = out
        self._stocks: Final = stocks
        # Most commands move one order. Those before the latest are kept by their ids.
        self._latest: Display | None = None
        self._earlier: Final[dict[int, Display]] = {}
        # The fills of the print to come, each with the display that it came off, if any.
        self._fills: Final[list[tuple[Filled, Display | None]]] = []

    def file(self, filed: Filed) -> None:
        _, symbol, order_id, is_buy, price, _, shown, display_id, was_shown, was_id = _fields(filed)
        display = self._latest
        if display is not None and display.order_id != order_id:
            self._earlier[display.order_id] = display
            display = self._earlier.pop(order_id, None)
        if display is None:
            display = Display(self._stocks.named(symbol), order_id, was_id, was_shown, price)
        display.is_buy = is_buy
        display.new_reference = display_id
        display.new_shares = shown
        display.new_price = price
        self._latest = display

    def fill(self, filled: Filled, follows_filing: bool) -> None:
        display = self._latest if follows_filing and filled.step not in _HIDDEN_STEPS else None
        is_its_own = display is not None and display.order_id == filled.order.id
        self._fills.append((filled, display if is_its_own else None))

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

    def forget(self) -> None:
        """Drop what has been noted of the command in hand."""
        self._latest = None
        self._earlier.clear()
        self._fills.clear()

    def settle(self) -> None:
        """What has left the book goes first, and what is new comes in its order of priority."""
        if self._fills:
            self._fills.clear()
        latest, self._latest = self._latest, None
        if latest is not None and self._earlier:
            for display in sorted([*self._earlier.values(), latest], key=_new_reference_of):
                self._settle(display)
            self._earlier.clear()
        elif latest is not None:
            self._settle(latest)

    def _settle(self, display: Display) -> None:
        out = self._out
        out.stock = display.stock
        reference, shares = display.new_reference, display.new_shares
        if not display.shares:
            if reference:
                out.add(reference, display.is_buy, shares, display.new_price)
        elif not reference:
            out.delete(display.reference)
        elif reference != display.reference:
            out.write(itch.REPLACE, display.reference, reference, shares, display.new_price)
        elif shares < display.shares:
            out.write(itch.CANCEL, reference, display.shares - shares)


def write_hidden_trade(out: itch.Writer, qty: int, price: int, match: int) -> None:
    """As on Nasdaq, it names no order, and its side is always B."""
    out.write(itch.HIDDEN_TRADE, 0, b"B", qty, out.stock.name, price, match)


def _new_reference_of(display: Display) -> int:
    return display.new_reference
