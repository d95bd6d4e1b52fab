"""The types of the fields of commands and events.

The tag on an annotated type says how `spelling` reads and writes it as text.
"""

from typing import Annotated, Literal

Price = Annotated[int, "price"]
Amount = Annotated[int, "amount"]  # dollars like a price, but zero is a value
Duration = Annotated[int, "duration"]  # nanoseconds, spelled in seconds
BasisPoints = Annotated[int, "percent"]
Name = Annotated[str, "name"]
Symbol = Annotated[str, "symbol"]
Sizes = Annotated[tuple[tuple[int, int], ...], "sizes"]  # (qty, price) pairs
Bands = Annotated[tuple[tuple[int, int], ...], "bands"]  # (from this price up, amount) pairs
Memo = Annotated[bytes, "unspelled"]

Side = Literal["buy", "sell", "short", "short_exempt"]
TimeInForce = Literal["day", "ioc", "fok"]
OrderType = Literal["regular", "quote", "dealer"]
Capacity = Literal["customer", "broker_dealer"]
Role = Literal["off_floor", "broker", "trader", "specialist"]
Kind = Literal["listed", "utp", "etf"]
Calendar = Literal["always_open", "exchange"]

OrderStatus = Literal["new", "partial", "filled", "cancelled", "pending_cancel", "pending_replace"]
Phase = Literal["preopen", "open", "halted", "closed"]
QuoteCondition = Literal["R", "U", "N"]
SaleCondition = Literal["regular", "auction"]
Reason = Literal["none", "spread"]

# The step of the priority rules that gave a fill.
Step = Literal["aggressor", "time", "must_trade", "specialist_last", "exposure", "away", "late"]

# Why the open shares of an order left the book.
Ending = Literal["requested", "not_immediate", "unfilled_market", "requoted", "expired", "operator"]

RefusalCode = Literal[
    "invalid",
    "quantity",
    "tick",
    "closed",
    "unsupported",
    "unknown_symbol",
    "unknown_order",
    "duplicate",
    "too_late",
    "pending",
    "wrong_time",
    "not_permitted",
    "limit",
]

TimerKind = Literal["recheck", "iso", "specialist", "stub"]
