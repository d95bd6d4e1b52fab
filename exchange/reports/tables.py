"""What the tables of trades, orders, positions and events share."""

from decimal import Decimal
from typing import NamedTuple

from exchange.model.prices import format_price
from exchange.reports.story import date_of

Cell = str | int | Decimal | None
Row = tuple[Cell, ...]


class Selection(NamedTuple):
    """What is left empty selects everything. A date is New York's, as 2026-03-11."""

    symbol: str = ""
    member: str = ""
    date: str = ""

    def has_symbol(self, symbol: str) -> bool:
        return not self.symbol or symbol == self.symbol

    def has_member(self, member: str) -> bool:
        return not self.member or member == self.member

    def has_time(self, time_ns: int) -> bool:
        return not self.date or date_of(time_ns) == self.date


def dollars(amount: int) -> Decimal:
    return Decimal(format_price(amount))


def price_cell(price: int) -> Decimal | None:
    return dollars(price) if price else None
