"""What an away market's messages say. A value that cannot be read counts as absent."""

from typing import NamedTuple

from simplefix import FixMessage

from exchange.model.commands import AwayQuote
from exchange.model.prices import DOLLAR, parse_price

_BID, _OFFER = "0", "1"
_DELETE = "2"
_NON_FIRM = "I"
# OrdStatus (39): filled, done for the day, cancelled, rejected, expired.
_FINAL = ("2", "3", "4", "8", "C")


class _Top(NamedTuple):
    size: int
    price: int
    is_firm: bool


class AwayBook:
    """A market's best bid and offer in one symbol."""

    def __init__(self) -> None:
        self._sides: dict[str, _Top] = {}

    def update(self, message: FixMessage) -> None:
        is_snapshot = text(message, 35) == "W"
        if is_snapshot:
            self._sides = {}
        for entry in _entries(message, 269 if is_snapshot else 279):
            side, price = entry.get(269, ""), _units(entry.get(270))
            size = _units(entry.get(271)) // DOLLAR
            top = self._sides.get(side)
            if entry.get(279) == _DELETE or not size or not price:
                if top is not None and not is_snapshot and price in (0, top.price):
                    del self._sides[side]
            elif side in (_BID, _OFFER) and (
                top is None or not is_snapshot or (price > top.price) == (side == _BID)
            ):
                self._sides[side] = _Top(size, price, _NON_FIRM not in entry.get(276, "").split())

    def quote(self, market: str, symbol: str) -> AwayQuote:
        bid, ask = ((self._sides[s][:2],) if s in self._sides else () for s in (_BID, _OFFER))
        if bid and ask and bid[0][1] >= ask[0][1]:
            return AwayQuote(market, symbol)
        return AwayQuote(market, symbol, bid, ask, all(top.is_firm for top in self._sides.values()))


def text(message: FixMessage, tag: int) -> str:
    value: bytes = message.get(tag) or b""
    return value.decode("latin-1")


def number(message: FixMessage, tag: int) -> int:
    return _units(text(message, tag)) // DOLLAR


def fill_in(report: FixMessage) -> tuple[int, int] | None:
    is_fill = text(report, 150) in ("1", "2", "F") and text(report, 20) in ("", "0")
    qty, price = number(report, 32), _units(text(report, 31))
    return (qty, price) if is_fill and qty and price else None


def is_final(report: FixMessage) -> bool:
    return text(report, 39) in _FINAL and not is_revision(report)


def is_revision(report: FixMessage) -> bool:
    return text(report, 150) in ("G", "H") or text(report, 20) in ("1", "2")


def _entries(message: FixMessage, first_tag: int) -> list[dict[int, str]]:
    entries: list[dict[int, str]] = []
    for tag, value in message:
        if tag == first_tag:
            entries.append({})
        if entries:
            entries[-1].setdefault(tag, value.decode("latin-1"))
    return entries


def _units(value: str | None) -> int:
    """To the nearest ten-thousandth."""
    whole, _, decimals = (value or "").partition(".")
    try:
        return parse_price(f"{whole}.{decimals[:4]}") + (decimals[4:5] >= "5")
    except ValueError:
        return 0
