"""A book, kept from the depth channel's messages."""

from collections import Counter
from dataclasses import dataclass, field
from heapq import nlargest, nsmallest
from typing import Any, NamedTuple


class Book(NamedTuple):
    """Each level is a price in ten-thousandths and its shares. The best comes first."""

    bids: list[tuple[int, int]]
    asks: list[tuple[int, int]]


@dataclass
class _Order:
    sizes: Counter[int]
    price: int
    shares: int


@dataclass
class Books:
    symbols: dict[int, str] = field(default_factory=dict)
    _orders: dict[int, _Order] = field(default_factory=dict)
    _sides: dict[tuple[str, str], Counter[int]] = field(default_factory=dict)

    def book(self, symbol: str, levels: int) -> Book:
        bids, asks = (self._sides.get((symbol, side), Counter()).items() for side in "BS")
        return Book(nlargest(levels, bids), nsmallest(levels, asks))

    def apply(self, message: dict[str, Any]) -> None:
        """The message gains its symbol, and an execution its price, where ITCH leaves them out."""
        kind = message["message"]
        if kind == "Directory":
            self.symbols[message["locate"]] = message["symbol"]
        message["symbol"] = self.symbols.get(message["locate"], "")
        if kind == "SystemEvent" and message["event"] == "O":
            self._orders.clear()
            self._sides.clear()
        elif kind == "Add":
            sizes = self._sides.setdefault((message["symbol"], message["side"]), Counter())
            self._add(message["reference"], _Order(sizes, message["price"], message["shares"]))
        elif order := self._orders.get(message.get("reference", 0)):
            is_whole = kind == "Delete" or kind == "Replace"
            self._reduce(message["reference"], order.shares if is_whole else message["shares"])
            message.setdefault("price", order.price)
            if kind == "Replace":
                successor = _Order(order.sizes, message["price"], message["shares"])
                self._add(message["newReference"], successor)

    def _add(self, reference: int, order: _Order) -> None:
        self._orders[reference] = order
        order.sizes[order.price] += order.shares

    def _reduce(self, reference: int, shares: int) -> None:
        order = self._orders[reference]
        order.shares -= shares
        order.sizes[order.price] -= shares
        if not order.sizes[order.price]:
            del order.sizes[order.price]
        if not order.shares:
            del self._orders[reference]
