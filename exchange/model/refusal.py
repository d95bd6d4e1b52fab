"""The exception by which a rule refuses a command."""

import re
from typing import Final

from exchange.model.terms import RefusalCode

# The most names that a refusal's text lists.
SHOWN_MAX: Final = 8
# Such as " (Rule 131-AEMI(r))". The rules of order protection and of the tick need no floor.
_FLOOR_CITATION: Final = re.compile(
    r" \(Rules? (?!126A-|127-)[0-9]+[A-Z]?-AEMI(?:[^()]|\([^()]*\))*\)"
)


class Refusal(Exception):
    """Raised by a rule to refuse a command, which the engine then reports as a `Refused` event.

    A rule must raise it before changing any state. The text should say what to do instead.
    """

    def __init__(self, code: RefusalCode, text: str) -> None:
        super().__init__(text)
        self.code: RefusalCode = code
        self.text = text


def short_list(names: list[str]) -> str:
    """Join the first `SHOWN_MAX` names for a refusal's text, or return "none" if there are none."""
    return ", ".join(names[:SHOWN_MAX]) + (", ..." if len(names) > SHOWN_MAX else "") or "none"


def without_floor_rules(text: str) -> str:
    """Return a refusal's text without the rules and the words that apply only on a floor."""
    return _FLOOR_CITATION.sub("", text).replace("auto-ex", "continuous trading")
