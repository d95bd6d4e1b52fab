"""Encodes changes to displayed orders, and trades, as the depth channel's ITCH messages.

The book can pass through many states within one command: a reserve order, for example, may be
refreshed and executed several times. Subscribers are sent the command's executions, and then only
the net change to each order, so they never see a reserve on its way to a trade.

`OrderEncoder` is given a command's events in order. A `Filed` event updates the order's
`DisplayedOrder`, which holds both what subscribers have and what the book now has. A `Filled` event
is held until its `Printed` event, which writes the executions and subtracts them from the
subscribers' side. `finish_command` then writes the Add, Delete, Replace or Cancel that makes the
two sides equal.

What must stay true:

- After each command, a book built from the messages equals the displayed book, in priority order.
- Each match counts once in a subscriber's volume: in a Cross Trade, else in one printable
  execution, else in a hidden trade.
- An execution never takes more shares from an order than subscribers have for it.
- Nothing about an order is kept between commands. `Filed` carries what was displayed before, so a
  restart has nothing to rebuild here.
"""

from typing import Final, final

from mypy_extensions import mypyc_attr

from exchange.model.events import Filed, Filled, Printed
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
# The allocation steps whose fills do not come out of displayed size.
_HIDDEN_STEPS: Final = {"aggressor", "reserve", "customer_reserve", "dealer_reserve", "refreshed"}


@final
class StockDirectory:
    """Each symbol's `itch.Stock`, created on first use."""

    def __init__(self, posts: dict[str, Post]) -> None:
        self._posts: Final = posts
        self._by_symbol: Final[dict[str, itch.Stock]] = {}
        self._latest_symbol, self._latest_stock = "", itch.NO_STOCK

    def stock_for(self, symbol: str) -> itch.Stock:
        if symbol == self._latest_symbol:
            return self._latest_stock
        stock = self._by_symbol.get(symbol)
        if stock is None:
            stock = self._by_symbol[symbol] = itch.Stock(self._posts[symbol].number, symbol)
        self._latest_symbol, self._latest_stock = symbol, stock
        return stock


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class DisplayedOrder:
    """One order's displayed size during a command: as subscribers have it, and as the book has it.

    `reference`, `shares` and `price` are the subscribers' side, and the event `now` has the
    book's. A reference is ITCH's order reference number, or 0 if nothing is displayed.
    """

    def __init__(self, stock: itch.Stock, first: Filed) -> None:
        self.stock: Final = stock
        self.order_id: Final = first.order_id
        self.reference: Final = first.was_display_id
        self.shares = first.was_shown if first.was_display_id else 0
        self.price: Final = first.price
        self.now = first


@final
@mypyc_attr(acyclic=True, free_list_len=1)
class PendingFill:
    """A fill that awaits its print. `displayed` is None unless it came out of displayed size."""

    def __init__(self, filled: Filled, displayed: DisplayedOrder | None) -> None:
        self.filled: Final = filled
        self.displayed: Final = displayed


@final
class OrderEncoder:
    """Collects one command's book changes and fills, and writes their ITCH messages."""

    def __init__(self, out: itch.ItchWriter, stocks: StockDirectory) -> None:
        self._out: Final = out
        self._stocks: Final = stocks
        # Most commands change one order, so only those before the latest go in a dict, by id.
        self._latest: DisplayedOrder | None = None
        self._earlier: Final[dict[int, DisplayedOrder]] = {}
        self._fills: Final[list[PendingFill]] = []

    def on_filed(self, filed: Filed) -> None:
        """Record what the book now displays of an order. Nothing is written yet."""
        order_id = filed.order_id
        displayed = self._latest
        if displayed is not None and displayed.order_id != order_id:
            self._earlier[displayed.order_id] = displayed
            displayed = self._earlier.pop(order_id, None)
        if displayed is None:
            displayed = DisplayedOrder(self._stocks.stock_for(filed.symbol), filed)
        displayed.now = filed
        self._latest = displayed

    def on_filled(self, filled: Filled, follows_filed: bool) -> None:
        """Hold a fill until its print. `follows_filed` is whether a `Filed` event came just before.

        Only a fill that directly follows its own order's `Filed` can be of displayed size.
        """
        displayed = self._latest if follows_filed and filled.step not in _HIDDEN_STEPS else None
        is_same_order = displayed is not None and displayed.order_id == filled.order.id
        self._fills.append(PendingFill(filled, displayed if is_same_order else None))

    def on_printed(self, printed: Printed) -> None:
        """Write the executions of a print's fills, and a Cross Trade if the print is a cross.

        Each match counts once in the volume: in the Cross Trade, else on its first displayed side,
        else as a hidden trade.
        """
        out = self._out
        fills = [fill for fill in self._fills if fill.filled.trade_id == printed.trade_id]
        self._fills.clear()
        cross_type = _CROSS_TYPES.get(printed.condition)
        is_counted = cross_type is not None
        for index, fill in enumerate(fills):
            filled, displayed = fill.filled, fill.displayed
            qty, match_id = filled.qty, filled.match_id
            if displayed is not None and qty <= displayed.shares:
                displayed.shares -= qty
                if is_counted or printed.price != displayed.price:
                    printable = b"N" if is_counted else b"Y"
                    fields = qty, match_id, printable, printed.price
                    out.write(itch.EXECUTED_AT, displayed.reference, *fields)
                else:
                    out.write(itch.EXECUTED, displayed.reference, qty, match_id)
                is_counted = True
            if index + 1 == len(fills) or fills[index + 1].filled.match_id != match_id:
                if not is_counted:
                    write_hidden_trade(out, qty, printed.price, match_id)
                is_counted = cross_type is not None
        if cross_type is not None:
            cross_fields = out.stock.name, printed.price, fills[0].filled.match_id, cross_type
            out.write(itch.CROSS_TRADE, printed.qty, *cross_fields)

    def discard_command(self) -> None:
        """Drop everything recorded for the current command, and write nothing."""
        self._latest = None
        self._earlier.clear()
        self._fills.clear()

    def finish_command(self) -> None:
        """Write each order's net change: removals first, then the rest in priority order."""
        if self._fills:
            self._fills.clear()
        latest, self._latest = self._latest, None
        if latest is not None and self._earlier:
            for displayed in sorted([*self._earlier.values(), latest], key=_new_reference_of):
                self._write_change(displayed)
            self._earlier.clear()
        elif latest is not None:
            self._write_change(latest)

    def _write_change(self, displayed: DisplayedOrder) -> None:
        """Write the Add, Delete, Replace or Cancel, if any, that brings an order up to date."""
        out = self._out
        out.stock = displayed.stock
        now = displayed.now
        reference, shares = now.display_id, now.shown
        if not displayed.shares:
            if reference:
                out.add(reference, now.is_buy, shares, now.price)
        elif not reference:
            out.delete(displayed.reference)
        elif reference != displayed.reference:
            out.write(itch.REPLACE, displayed.reference, reference, shares, now.price)
        elif shares < displayed.shares:
            out.write(itch.CANCEL, reference, displayed.shares - shares)


def write_hidden_trade(out: itch.ItchWriter, qty: int, price: int, match_id: int) -> None:
    """Write a non-displayed trade. As on Nasdaq, it names no order and its side is always B."""
    out.write(itch.HIDDEN_TRADE, 0, b"B", qty, out.stock.name, price, match_id)


def _new_reference_of(displayed: DisplayedOrder) -> int:
    return displayed.now.display_id
