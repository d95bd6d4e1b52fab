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
]


class AuditCheck(NamedTuple):
    """What holds when a kind of violation is absent, and the rule that its violations cite.

    `revision` is the first revision of the rules whose events get the check.
    """

    invariant: str
    rule: str
    revision: int = 0


CHECKS: Final[dict[ViolationKind, AuditCheck]] = {
    "specialist_ahead": AuditCheck(
        "The specialist is never ahead of a customer",
        "Rules 155-AEMI and 126-AEMI, Commentary .06",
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
    "split": AuditCheck("Each price is split by priority and parity", "Rule 126-AEMI", 1),
    "self_trade": AuditCheck("No member trades with itself in an auction", "Rule 128B-AEMI", 1),
}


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
