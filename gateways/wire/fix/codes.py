"""How AEMI's terms are spelled in FIX."""

from typing import Final

from exchange.model.terms import OrderStatus, RefusalCode, Side, TimeInForce
from gateways.wire.fix.dictionary import Dictionary

SIDES: Final[dict[Side, bytes]] = {
    "buy": b"1",
    "sell": b"2",
    "buy_minus": b"3",
    "sell_plus": b"4",
    "short": b"5",
    "short_exempt": b"6",
}
TIMES_IN_FORCE: Final[dict[TimeInForce, bytes]] = {
    "day": b"0",
    "gtc": b"1",
    "open": b"2",
    "ioc": b"3",
    "fok": b"4",
    "close": b"7",
}
STATUSES: Final[dict[OrderStatus, bytes]] = {
    "new": b"0",
    "partial": b"1",
    "filled": b"2",
    "cancelled": b"4",
    "pending_cancel": b"6",
    "pending_replace": b"E",
}

# In FIX 4.2, 4.4 and 5.0 SP2: OrdRejReason (103), and CxlRejReason (102).
_ORDER_REASONS: Final[dict[RefusalCode, tuple[int, int, int]]] = {
    "unknown_symbol": (1, 1, 1),
    "closed": (2, 2, 2),
    "limit": (3, 3, 3),
    "too_late": (4, 4, 4),
    "unknown_order": (5, 5, 5),
    "duplicate": (6, 6, 6),
    "unsupported": (0, 11, 11),
    "quantity": (0, 13, 13),
    "tick": (0, 99, 18),
}
_CANCEL_REASONS: Final[dict[RefusalCode, tuple[int, int, int]]] = {
    "too_late": (0, 0, 0),
    "unknown_order": (1, 1, 1),
    "pending": (3, 3, 3),
    "duplicate": (2, 6, 6),
    "tick": (2, 99, 18),
}


def version_number(dictionary: Dictionary) -> int:
    return 0 if dictionary.is_42 else 2 if dictionary.is_fixt else 1


def order_reject_reason(code: RefusalCode, dictionary: Dictionary) -> int:
    return list(_ORDER_REASONS.get(code, (0, 99, 99)))[version_number(dictionary)]


def cancel_reject_reason(code: RefusalCode, dictionary: Dictionary) -> int:
    return list(_CANCEL_REASONS.get(code, (2, 99, 99)))[version_number(dictionary)]
