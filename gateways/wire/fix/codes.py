"""The FIX codes for AEMI's sides, times in force, pegs, order statuses and refusals."""

from typing import Final

from exchange.model.commands import Cancel
from exchange.model.orders import Order
from exchange.model.terms import OrderStatus, PegType, RefusalCode, Side, TimeInForce
from gateways.wire.fix.dictionary import Dictionary
from gateways.wire.fix.versions import FIX_42, FIX_43, FIX_44, FIX_50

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
    "gtd": b"6",
    "close": b"7",
}
# ExecInst (18). FIX calls a post-only order "participate, don't initiate".
POST_ONLY: Final = "6"
PEG_INSTRUCTIONS: Final[dict[PegType, str]] = {"primary": "R", "market": "P", "midpoint": "M"}
# PegPriceType (1094), which came with FIX 5.0.
PEG_PRICE_TYPES: Final[dict[PegType, int]] = {"primary": 5, "market": 4, "midpoint": 2}
STATUSES: Final[dict[OrderStatus, bytes]] = {
    "new": b"0",
    "partial": b"1",
    "filled": b"2",
    "cancelled": b"4",
    "pending_cancel": b"6",
    "pending_replace": b"E",
}
# OrdType (40). FIX 4.2 has no TimeInForce for the close, so it uses the last two.
MARKET: Final = "1"
LIMIT: Final = "2"
PEGGED: Final = "P"
MARKET_ON_CLOSE: Final = "5"
LIMIT_ON_CLOSE: Final = "B"
# HandlInst (21).
AUTOMATED_EXECUTION: Final = "1"
# The OrdStatus (39) of an order that the exchange has refused or does not know.
STATUS_REJECTED: Final = b"8"
# The OrdStatus of a day order that the day's end has cancelled.
STATUS_EXPIRED: Final = b"C"
# FIX's placeholder for a Symbol (55) that is absent.
NO_SYMBOL: Final = "[N/A]"

# OrdRejReason (103).
_ORDER_BROKER_OPTION: Final = 0
_ORDER_UNKNOWN_SYMBOL: Final = 1
_ORDER_EXCHANGE_CLOSED: Final = 2
_ORDER_EXCEEDS_LIMIT: Final = 3
_ORDER_TOO_LATE: Final = 4
_ORDER_UNKNOWN: Final = 5
_ORDER_UNSUPPORTED: Final = 11
_ORDER_INCORRECT_QUANTITY: Final = 13
# CxlRejReason (102).
_CANCEL_TOO_LATE: Final = 0
_CANCEL_UNKNOWN_ORDER: Final = 1
_CANCEL_BROKER_OPTION: Final = 2
_CANCEL_ALREADY_PENDING: Final = 3
# Values that these fields share.
_DUPLICATE: Final = 6
_INVALID_PRICE_INCREMENT: Final = 18
_OTHER: Final = 99
# MassCancelRejectReason (532).
_MASS_NOT_SUPPORTED: Final = 0
_MASS_UNKNOWN_SECURITY: Final = 1

# For each refusal, its reason and the first version of FIX that has that value.
_ORDER_REASONS: Final[dict[RefusalCode, tuple[int, int]]] = {
    "unknown_symbol": (_ORDER_UNKNOWN_SYMBOL, FIX_42),
    "closed": (_ORDER_EXCHANGE_CLOSED, FIX_42),
    "limit": (_ORDER_EXCEEDS_LIMIT, FIX_42),
    "too_late": (_ORDER_TOO_LATE, FIX_42),
    "unknown_order": (_ORDER_UNKNOWN, FIX_42),
    "duplicate": (_DUPLICATE, FIX_42),
    "unsupported": (_ORDER_UNSUPPORTED, FIX_43),
    "quantity": (_ORDER_INCORRECT_QUANTITY, FIX_44),
    "tick": (_INVALID_PRICE_INCREMENT, FIX_50),
}
_CANCEL_REASONS: Final[dict[RefusalCode, tuple[int, int]]] = {
    "too_late": (_CANCEL_TOO_LATE, FIX_42),
    "unknown_order": (_CANCEL_UNKNOWN_ORDER, FIX_42),
    "pending": (_CANCEL_ALREADY_PENDING, FIX_42),
    "duplicate": (_DUPLICATE, FIX_43),
    "tick": (_INVALID_PRICE_INCREMENT, FIX_50),
}


def status_of(order: Order) -> bytes:
    """Return an order's OrdStatus (39). A pending request takes precedence over Filled."""
    if order.is_expired():
        return STATUS_EXPIRED
    return (b"" if order.ended else pending_status_of(order)) or STATUSES[order.status()]


def pending_status_of(order: Order) -> bytes:
    """Return Pending Cancel or Pending Replace if a request awaits its answer, or else b""."""
    pending = order.pending
    if pending is None or not pending.request:
        return b""
    return STATUSES["pending_cancel" if isinstance(pending, Cancel) else "pending_replace"]


def order_reject_reason(code: RefusalCode, dictionary: Dictionary) -> int:
    """Return the OrdRejReason (103) for a refusal, in the dictionary's version of FIX."""
    return _reason(_ORDER_REASONS, code, dictionary, _ORDER_BROKER_OPTION)


def cancel_reject_reason(code: RefusalCode, dictionary: Dictionary) -> int:
    """Return the CxlRejReason (102) for a refusal, in the dictionary's version of FIX."""
    return _reason(_CANCEL_REASONS, code, dictionary, _CANCEL_BROKER_OPTION)


def mass_cancel_reject_reason(code: RefusalCode, dictionary: Dictionary) -> int:
    """Return the MassCancelRejectReason (532) for a refusal, in the dictionary's version of FIX.

    FIX 4.4 lists Other too, but makes the field one character long, so engines refuse it.
    """
    if code == "unknown_symbol":
        return _MASS_UNKNOWN_SECURITY
    return _OTHER if code != "unsupported" and dictionary.is_fixt else _MASS_NOT_SUPPORTED


def _reason(
    reasons: dict[RefusalCode, tuple[int, int]],
    code: RefusalCode,
    dictionary: Dictionary,
    before_other: int,
) -> int:
    """Return a refusal's own reason if the version has it, or else Other, which came with 4.4."""
    version: int = dictionary.version
    if code in reasons:
        reason, first_version = reasons[code]
        if version >= first_version:
            return reason
    return _OTHER if version >= FIX_44 else before_other
