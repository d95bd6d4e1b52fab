from typing import Final

from exchange.model.terms import RefusalCode

# The names that a refusal's text lists.
SHOWN_MAX: Final = 8


class Refusal(Exception):
    """Raised by a rule before it has changed anything. The text says what to do instead."""

    def __init__(self, code: RefusalCode, text: str) -> None:
        super().__init__(text)
        self.code: RefusalCode = code
        self.text = text


def some_of(names: list[str]) -> str:
    """A short list for a refusal's text."""
    return ", ".join(names[:SHOWN_MAX]) + (", ..." if len(names) > SHOWN_MAX else "") or "none"
