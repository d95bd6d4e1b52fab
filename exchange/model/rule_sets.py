"""The rule sets that a symbol's `rules` may name, as far as the code that they share must know.

`listing.RULE_SETS` has the class that runs each one.
"""

from typing import Final, final

from exchange.model.terms import Rules


@final
class RuleSet:
    """What sets one rule set apart."""

    def __init__(
        self, name: Rules, title: str, *, has_floor: bool, routes: bool, round_lot: int
    ) -> None:
        self.name: Rules = name
        # How a sentence refers to the rule set.
        self.title: Final = title
        # Whether there is a trading floor: a specialist, a crowd, parity and the deadlines of the
        # close, and by default the tolerances and the tick test. If not, priority is by time.
        self.has_floor: Final = has_floor
        # Whether orders are routed to away markets without a command.
        self.routes: Final = routes
        # The default of the symbol's `round_lot`.
        self.round_lot: Final = round_lot


AEMI: Final = RuleSet("aemi", "AEMI", has_floor=True, routes=True, round_lot=100)
AUTOEX_2004: Final = RuleSet(
    "autoex2004", "Auto-Ex 2004", has_floor=True, routes=False, round_lot=100
)
PRICE_TIME: Final = RuleSet(
    "price_time", "The price_time rule set", has_floor=False, routes=True, round_lot=1
)
BY_NAME: Final[dict[Rules, RuleSet]] = {each.name: each for each in (AEMI, AUTOEX_2004, PRICE_TIME)}
