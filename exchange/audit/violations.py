"""The kinds of violation that the audit checks for, and the record of one that it finds."""

from typing import Final, Literal, NamedTuple

from msgspec import Struct

ViolationKind = Literal[
    "specialist_ahead",
    "price_priority",
    "trade_through",
    "non_firm",
    "shares",
    "tape",
    "locked_quote",
    "tolerance",
    "tick_test",
    "split",
    "self_trade",
    "time_priority",
    "display",
    "post_only",
    "min_qty",
    "expiry",
    "peg",
    "tick",
]
# The symbols that get a check. "own_tick" means those with no floor, or with a tick of their own.
Scope = Literal["all", "floor", "no_floor", "own_tick"]

_PRICE_TIME: Final = "the price-time rules"
# The filings' rules that also hold where there is no floor.
_SHARED_RULES: Final = ("Rule 126A-AEMI", "Rule 135-AEMI")


class AuditCheck(NamedTuple):
    """What holds when a kind of violation is absent, and the rule that its violations cite.

    `revision` is the first revision of the rules whose events get the check.
    """

    invariant: str
    rule: str
    revision: int = 0
    scope: Scope = "all"


CHECKS: Final[dict[ViolationKind, AuditCheck]] = {
    "specialist_ahead": AuditCheck(
        "The specialist is never ahead of a customer",
        "Rules 155-AEMI and 126-AEMI, Commentary .06",
        scope="floor",
    ),
    "price_priority": AuditCheck("The better price trades first", "Rule 126-AEMI"),
    "trade_through": AuditCheck("No trade-through is without its exception", "Rule 126A-AEMI"),
    "non_firm": AuditCheck(
        "Nothing executes automatically while the quote is not firm", "Rule 128A-AEMI"
    ),
    "shares": AuditCheck("Shares are conserved", "every share is filled, away, cancelled or open"),
    "tape": AuditCheck(
        "The tape equals the fills", "every round lot is printed once, as it traded"
    ),
    "locked_quote": AuditCheck("No new firm quote locks or crosses", "Rule 128C-AEMI", 1),
    "tolerance": AuditCheck("Auto-ex stops at each tolerance", "Rule 128A-AEMI", 1),
    "tick_test": AuditCheck("Tick-sensitive orders keep to their tick", "Rule 131-AEMI", 1),
    "split": AuditCheck("Each price is split by priority and parity", "Rule 126-AEMI", 1, "floor"),
    "self_trade": AuditCheck(
        "No member trades with itself in an auction", "Rule 128B-AEMI", 1, "floor"
    ),
    "time_priority": AuditCheck(
        "Displayed size trades before hidden, and each by time", _PRICE_TIME, 1, "no_floor"
    ),
    "display": AuditCheck("Hidden size is never shown", _PRICE_TIME, 1, "no_floor"),
    "post_only": AuditCheck("Post-only orders never take or lock", _PRICE_TIME, 1, "no_floor"),
    "min_qty": AuditCheck("Minimum quantities are honoured", _PRICE_TIME, 1, "no_floor"),
    "expiry": AuditCheck("Good-till-date orders expire on time", _PRICE_TIME, 1, "no_floor"),
    "peg": AuditCheck("Each peg is at its right price", _PRICE_TIME, 1, "no_floor"),
    "tick": AuditCheck("Prices are on the symbol's tick", "Rule 127-AEMI", 1, "own_tick"),
}


def rule_with_no_floor(rule: str) -> str:
    """Return what a violation cites in place of `rule`, in a symbol that has no floor."""
    return _PRICE_TIME if rule.startswith("Rule") and rule not in _SHARED_RULES else rule


class Violation(Struct, frozen=True):
    """A breach of a rule, found by the audit.

    `ids` has whichever apply of the keys "trade", "match", "iso", "order" and "harmed_order".
    """

    kind: ViolationKind
    symbol: str
    time_ns: int
    ids: dict[str, int]
    rule: str
    text: str

    def sentence(self) -> str:
        """Return the violation's text, followed by its rule in parentheses."""
        return f"{self.text} ({self.rule})"
