"""Symbols, members and away markets. Each is a command, so the journal knows what was in force."""

import re
from typing import Final, Literal

from msgspec import structs

from exchange.model.commands import Command
from exchange.model.prices import DOLLAR, PRICE_MAX, format_price, tick_at
from exchange.model.terms import (
    Amount,
    Bands,
    BasisPoints,
    Duration,
    Kind,
    Name,
    Price,
    Role,
    Rules,
    Symbol,
)
from exchange.model.times import MILLISECOND, MINUTE, SECOND

# Accounts that the exchange keeps itself. No member may take their names.
BUILT_IN_SPECIALIST: Final = "AEMI.SPECIALIST"
HOUSE_ACCOUNT: Final = "AEMI.HOUSE"
ERROR_ACCOUNT: Final = "AEMI.ERRORS"
OWN_ACCOUNTS: Final = (BUILT_IN_SPECIALIST, HOUSE_ACCOUNT, ERROR_ACCOUNT)

ROUND_LOT_MAX: Final = 10_000


class SymbolSettings(Command, frozen=True, tag="symbol"):
    """The numbers default to those of the filings."""

    name: Symbol
    kind: Kind = "listed"
    last: Price = 250_000
    specialist: Name = "auto"
    rules: Rules = "aemi"
    round_lot: int = 100
    tolerances: bool = True
    spread_tolerance: Bands = ((0, 500), (50_000, 1_500), (150_001, 2_500))
    recheck_ns: Duration = 10 * SECOND
    tick_test: bool | None = None
    joining_time_ns: Duration = 2 * SECOND
    momentum_tolerance: Price = 1_500
    momentum_percent: BasisPoints = 100
    momentum_window_ns: Duration = 30 * SECOND
    gap_trade_tolerance: Bands = ((0, 5_000), (100_000, 10_000), (200_000, 20_000))
    gap_trade_percent: BasisPoints = 100
    flicker_exception: bool = False
    odd_lot_wait_ns: Duration = 30 * SECOND
    auction_cross_duration_ns: Duration = 3 * SECOND
    display_min: int = 0
    percentage_orders: bool = True
    conversion_interval_ns: Duration = 10 * SECOND
    conversion_distance: Price = 2_500
    state: Literal["preopen", "open"] | None = None
    close: Literal["16:00", "16:15"] = "16:00"
    pair_off_time_ns: Duration = 3 * SECOND
    gapped_quote_time_ns: Duration = 2 * MINUTE
    allocation_time_ns: Duration = 3 * MINUTE
    split_time_ns: Duration = 20 * SECOND
    commitment_time_ns: Duration = 30 * SECOND
    cross_size: int = 5_000
    cross_value: Amount = 100_000 * DOLLAR
    indication_percent: BasisPoints = 1_000
    imbalance_size: int = 25_000
    closing_exposure_max: int = 1_000_000
    # Auto-Ex 2004. A zero sets no limit; the crowd's quantity is then the size of the quote.
    designated: bool = False
    crowd_quantity: int = 0
    book_quantity: int = 0
    trade_threshold: int = 0
    maximum_spread: Amount = 0
    step_up_ticks: int = 0
    step_up_size: int = 0
    de_minimis_ticks: int = 0
    quote_size_min: int = 200
    institutional_size: int = 10_000
    pause_time_ns: Duration = 30 * SECOND

    def __post_init__(self) -> None:
        if self.specialist.lower() in ("auto", "none"):
            structs.force_setattr(self, "specialist", self.specialist.lower())
        if not re.fullmatch(r"[A-Z0-9][A-Z0-9./-]{0,7}", self.name):
            raise ValueError(f"symbol {self.name!r} must be 1 to 8 capitals, digits or . / -")
        if not 0 < self.last <= PRICE_MAX or self.last % tick_at(self.last):
            raise ValueError(f"last={format_price(self.last)} is not a valid price (Rule 127-AEMI)")
        if not 1 <= self.round_lot <= ROUND_LOT_MAX:
            raise ValueError(f"round_lot must be from 1 to {ROUND_LOT_MAX}")
        for key, value in structs.asdict(self).items():
            if isinstance(value, int) and value < 0:
                raise ValueError(f"{key} cannot be negative")
        if self.close != "16:00" and self.kind != "etf":
            raise ValueError(f"only an ETF closes at {self.close} (Rule 128A-AEMI)")
        for key in ("recheck", "odd_lot_wait", "conversion_interval", "pair_off_time"):
            if getattr(self, f"{key}_ns") < MILLISECOND:
                raise ValueError(f"{key} must be at least 0.001 seconds")


class MemberSettings(Command, frozen=True, tag="member"):
    """A limit of 0 is none. The collar is a percentage through the last sale."""

    name: Name
    role: Role = "off_floor"
    order_size_max: int = 0
    order_value_max: Amount = 0
    price_collar: BasisPoints = 0
    open_orders_max: int = 0
    self_trade: Literal["allow", "cancel_newest", "cancel_oldest", "cancel_both"] = "allow"

    def __post_init__(self) -> None:
        if self.order_size_max < 0 or self.open_orders_max < 0:
            raise ValueError("a limit cannot be negative")
        if self.name in OWN_ACCOUNTS:
            raise ValueError(f"{self.name} is one of the exchange's own accounts")


class MarketSettings(Command, frozen=True, tag="market"):
    """An away market, played by a stub that answers each ISO after `latency`."""

    name: Name
    respond: Literal["fill", "partial", "reject", "silent", "late", "manual"] = "fill"
    latency_ns: Duration = 5 * MILLISECOND
    expiration_delay_ns: Duration = SECOND

    def __post_init__(self) -> None:
        if self.expiration_delay_ns < MILLISECOND:
            raise ValueError("expiration_delay must be at least 0.001 seconds")
