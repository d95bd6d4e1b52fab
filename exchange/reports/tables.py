"""The row types, filter and price formats that the exported tables share."""

from decimal import Decimal
from typing import NamedTuple

from exchange.model.prices import format_price
from exchange.reports.story import date_of

Cell = str | int | Decimal | None
Row = tuple[Cell, ...]


class Selection(NamedTuple):
    """A filter on a table. An empty field matches everything.

    `date` is a date in New York, as 2026-03-11.
    """

    symbol: str = ""
    member: str = ""
    date: str = ""

    def matches_symbol(self, symbol: str) -> bool:
        return not self.symbol or symbol == self.symbol

    def matches_member(self, member: str) -> bool:
        return not self.member or member == self.member

    def matches_time(self, time_ns: int) -> bool:
        return not self.date or date_of(time_ns) == self.date


def dollars(amount: int) -> Decimal:
    """Convert an amount in ten-thousandths to dollars."""
    return Decimal(format_price(amount))


def price_cell(price: int) -> Decimal | None:
    """Return a price in dollars, or None (an empty cell) for a price of 0."""
    return dollars(price) if price else None
