"""The types of the fields of commands, events and settings.

The string in an `Annotated` type names the format in which `command_syntax` reads and writes the
field as text. The "opaque" format has no text form.
"""

from typing import Annotated, Final, Literal

# The revision of the rules that this release runs, as `Listed` records it. Raise it when a
# correction makes the audit report what earlier releases did, and check that only from then on.
RULES_REVISION: Final = 1

Price = Annotated[int, "price"]  # ten-thousandths of a dollar; 0 means no price
Amount = Annotated[int, "amount"]  # ten-thousandths like a price, but 0 is an ordinary value
Offset = Annotated[int, "offset"]  # an amount that may be negative
Duration = Annotated[int, "duration"]  # nanoseconds, written as seconds
BasisPoints = Annotated[int, "percent"]  # written as a percentage
Name = Annotated[str, "name"]
OrderName = Annotated[str, "order_name"]  # a ClOrdID
Names = Annotated[tuple[str, ...], "names"]
Symbol = Annotated[str, "symbol"]
Sizes = Annotated[tuple[tuple[int, int], ...], "sizes"]  # (qty, price) pairs
Bands = Annotated[tuple[tuple[int, int], ...], "bands"]  # (from this price up, amount) pairs
Allotments = Annotated[tuple[tuple[str, int], ...], "allotments"]  # (name, qty) pairs
Ratio = Annotated[tuple[int, int], "ratio"]  # (new shares, old shares)
Expiry = Annotated[str, "expiry"]  # a time of day, a date, or both: see `expiry`
ExecId = Annotated[bytes, "opaque"]  # an away market's ExecID
ExecIds = Annotated[tuple[tuple[bytes, ...], ...], "opaque"]  # each fill's, with its revisions'
Memo = Annotated[bytes, "opaque"]  # the sender's own data, echoed in the order's events

Side = Literal["buy", "sell", "short", "short_exempt", "buy_minus", "sell_plus"]
PlainSide = Literal["buy", "sell"]
# Whether an ISO is a short sale, and if so how it is marked.
ShortSale = Literal["no", "short", "short_exempt"]
# The one side of an away market's quote that is manual while the other is automated.
ManualSide = Literal["none", "bid", "ask"]
TimeInForce = Literal["day", "gtc", "ioc", "fok", "open", "close", "cash_close", "gtd"]
# The price that a pegged order follows: the NBBO on its own side, on the other, or between them.
PegType = Literal["primary", "market", "midpoint"]
OrderType = Literal[
    "regular",
    "iso",
    "its",
    "hit_take",
    "ppi",
    "percentage",
    # Orders that the exchange creates: a level of a quote, a side of a cross, and a member's
    # part in a trade for which it had no order.
    "quote",
    "cross",
    "dealer",
    # Accepted only under Auto-Ex 2004.
    "institutional",
    "all_or_none",
    "g",
    # Recognized only so that the refusal can cite the rule.
    "not_held",
    "either_or",
    "good_till_time",
    "scale",
    "switch",
    "time",
    "buy_back",
    "stabilizing",
    "rule_144",
    "prospectus",
]
CrossKind = Literal["cross", "only", "midpoint", "ioc", "pnp", "auction", "floor"]
Settlement = Literal["regular", "cash", "next_day"]
Capacity = Literal["customer", "broker_dealer"]
Role = Literal["off_floor", "broker", "trader", "specialist"]
# The kind of security: an Amex-listed stock, a Nasdaq stock traded under UTP, or an ETF.
Kind = Literal["listed", "utp", "etf"]
Calendar = Literal["always_open", "exchange"]
Rules = Literal["aemi", "autoex2004", "price_time"]

OrderStatus = Literal["new", "partial", "filled", "cancelled", "pending_cancel", "pending_replace"]
Phase = Literal["preopen", "open", "halted", "closed"]
# R is a firm quote. N is non-firm for unusual market conditions, and U for any other reason.
QuoteCondition = Literal["R", "U", "N"]
SaleCondition = Literal[
    "regular",
    "sweep",
    "cross",
    "auction",
    "opening",
    "reopening",
    "cash_close",
    "closing",
    "stopped_stock",
    "cash",
    "next_day",
    "benchmark",
]
# The sale conditions of the single-price auctions that open and close the market.
SINGLE_PRICE_CONDITIONS: frozenset[SaleCondition] = frozenset(
    ["opening", "reopening", "cash_close", "closing", "stopped_stock"]
)
# Why a symbol is in its present state, such as halted or with auto-ex off.
Reason = Literal[
    "none",
    "spread",
    "momentum",
    "gap_trade",
    "gapped_quote",
    "unusual",
    "delayed_opening",
    "regulatory",
    "non_regulatory",
    "cash_close",
    "close",
    "fault",
]
ImbalanceKind = Literal["informational", "close", "expiration"]

# The step of the priority rules that gave a fill.
Step = Literal[
    "aggressor",
    "time",
    "parity",
    "out_of_parity",
    "reserve",
    "customer_parity",
    "customer_time",
    "specialist_share",
    "dealer_parity",
    "dealer_time",
    "customer_reserve",
    "dealer_reserve",
    "percentage",
    "percentage_parity",
    "ppi",
    "cross",
    "odd_lot",
    "must_trade",
    "specialist_last",
    "exposure",
    "close_market",
    "close_tick_market",
    "close_priced_through",
    "close_limit",
    "close_tick_limit",
    "close_stop",
    "close_limit_at_price",
    "close_tick_market_at_price",
    "close_tick_limit_at_price",
    "close_g",
    "close_stop_at_price",
    "midpoint",
    "rotation",
    "step_up",
    "away",
    "late",
    # Under price-time rules: an iceberg's later slices, and a hidden order.
    "refreshed",
    "hidden",
]

# Why an order's open shares were cancelled.
Ending = Literal[
    "requested",
    "not_immediate",
    "unfilled_market",
    "requoted",
    "expired",
    "operator",
    "cross_remainder",
    "cross_failed",
    "superseded",
    "quote_withdrawn",
    "left_crowd",
    "destabilizing",
    "self_trade",
    "killed",
    "halted",
    "missed_auction",
    "ex_date",
    "odd_lot",
    "post_only",
    "min_qty",
]

# Why Auto-Ex 2004 hands an order to the specialist. The first fourteen are Rule 128A(j), in order.
Cause = Literal[
    "crossed_bbo",
    "trade_threshold",
    "crowd_quantity",
    "its_commitment",
    "crowd_bid_or_offer",
    "small_quote",
    "locked_book",
    "not_in_full",
    "elects_stop",
    "specialist_executing",
    "unusual",
    "through_all_or_none",
    "two_sided_pause",
    "wide_spread",
    "ineligible_order",
    "ineligible_security",
    "hours",
    "trade_through",
    "auto_ex_size",
]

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
    "fault",
]

TimerKind = Literal[
    "recheck",
    "iso",
    "odd_lot",
    "auction_cross",
    "gap",
    "lapse",
    "allocation",
    "pause",
    "hours",
    "expiry",
    # Scheduled times of day. The bell has no symbol, and its number is 1 to open and 0 to close.
    "bell",
    "expiration",
    "open",
    "first_imbalance",
    "second_imbalance",
    "cash_cutoff",
    "cash_close",
    "cutoff",
    "close",
    # When the built-in specialist next acts, and when a stub market answers an ISO.
    "specialist",
    "stub",
]
