"""All that the events have said of the exchange, and of each symbol, that still matters."""

from typing import Final

from exchange.audit.away_quotes import SeenIso, SeenQuote
from exchange.audit.book import SeenOrder, SeenSide
from exchange.audit.violations import CHECKS, Kind, Violation
from exchange.model.events import DayStarted, Filled, Listed, Printed, Revised, StateChanged
from exchange.model.terms import SINGLE_PRICE

NOT_REGULAR_WAY: Final = ("cash", "next_day")
PAIR_OFFS: Final = SINGLE_PRICE | {"auction"}
# Under Auto-Ex 2004 the specialist's own executions print as regular too. These steps are not its.
AUTOMATIC_2004: Final = ("rotation", "step_up", "midpoint")

Fill = tuple[Filled, SeenOrder]


class Trade:
    """A print and its fills. `exposed` shares of one side are allocated later."""

    def __init__(self, printed: Printed, fills: list[Fill], exposed: int, is_buy: bool) -> None:
        self.printed = printed
        self.fills = fills
        self.exposed = exposed
        self.exposed_is_buy = is_buy


class SeenExchange:
    def __init__(self, is_partial: bool) -> None:
        self.is_partial = is_partial
        self.now_ns = 0
        self.day: DayStarted | None = None
        self.failed_markets: set[str] = set()
        self.found: list[Violation] = []
        # The first of each that the record has. A lower id is from before it begins.
        self.first_order_id = 0
        self.first_iso_id = 0
        self.first_trade_id = 0
        self.last_trade_id = 0
        # The size of each print that can still be revised, by its trade id.
        self.printed: dict[int, int] = {}

    def is_from_before(self, number: int, first: int) -> bool:
        return self.is_partial and (not first or number < first)


class SeenSymbol:
    def __init__(self, exchange: SeenExchange, name: str) -> None:
        self.exchange = exchange
        self.name = name
        self.terms: Listed | None = None
        self.state: StateChanged | None = None
        self.is_firm = True
        self.orders: dict[int, SeenOrder] = {}
        # These two are indexed by whether it is the bid.
        self.sides = (SeenSide(), SeenSide())
        self.away: tuple[dict[str, SeenQuote], dict[str, SeenQuote]] = ({}, {})
        self.isos: dict[int, SeenIso] = {}
        self.timed_out: dict[int, SeenIso] = {}
        # By trade id: whether the shares that await their allocation are bought, and how many.
        self.exposures: dict[int, tuple[bool, int]] = {}
        # Orders that came while auto-ex was off, and are not on the book yet.
        self.waiting: dict[int, SeenOrder] = {}

        # The rest is of the command in hand alone.
        self.has_resumed = False
        self.touched: dict[int, SeenOrder] = {}
        # Customers' orders that have left the book with shares open, to meet the market again.
        self.lifted: dict[int, SeenOrder] = {}
        self.unprinted: list[Fill] = []
        self.unmatched: dict[int, Fill] = {}
        self.allocated: set[int] = set()
        self.revised: list[Revised] = []
        # By market: the shares that it has reported, and no fill has yet given to an order.
        self.owed: dict[str, int] = {}
        # A close makes up to three prints, and is judged as a whole.
        self.closing: list[Trade] = []

    def is_2004(self) -> bool:
        return self.terms is not None and self.terms.rules == "autoex2004"

    def report(self, kind: Kind, text: str, rule: str = "", **ids: int) -> None:
        exchange = self.exchange
        ids = {name: number for name, number in ids.items() if number}
        exchange.found.append(
            Violation(kind, self.name, exchange.now_ns, ids, rule or CHECKS[kind][1], text)
        )


def has_book_had_its_quantity(symbol: SeenSymbol, trade: Trade) -> bool:
    """Under Auto-Ex 2004 the crowd follows a book quantity that may be limited (Rule 128A(e))."""
    terms = symbol.terms
    dealt = sum(fill.qty for fill, _ in trade.fills if fill.step in ("rotation", "step_up"))
    if terms is None or not terms.book_quantity or not dealt:
        return False
    filled = max(fill.order.filled * (fill.step == "aggressor") for fill, _ in trade.fills)
    return filled - dealt > terms.book_quantity - terms.round_lot
