"""The audit's picture of the exchange and of each symbol, as built from the events so far."""

from collections.abc import Callable
from typing import Any, Final, NamedTuple, Protocol

from exchange.audit.away_quotes import SeenIso, SeenQuote
from exchange.audit.book import SeenOrder, SeenSide
from exchange.audit.last_sale import LastSale, PriceRange
from exchange.audit.levels import SeenLevels
from exchange.audit.violations import CHECKS, Scope, Violation, ViolationKind, rule_with_no_floor
from exchange.model.events import DayStarted, Event, Filled, Listed, Printed, Revised, StateChanged
from exchange.model.narration import WORDINGS
from exchange.model.terms import SINGLE_PRICE_CONDITIONS

NOT_REGULAR_WAY: Final = ("cash", "next_day")
PAIR_OFFS: Final = SINGLE_PRICE_CONDITIONS | {"auction"}
# Under Auto-Ex 2004, manual and automatic executions both print as "regular". These priority steps
# occur only in automatic ones.
AUTOMATIC_STEPS_2004: Final = ("rotation", "step_up", "midpoint")

OrderFill = tuple[Filled, SeenOrder]
# A function that updates a symbol's picture for one type of event, and checks the event.
Handler = Callable[["SeenSymbol", Any], None]


class FurtherChecks(Protocol):
    """The checks that only some symbols get."""

    def see(self, event: Event, shared: Handler) -> None:
        """Check an event, and pass it once to `shared`, the handler that every symbol has."""

    def check_end_of_command(self) -> None:
        """Run the checks that wait for a command's last event, before the shared ones."""


class Breach(NamedTuple):
    """A breach of a tolerance, in words, and the trade that made it, or 0."""

    text: str
    trade_id: int


class SeenExposure(NamedTuple):
    """Shares of a trade that await their allocation, and the members on the trade's other side."""

    is_buy: bool
    qty: int
    contra_members: frozenset[str]


class SeenTrade:
    """A print with its fills. `exposed` shares of one side have no fill until allocated."""

    def __init__(
        self, printed: Printed, fills: list[OrderFill], exposed: int, is_buy: bool
    ) -> None:
        self.printed = printed
        self.fills = fills
        self.exposed = exposed
        self.exposed_is_buy = is_buy

    def members(self, is_buy: bool) -> frozenset[str]:
        """Return the members that have fills on one side."""
        return frozenset(order.member() for _, order in self.fills if order.is_buy == is_buy)

    def aggressor(self) -> SeenOrder | None:
        """Return the order that took from the book, unless it did so in a trade on the floor."""
        if self.printed.condition not in ("regular", "sweep", "cross"):
            return None
        takers = (order for fill, order in self.fills if fill.step == "aggressor")
        return next((order for order in takers if not order.is_negotiated), None)


class SeenExchange:
    """The audit's state that all symbols share, including the violations not yet returned."""

    def __init__(self, is_partial: bool) -> None:
        self.is_partial = is_partial
        self.now_ns = 0
        self.day: DayStarted | None = None
        self.failed_markets: set[str] = set()
        # Whether this command has changed `failed_markets`, which may move pegs in any symbol.
        self.has_status_changed = False
        self.violations: list[Violation] = []
        # The scopes of the checks that the listings so far have called for.
        self.scopes: set[Scope] = set()
        # The first id of each kind in the record, or 0 until one is seen.
        self.first_order_id = 0
        self.first_iso_id = 0
        self.first_trade_id = 0
        self.last_trade_id = 0
        # The size of each print that can still be revised, by its trade id.
        self.print_sizes: dict[int, int] = {}

    def predates_record(self, number: int, first_id: int) -> bool:
        """Whether an id may predate a partial record, whose first id of that kind is `first_id`."""
        return self.is_partial and (not first_id or number < first_id)


class SeenSymbol:
    """The audit's state for one symbol: its open orders, book, away quotes and ISOs."""

    def __init__(self, exchange: SeenExchange, name: str) -> None:
        self.exchange = exchange
        self.name = name
        self.listing: Listed | None = None
        # From the listing: the revision of the rules, and whether orders sweep and route under
        # revision 1 or later. `is_etf` says that an ETF's priority applies, which needs a floor.
        self.revision = 0
        self.checks_sweeps = False
        self.has_floor = True
        self.is_etf = False
        self.further: FurtherChecks | None = None
        # The date of the latest listing.
        self.date = ""
        self.state: StateChanged | None = None
        self.is_firm = True
        self.orders: dict[int, SeenOrder] = {}
        # These three are indexed by `is_buy`: offers, then bids. Away quotes are by market.
        self.sides = (SeenSide(), SeenSide())
        self.levels = (SeenLevels(), SeenLevels())
        self.away: tuple[dict[str, SeenQuote], dict[str, SeenQuote]] = ({}, {})
        self.isos: dict[int, SeenIso] = {}
        self.timed_out: dict[int, SeenIso] = {}
        # The exposures by trade id.
        self.exposures: dict[int, SeenExposure] = {}
        # How many time stamps have been given.
        self.stamps = 0
        self.last_sale = LastSale()
        self.momentum = PriceRange()
        # Orders that came while auto-ex was off, and are not on the book yet.
        self.waiting: dict[int, SeenOrder] = {}

        # The remaining attributes are about the current command only.
        # Whether the command has turned auto-ex on.
        self.has_resumed = False
        # What has not been compared with the away quotes yet: the whole book, since auto-ex has
        # returned, or else the orders that have added shares to it.
        self.is_book_unquoted = False
        self.posted: dict[int, SeenOrder] = {}
        # The order that is sweeping, the order whose ISO has come back, and all that have done so.
        self.sweeping: SeenOrder | None = None
        self.returned: SeenOrder | None = None
        self.swept: dict[int, SeenOrder] = {}
        # A breach for which auto-ex has yet to stop.
        self.breach: Breach | None = None
        # Whether a pair-off has gone on from the book to its message queue.
        self.is_queue_pairing = False
        # Whether a violation has been reported since the last print.
        self.has_violation = False
        # Whether a trade has been busted or corrected.
        self.has_correction = False
        # Orders to compare with the book at the end of the command.
        self.touched: dict[int, SeenOrder] = {}
        # Customers' orders that have been taken off the book with shares open, to trade again.
        self.lifted: dict[int, SeenOrder] = {}
        self.unprinted: list[OrderFill] = []
        # By match id, the fills whose other side has not been seen.
        self.unmatched: dict[int, OrderFill] = {}
        # The ids of the trades whose exposures have had an allocation.
        self.allocated: set[int] = set()
        self.revised: list[Revised] = []
        # By away market, the shares reported filled that no order's fill has yet accounted for.
        self.unassigned_away_shares: dict[str, int] = {}
        # A close makes up to three prints, which are checked after the last.
        self.closing_trades: list[SeenTrade] = []

    def is_auto_ex(self) -> bool:
        return self.state is not None and self.state.auto_ex

    def auto_ex_name(self) -> str:
        """Return what a sentence calls auto-ex under the symbol's rules."""
        return WORDINGS["aemi" if self.listing is None else self.listing.rules].auto_ex.lower()

    def is_2004(self) -> bool:
        """Whether the symbol trades under Auto-Ex 2004."""
        return self.listing is not None and self.listing.rules == "autoex2004"

    def report(self, kind: ViolationKind, text: str, rule: str = "", **ids: int) -> None:
        """Record a violation. `rule` defaults to the rule of its kind; ids of 0 are left out."""
        exchange, self.has_violation = self.exchange, True
        ids = {name: number for name, number in ids.items() if number}
        rule = rule or CHECKS[kind].rule
        if not self.has_floor:
            rule = rule_with_no_floor(rule)
        exchange.violations.append(Violation(kind, self.name, exchange.now_ns, ids, rule, text))


def is_book_quantity_used_up(symbol: SeenSymbol, trade: SeenTrade) -> bool:
    """Whether the trade is with the crowd, and the aggressor has already had `book_quantity`.

    Auto-Ex 2004 then lets the crowd trade ahead of what is left on the book (Rule 128A(e)).
    """
    listing = symbol.listing
    from_crowd = sum(fill.qty for fill, _ in trade.fills if fill.step in ("rotation", "step_up"))
    if listing is None or not listing.book_quantity or not from_crowd:
        return False
    filled = max(fill.order.filled * (fill.step == "aggressor") for fill, _ in trade.fills)
    return filled - from_crowd > listing.book_quantity - listing.round_lot
