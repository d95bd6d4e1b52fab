"""The table of what AEMI does with each tag of an order: read it, pass over it, or refuse it."""

from typing import Final, final

from exchange.model.refusal import Refusal
from gateways.wire.fix.dictionary import TABLES_FOLDER

# The remedy for each subject in the table.
_REMEDIES: Final = {
    "instrument": "AEMI trades only shares, named by their symbol",
    "currency": "AEMI trades and settles only in USD",
    "price": "Give the price in dollars a share, in Price (44)",
    "quantity": "Give the size in shares, in OrderQty (38)",
    "settlement": "AEMI settles regular way",
    "expiry": "An order expires by its TimeInForce (59), with ExpireTime (126) or ExpireDate (432)",
    "peg": "A pegged order follows the NBBO of its own symbol",
    "discretion": "AEMI takes no discretionary order",
    "display": "An order has one fixed display size, in MaxFloor (111) or DisplayQty (1138)",
    "trigger": "For a stop order, send OrdType (40) 3 or 4 with StopPx (99)",
    "strategy": "AEMI works no order by a strategy, or through an auction of its own",
    "matching": "AEMI matches, routes and prints every order by its own rules",
    "self_trade": "To prevent self-trades, set self_trade for the member",
}


@final
class RefusedTag:
    """A tag that asks for something that AEMI cannot do, unless its value is a harmless one."""

    def __init__(self, tag: int, name: str, subject: str, harmless_values: list[str]) -> None:
        self.tag: Final = tag
        self.name: Final = name
        self.subject: Final = subject
        self.harmless_values: Final = harmless_values

    def check(self, value: str) -> None:
        """Raise `Refusal` unless the value is a harmless one, or is empty."""
        plain = without_idle_zeros(value)
        for pattern in self.harmless_values:
            if _matches(plain, pattern):
                return
        if value:
            text = f"AEMI takes no {self.name} ({self.tag}) of {value[:24]}"
            raise Refusal("unsupported", f"{text}. {_REMEDIES[self.subject]}")


def without_idle_zeros(value: str) -> str:
    """Return a value without the leading or trailing zeros that FIX allows in a number."""
    plain = value.rstrip("0").removesuffix(".") if "." in value else value
    return plain.lstrip("0") or "0"


def _matches(value: str, pattern: str) -> bool:
    if pattern.startswith("!"):
        return value != pattern[1:]
    return value.startswith(pattern[:-1]) if pattern.endswith("*") else value == pattern


_ROWS: Final = [
    line.split()
    for line in (TABLES_FOLDER / "order_tags.txt").read_text("ascii").splitlines()
    if not line.startswith("#")
]
REFUSED_TAGS: Final = {
    int(row[0]): RefusedTag(int(row[0]), row[1], row[3], row[4:])
    for row in _ROWS
    if row[2] == "refused"
}
# The refused tags that describe the instrument, which other requests than orders have too.
INSTRUMENT_TAGS: Final = {
    tag for tag, refused in REFUSED_TAGS.items() if refused.subject in ("instrument", "currency")
}
