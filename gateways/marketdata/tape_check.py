"""The tape as it was sent, against the prints that the same record holds."""

from collections import Counter

from exchange.audit.violations import Violation
from exchange.model import events
from exchange.model.prices import format_size
from gateways.wire import mold, sbe
from gateways.wire.journal_records import Record

# A time, a symbol, a trade id, a size, a price, and a sale condition or "correction".
_Sale = tuple[int, str, int, int, int, str]
_RULE = "the tape carries every print, and nothing else"
_CONDITIONS = {code: name for name, code in sbe.CODES["SaleCondition"].items()}
_HEADER_SIZE = len(sbe.TRADE.header)


def reconcile(record: Record) -> list[Violation]:
    printed = _printed(record)
    try:
        sent = _sent(record)
    except ValueError as error:
        time_ns = record.entries[0][0] if record.entries else 0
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


def _printed(record: Record) -> list[_Sale]:
    sales: list[_Sale] = []
    for _, _, caused in record.entries:
        for event in caused:
            if type(event) is events.Printed:
                facts = event.trade_id, event.qty, event.price
                sales.append((event.time_ns, event.symbol, *facts, event.condition))
            elif type(event) is events.Corrected:
                facts = event.trade_id, event.qty, event.price
                sales.append((event.time_ns, event.symbol, *facts, "correction"))
            elif type(event) is events.OfficialClose:
                sales.append((event.time_ns, event.symbol, 0, 0, event.price, "official_close"))
    return sales


def _sent(record: Record) -> list[_Sale]:
    sales: list[_Sale] = []
    for mark in record.marks:
        for message in mold.split_blocks(mark.data) if mark.stream == "tape" else ():
            if _is(sbe.TRADE, message):
                fields = sbe.TRADE.block.unpack_from(message, _HEADER_SIZE)
                time_ns, symbol, price, qty, code, number = fields
                condition = _CONDITIONS.get(code, "unknown")
            elif _is(sbe.CORRECTION, message):
                fields = sbe.CORRECTION.block.unpack_from(message, _HEADER_SIZE)
                time_ns, symbol, number, price, qty = fields
                condition = "correction"
            else:
                continue
            name = symbol.rstrip(b"\0").decode("latin-1")
            sales.append((time_ns, name, number, qty, price, condition))
    return sales


def _is(template: sbe.Template, message: bytes) -> bool:
    """By its template id. A later release may have made it longer."""
    is_whole = len(message) >= _HEADER_SIZE + template.block.size
    return is_whole and message[2:4] == template.header[2:4]


def _violation(sale: _Sale, fault: str) -> Violation:
    time_ns, symbol, number, qty, price, condition = sale
    text = f"Trade {number}, {format_size(qty, price)} ({condition}), was {fault}"
    return Violation("tape", symbol, time_ns, {"trade": number} if number else {}, _RULE, text)
