"""The audit's check that a journal record's tape messages match the trades in its events."""

from collections import Counter
from typing import NamedTuple

from exchange.audit.violations import Violation
from exchange.model import events
from exchange.model.prices import format_size
from gateways.wire import mold, sbe
from gateways.wire.journal_records import Record

_RULE = "the tape carries every print, and nothing else"
_CONDITIONS = {code: name for name, code in sbe.CODES["SaleCondition"].items()}
_HEADER_SIZE = len(sbe.TRADE.header)


class _Sale(NamedTuple):
    """A trade, correction or official close. `condition` is a sale condition or "correction"."""

    time_ns: int
    symbol: str
    trade_id: int
    qty: int
    price: int
    condition: str


def check_tape(record: Record) -> list[Violation]:
    """Return a violation for each sale that is missing from the tape, extra, or out of order."""
    printed = _printed_sales(record)
    try:
        sent = _sent_sales(record)
    except ValueError as error:
        time_ns = next((entry_ns for entry_ns, _, _ in record.entries), 0)
        return [Violation("tape", "", time_ns, {}, _RULE, f"The tape cannot be read: {error}")]
    if printed == sent:
        return []
    missing, extra = Counter(printed) - Counter(sent), Counter(sent) - Counter(printed)
    if not missing and not extra:
        return [_violation(next(a for a, b in zip(sent, printed) if a != b), "sent out of order")]
    return [
        *(_violation(sale, "recorded, and not sent on the tape") for sale in missing),
        *(_violation(sale, "sent on the tape, and not recorded") for sale in extra),
    ]


def _printed_sales(record: Record) -> list[_Sale]:
    """Return the sales in a record's events."""
    sales: list[_Sale] = []
    for _, _, entry_events in record.entries:
        for event in entry_events:
            if type(event) is events.Printed:
                facts = event.trade_id, event.qty, event.price
                sales.append(_Sale(event.time_ns, event.symbol, *facts, event.condition))
            elif type(event) is events.Corrected:
                facts = event.trade_id, event.qty, event.price
                sales.append(_Sale(event.time_ns, event.symbol, *facts, "correction"))
            elif type(event) is events.OfficialClose:
                facts = 0, 0, event.price
                sales.append(_Sale(event.time_ns, event.symbol, *facts, "official_close"))
    return sales


def _sent_sales(record: Record) -> list[_Sale]:
    """Return the sales in a record's tape messages. Raise `ValueError` if a block is cut short."""
    sales: list[_Sale] = []
    for mark in record.marks:
        for message in mold.split_blocks(mark.data) if mark.stream == "tape" else ():
            if _matches(sbe.TRADE, message):
                fields = sbe.TRADE.block.unpack_from(message, _HEADER_SIZE)
                time_ns, symbol, price, qty, code, trade_id = fields
                condition = _CONDITIONS.get(code, "unknown")
            elif _matches(sbe.CORRECTION, message):
                fields = sbe.CORRECTION.block.unpack_from(message, _HEADER_SIZE)
                time_ns, symbol, trade_id, price, qty = fields
                condition = "correction"
            else:
                continue
            name = symbol.rstrip(b"\0").decode("latin-1")
            sales.append(_Sale(time_ns, name, trade_id, qty, price, condition))
    return sales


def _matches(template: sbe.Template, message: bytes) -> bool:
    """Whether a message has this template's id and all its fields. A later release may add more."""
    is_complete = len(message) >= _HEADER_SIZE + template.block.size
    return is_complete and message[sbe.TEMPLATE_ID] == template.header[sbe.TEMPLATE_ID]


def _violation(sale: _Sale, fault: str) -> Violation:
    time_ns, symbol, trade_id, qty, price, condition = sale
    text = f"Trade {trade_id}, {format_size(qty, price)} ({condition}), was {fault}"
    return Violation("tape", symbol, time_ns, {"trade": trade_id} if trade_id else {}, _RULE, text)
