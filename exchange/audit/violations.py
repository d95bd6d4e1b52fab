"""What the audit finds."""

from typing import Final, Literal

from msgspec import Struct

Kind = Literal["specialist_ahead", "price_priority", "trade_through", "non_firm", "shares", "tape"]

# For each kind: what holds when it is not found, and the rule.
CHECKS: Final[dict[Kind, tuple[str, str]]] = {
    "specialist_ahead": (
        "The specialist is never ahead of a customer",
        "Rules 155-AEMI and 126-AEMI, Commentary .06",
    ),
    "price_priority": ("The better price trades first", "Rule 126-AEMI"),
    "trade_through": ("No trade-through is without its exception", "Rule 126A-AEMI"),
    "non_firm": ("Nothing executes automatically while the quote is not firm", "Rule 128A-AEMI"),
    "shares": ("Shares are conserved", "every share is filled, away, cancelled or open"),
    "tape": ("The tape equals the fills", "every round lot is printed once, as it traded"),
}


class Violation(Struct, frozen=True):
    """`ids` has those that apply of "trade", "match", "iso", "order" and "harmed_order"."""

    kind: Kind
    symbol: str
    time_ns: int
    ids: dict[str, int]
    rule: str
    text: str

    def sentence(self) -> str:
        return f"{self.text} ({self.rule})"
