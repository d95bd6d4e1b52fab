"""What an order type tells the table: its flags, its checks and where its orders wait."""

from typing import Final, final

from exchange.model.commands import NewOrder, Replace
from exchange.model.events import PriceTimeTerms
from exchange.model.orders import Member, Order
from exchange.model.terms import Rules
from exchange.state.post import Post
from exchange.trading.order_lifecycle import hold

# Values for `rule_sets`. The compiler refuses a tuple literal there, whose length is fixed.
AEMI_ONLY: Final[tuple[Rules, ...]] = ("aemi",)
AUTOEX_2004_ONLY: Final[tuple[Rules, ...]] = ("autoex2004",)
AEMI_AND_2004: Final[tuple[Rules, ...]] = ("aemi", "autoex2004")
PRICE_TIME_ONLY: Final[tuple[Rules, ...]] = ("price_time",)
AEMI_AND_PRICE_TIME: Final[tuple[Rules, ...]] = ("aemi", "price_time")
EVERY_RULE_SET: Final[tuple[Rules, ...]] = ("aemi", "autoex2004", "price_time")
NO_RULE_SET: Final[tuple[Rules, ...]] = ()
# How the refusal of an order type that only that rule set takes ends.
NEEDS_PRICE_TIME: Final = 'needs a symbol with rules = "price_time"'

_NO_TERMS: Final = PriceTimeTerms()


def terms_of(order: Order) -> PriceTimeTerms:
    """Return the order's price-time terms, which are all at their defaults if it has none."""
    terms = order.terms
    return _NO_TERMS if terms is None else terms


@final
class IncomingOrder:
    """A `NewOrder` that is being checked, with the facts that depend on all of its types."""

    def __init__(
        self, command: NewOrder, member: Member, is_immediate: bool, is_crowd: bool
    ) -> None:
        self.command: Final = command
        self.member: Final = member
        self.is_buy: Final = command.side == "buy" or command.side == "buy_minus"
        self.is_immediate: Final = is_immediate
        self.is_crowd: Final = is_crowd


class OrderRules:
    """The rules of one order type. A subclass overrides only what differs from a regular order.

    The hooks are in the order in which they are called. A `check_` hook raises `Refusal` or
    returns, and changes nothing. One instance serves every symbol, so all state is in the `Post`.
    """

    # The value of `NewOrder.type` that selects the type. For a `TermRules`, a word for refusals.
    name: str = ""
    # The rule sets under which a member may enter it.
    rule_sets: tuple[Rules, ...] = AEMI_ONLY
    # It never rests, so the symbol's limit on open orders does not apply. A day order becomes IOC.
    is_immediate: bool = False
    # It cannot be a market order.
    needs_price: bool = False
    round_lots_only: bool = False
    # A Floor Broker's order is a crowd order unless it says otherwise.
    is_crowd_by_default: bool = True
    # A Registered Trader may have such an order open while it quotes (Rule 157-AEMI).
    is_allowed_while_quoting: bool = False
    # The specialist needs no Floor Official's approval to enter it (Rule 170-AEMI).
    is_exempt_from_approval: bool = False
    # A halt cancels the orders in `holding`.
    is_cancelled_by_halt: bool = False
    # An ex-date cancels it, rather than adjust its prices.
    is_cancelled_by_ex_date: bool = False
    # Its name is a ClOrdID, by which its member can refer to it.
    has_cl_ord_id: bool = True

    # Entry

    def check_available(self, post: Post, incoming: IncomingOrder) -> None:
        """Refuse a new order that the symbol takes from nobody now. The role is checked next."""

    def check_new(self, post: Post, incoming: IncomingOrder) -> None:
        """Refuse a new order whose terms, or whose member, this type does not allow.

        It is not called for a replace. A limit on size or price belongs in `check_size_and_price`.
        """

    def check_size_and_price(self, post: Post, qty: int, price: int) -> None:
        """Refuse a size or price that this type does not allow, in a new order or a replace."""

    def set_terms(self, post: Post, order: Order, command: NewOrder) -> None:
        """Copy this type's terms to an order that has passed every check."""

    # Where the order waits

    def prepare(self, post: Post, order: Order) -> None:
        """Set the order's working price, as a peg does, just before it trades, rests or is held.

        It is called on entry, and again after a replace, an ex-date or a restoration.
        """

    def holding(self, post: Post) -> dict[int, Order] | None:
        """Return where such orders wait off the book, or None if they go to the book.

        The dictionary must be in `Post.holdings`, so that snapshots and the day's end find it.
        """
        return None

    def hold(self, post: Post, order: Order) -> bool:
        """Put the order in `holding` and index it. Return False if the type has no holding."""
        holding = self.holding(post)
        if holding is None:
            return False
        hold(order, holding)
        self.index(post, order)
        return True

    def index(self, post: Post, order: Order) -> None:
        """Add an order that is in `holding` to this type's price indexes."""

    # Cancel and replace

    def check_cancel(self, post: Post, order: Order, is_error: bool) -> None:
        """Refuse a cancel. Only an order that is held off the book may be refused one."""

    def check_replaceable(self, post: Post, order: Order, is_error: bool, adds: bool) -> None:
        """Refuse to replace the order now. `adds` is whether its size grows or its price moves."""

    def check_replace(self, post: Post, order: Order, command: Replace, price: int) -> None:
        """Refuse the terms of a replace. `price` is the limit that the order would have."""

    def check_added_interest(self, post: Post, order: Order, price: int) -> None:
        """Refuse a replace that adds size or moves the price. Risk limits are checked first."""

    def keeps_place(self, order: Order, command: Replace) -> bool:
        """Whether what a replace does to this type's terms lets the order keep its place."""
        return True

    def replace_terms(self, post: Post, order: Order, command: Replace) -> None:
        """Copy this type's terms from a replace that has passed every check."""

    # Recovery

    def reindex(self, post: Post) -> None:
        """Rebuild this type's indexes in a post that a snapshot has just filled."""
        holding = self.holding(post)
        if holding is not None:
            for order in holding.values():
                self.index(post, order)

    def recover(self, post: Post, order: Order) -> None:
        """Set what events do not record, for an order, live or done, rebuilt after a fault."""

    def survives_recovery(self, order: Order) -> bool:
        """Whether a live order that was rebuilt after a fault stays open."""
        return True


class TermRules(OrderRules):
    """An order type that is selected by a term other than `type`, such as `stop` or `tif`."""

    def is_requested(self, post: Post, command: NewOrder) -> bool:
        """Whether a new order has the term."""
        raise NotImplementedError

    def applies_to(self, order: Order) -> bool:
        """Whether an accepted order has the term."""
        raise NotImplementedError

    def is_set_by(self, command: Replace) -> bool:
        """Whether a replace gives the term, perhaps to an order that does not have it."""
        return False
