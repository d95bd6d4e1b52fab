"""Parses an away market's market data and ExecutionReports.

A value that cannot be parsed is treated as absent.
"""

from typing import NamedTuple

from simplefix import FixMessage

from exchange.model.commands import AwayQuote
from exchange.model.prices import DOLLAR, parse_price
from gateways.away import fix_values
from gateways.wire.fix import msg_types, tags


class _BestPrice(NamedTuple):
    size: int
    price: int
    is_firm: bool


class AwayBook:
    """An away market's best bid and offer in one symbol."""

    def __init__(self) -> None:
        self._sides: dict[str, _BestPrice] = {}

    def update(self, message: FixMessage) -> None:
        """Apply a market data snapshot or incremental refresh.

        From a snapshot, the best price on each side is kept. In a refresh, an entry replaces its
        side, and a deletion clears the side unless it names some other price.
        """
        is_snapshot = text_field(message, tags.MSG_TYPE) == msg_types.MARKET_DATA_SNAPSHOT
        if is_snapshot:
            self._sides = {}
        first_tag = tags.MD_ENTRY_TYPE if is_snapshot else tags.MD_UPDATE_ACTION
        for entry in _group_entries(message, first_tag):
            side, price = (
                entry.get(tags.MD_ENTRY_TYPE, ""),
                _parse_decimal(entry.get(tags.MD_ENTRY_PX)),
            )
            size = _parse_decimal(entry.get(tags.MD_ENTRY_SIZE)) // DOLLAR
            best = self._sides.get(side)
            if entry.get(tags.MD_UPDATE_ACTION) == fix_values.DELETE or not size or not price:
                if best is not None and not is_snapshot and price in (0, best.price):
                    del self._sides[side]
            elif side in (fix_values.BID, fix_values.OFFER) and (
                best is None or not is_snapshot or (price > best.price) == (side == fix_values.BID)
            ):
                conditions = entry.get(tags.QUOTE_CONDITION, "").split()
                self._sides[side] = _BestPrice(size, price, fix_values.NON_FIRM not in conditions)

    def quote(self, market: str, symbol: str) -> AwayQuote:
        """Return the `AwayQuote` command for this book: an empty quote if locked or crossed."""
        bid, ask = self._sides.get(fix_values.BID), self._sides.get(fix_values.OFFER)
        if bid and ask and bid.price >= ask.price:
            return AwayQuote(market, symbol)
        bids, asks = (((best.size, best.price),) if best else () for best in (bid, ask))
        is_firm = all(best.is_firm for best in self._sides.values())
        return AwayQuote(market, symbol, bids, asks, is_firm)


def text_field(message: FixMessage, tag: int) -> str:
    """Return a field's value, or "" if it is absent."""
    value: bytes = message.get(tag) or b""
    return value.decode("latin-1")


def int_field(message: FixMessage, tag: int) -> int:
    """Return a field's value without any fraction, or 0 if it is absent or unreadable."""
    return _parse_decimal(text_field(message, tag)) // DOLLAR


def parse_fill(report: FixMessage) -> tuple[int, int] | None:
    """Return the (shares, price) of a new fill, or None if the report is not one."""
    is_fill = text_field(report, tags.EXEC_TYPE) in fix_values.FILL_EXEC_TYPES
    is_new = text_field(report, tags.EXEC_TRANS_TYPE) in ("", fix_values.NEW_TRANS_TYPE)
    qty, price = int_field(report, tags.LAST_QTY), _parse_decimal(text_field(report, tags.LAST_PX))
    return (qty, price) if is_fill and is_new and qty and price else None


def is_final(report: FixMessage) -> bool:
    """Whether an ExecutionReport says that its order is done."""
    return text_field(report, tags.ORD_STATUS) in fix_values.FINAL_STATUSES and not is_revision(
        report
    )


def is_revision(report: FixMessage) -> bool:
    """Whether an ExecutionReport corrects or cancels an earlier fill."""
    return (
        text_field(report, tags.EXEC_TYPE) in fix_values.REVISION_EXEC_TYPES
        or text_field(report, tags.EXEC_TRANS_TYPE) in fix_values.REVISION_TRANS_TYPES
    )


def _group_entries(message: FixMessage, first_tag: int) -> list[dict[int, str]]:
    """Return the entries of a repeating group, each of which begins with `first_tag`."""
    entries: list[dict[int, str]] = []
    for tag, value in message:
        if tag == first_tag:
            entries.append({})
        if entries:
            entries[-1].setdefault(tag, value.decode("latin-1"))
    return entries


def _parse_decimal(value: str | None) -> int:
    """Parse a decimal number to the nearest ten-thousandth. Return 0 if it is unreadable."""
    whole, _, decimals = (value or "").partition(".")
    try:
        return parse_price(f"{whole}.{decimals[:4]}") + (decimals[4:5] >= "5")
    except ValueError:
        return 0
