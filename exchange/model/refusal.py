"""The exception by which a rule refuses a command."""

from typing import Final

from exchange.model.terms import RefusalCode

# The most names that a refusal's text lists.
SHOWN_MAX: Final = 8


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
