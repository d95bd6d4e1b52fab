"""Order books built from the depth channel's messages."""

from collections import Counter
from dataclasses import dataclass, field
from heapq import nlargest, nsmallest
from typing import Any, NamedTuple


class Book(NamedTuple):
    """One symbol's displayed book.

    `bids` and `asks` are lists of (price, shares), best price first. Prices are in ten-thousandths
    of a dollar.
    """

    bids: list[tuple[int, int]]
    asks: list[tuple[int, int]]


@dataclass
class _RestingOrder:
    """A displayed order. `shares_by_price` is the side of the book on which it rests."""

    shares_by_price: Counter[int]
    price: int
    shares: int


@dataclass
class DepthBooks:
    """Every symbol's displayed book. `symbols` maps each stock locate to its symbol."""

    symbols: dict[int, str] = field(default_factory=dict)
    _orders: dict[int, _RestingOrder] = field(default_factory=dict)
    _sides: dict[tuple[str, str], Counter[int]] = field(default_factory=dict)

    def book(self, symbol: str, levels: int) -> Book:
        """Return the best `levels` prices on each side of a symbol's book."""
        bids, asks = (self._sides.get((symbol, side), Counter()).items() for side in "BS")
        return Book(nlargest(levels, bids), nsmallest(levels, asks))

    def apply(self, message: dict[str, Any]) -> None:
        """Update the books from one decoded ITCH message.

        The message is changed in place where ITCH leaves a field out: it gains its "symbol", and a
        message about a known order gains that order's "price".
        """
        kind = message["message"]
        if kind == "Directory":
            self.symbols[message["locate"]] = message["symbol"]
        message["symbol"] = self.symbols.get(message["locate"], "")
        if kind == "SystemEvent" and message["event"] == "O":
            self._orders.clear()
            self._sides.clear()
        elif kind == "Add":
            shares_by_price = self._sides.setdefault(
                (message["symbol"], message["side"]), Counter()
            )
            self._add(
                message["reference"],
                _RestingOrder(shares_by_price, message["price"], message["shares"]),
            )
        elif order := self._orders.get(message.get("reference", 0)):
            removes_all = kind == "Delete" or kind == "Replace"
            self._reduce(message["reference"], order.shares if removes_all else message["shares"])
            message.setdefault("price", order.price)
            if kind == "Replace":
                replacement = _RestingOrder(
                    order.shares_by_price, message["price"], message["shares"]
                )
                self._add(message["newReference"], replacement)

    def _add(self, reference: int, order: _RestingOrder) -> None:
        self._orders[reference] = order
        order.shares_by_price[order.price] += order.shares

    def _reduce(self, reference: int, shares: int) -> None:
        order = self._orders[reference]
        order.shares -= shares
        order.shares_by_price[order.price] -= shares
        if not order.shares_by_price[order.price]:
            del order.shares_by_price[order.price]
        if not order.shares:
            del self._orders[reference]
