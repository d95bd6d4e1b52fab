"""The settings of symbols, members and away markets.

Each is a command, so the journal records which settings were in force at any time.
docs/configuration.md lists the keys, and docs/rulebook/ says what each does.
"""

import re
from typing import Final, Literal

from exchange.model import rule_sets
from exchange.model.commands import Command
from exchange.model.frozen_struct import asdict
from exchange.model.prices import CENT, DOLLAR, Ticks, format_price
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
TICK_MAX: Final = 1_000 * DOLLAR


class SymbolSettings(Command, tag="symbol"):
    """List the symbol `name`, or change its settings. The defaults are the filings' numbers.

    `last` is the previous close. `specialist` is a member's name, `auto` for the built-in
    specialist, or `none`. `rules` selects the rule set: under `price_time` the specialist is an
    ordinary market maker.
    """

    name: Symbol
    kind: Kind = "listed"
    last: Price = 250_000
    specialist: Name = "auto"
    rules: Rules = "aemi"
    # None means the rule set's default, here and in `tolerances` and `tick_test`.
    round_lot: int | None = None
    # False turns off the spread, momentum and gap-trade tolerances.
    tolerances: bool | None = None
    spread_tolerance: Bands = ((0, 500), (50_000, 1_500), (150_001, 2_500))
    # How long after a tolerance is breached the exchange tries to turn auto-ex back on.
    recheck_ns: Duration = 10 * SECOND
    # Whether short sales must pass the tick test.
    tick_test: bool | None = None
    # The parity joining time (Rule 126-AEMI).
    joining_time_ns: Duration = 2 * SECOND
    momentum_tolerance: Price = 1_500
    momentum_percent: BasisPoints = 100
    momentum_window_ns: Duration = 30 * SECOND
    gap_trade_tolerance: Bands = ((0, 5_000), (100_000, 10_000), (200_000, 20_000))
    gap_trade_percent: BasisPoints = 100
    # Allow trading through an away market that quoted as poor a price within the last second.
    flicker_exception: bool = False
    odd_lot_wait_ns: Duration = 30 * SECOND
    auction_cross_duration_ns: Duration = 3 * SECOND
    # The fewest shares that a reserve order may show, if that is more than a round lot.
    display_min: int = 0
    percentage_orders: bool = True
    conversion_interval_ns: Duration = 10 * SECOND
    conversion_distance: Price = 2_500
    # "open" lists the symbol as already open, where it would otherwise wait for its opening.
    state: Literal["preopen", "open"] | None = None
    close: Literal["16:00", "16:15"] = "16:00"
    pair_off_time_ns: Duration = 3 * SECOND
    gapped_quote_time_ns: Duration = 2 * MINUTE
    allocation_time_ns: Duration = 3 * MINUTE
    split_time_ns: Duration = 20 * SECOND
    commitment_time_ns: Duration = 30 * SECOND
    # The shares and the value from which an agency cross on the floor may bypass the book.
    cross_size: int = 5_000
    cross_value: Amount = 100_000 * DOLLAR
    # An opening this far from the last sale needs an indication first.
    indication_percent: BasisPoints = 1_000
    # The smallest imbalance that is published automatically.
    imbalance_size: int = 25_000
    # The largest closing imbalance that the built-in specialist will meet.
    closing_exposure_max: int = 1_000_000
    # The next eleven apply under Auto-Ex 2004 only. A limit of 0 means none, and a `crowd_quantity`
    # of 0 means the size of the quote. `designated` makes a listed stock eligible for Auto-Ex.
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
    # How far from the last sale a pair-off's price is sought, if the specialist names none.
    pair_off_percent: BasisPoints = 1_000
    # The most shares that the built-in specialist will be long or short. 0 means no limit.
    position_max: int = 2_000_000
    # The minimum price variation from $1 up (Rule 127-AEMI).
    tick: Price = CENT

    def __post_init__(self) -> None:
        if self.specialist.lower() in ("auto", "none"):
            vars(self)["specialist"] = self.specialist.lower()
        if not re.fullmatch(r"[A-Z0-9][A-Z0-9./-]{0,7}", self.name):
            raise ValueError(f"symbol {self.name!r} must be 1 to 8 capitals, digits or . / -")
        if not 0 < self.tick <= TICK_MAX:
            raise ValueError(f"tick must be from 0.0001 to {format_price(TICK_MAX)}")
        if self.last != Ticks(self.tick).round_down(self.last):
            raise ValueError(
                f"last={format_price(self.last)} is not a valid price, with a tick of "
                f"{format_price(self.tick)} (Rule 127-AEMI)"
            )
        if not 1 <= self.lot() <= ROUND_LOT_MAX:
            raise ValueError(f"round_lot must be from 1 to {ROUND_LOT_MAX}")
        for key, value in asdict(self).items():
            if isinstance(value, int) and value < 0:
                raise ValueError(f"{key} cannot be negative")
        if self.close != "16:00" and self.kind != "etf":
            raise ValueError(f"only an ETF closes at {self.close} (Rule 128A-AEMI)")
        for key in ("recheck", "odd_lot_wait", "conversion_interval", "pair_off_time"):
            if getattr(self, f"{key}_ns") < MILLISECOND:
                raise ValueError(f"{key} must be at least 0.001 seconds")

    def rule_set(self) -> rule_sets.RuleSet:
        return rule_sets.BY_NAME[self.rules]

    def lot(self) -> int:
        """Return the round lot, which by default is the rule set's."""
        return self.rule_set().round_lot if self.round_lot is None else self.round_lot

    def has_tolerances(self) -> bool:
        """Whether the tolerances are on. By default they are where there is a floor."""
        return self.rule_set().has_floor if self.tolerances is None else self.tolerances

    def has_tick_test(self) -> bool:
        """Whether short sales have the tick test. By default a listed stock on a floor does."""
        by_default = self.kind == "listed" and self.rule_set().has_floor
        return by_default if self.tick_test is None else self.tick_test


class MemberSettings(Command, tag="member"):
    """Declare the member `name`, or change its role and risk limits. A limit of 0 means none.

    `price_collar` is how far a bid may be above the last sale, or an offer below it, in percent.
    `self_trade` says which order to cancel when the member's incoming order meets its resting one.
    """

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


class MarketSettings(Command, tag="market"):
    """Declare the away market `name`, or change its settings.

    A stub plays the market, and answers each ISO after `latency` in the way that `respond` says. An
    ISO that has no answer after `expiration_delay` times out.
    """

    name: Name
    respond: Literal["fill", "partial", "reject", "silent", "late", "manual"] = "fill"
    latency_ns: Duration = 5 * MILLISECOND
    expiration_delay_ns: Duration = SECOND

    def __post_init__(self) -> None:
        if self.expiration_delay_ns < MILLISECOND:
            raise ValueError("expiration_delay must be at least 0.001 seconds")
