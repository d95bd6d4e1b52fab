"""On-close and cash close orders, and their deadlines (Rules 131 and 131A-AEMI)."""

from typing import Final, final

from exchange.model.commands import NewOrder, Replace
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.model.terms import TimeInForce
from exchange.model.times import MINUTE, SECOND, format_clock
from exchange.state.post import Post
from exchange.trading.order_types.base import EVERY_RULE_SET, IncomingOrder, TermRules

# The times in force of orders that trade only in an opening or a close.
AUCTION_TIFS: Final = {"open", "close", "cash_close"}
# How long before the opening of an expiration day its opening orders are due.
EXPIRATION_NS: Final = 30 * MINUTE
# Times before the close. On a full day they fall at 15:00, 15:40, 15:50 and 15:55.
INFORMATIONAL_NS: Final = 60 * MINUTE
FIRST_IMBALANCE_NS: Final = 20 * MINUTE
SECOND_IMBALANCE_NS: Final = 10 * MINUTE
LAST_HALT_NS: Final = 5 * MINUTE
# How long before a close that has orders auto-ex stops.
CUTOFF_NS: Final = SECOND


@final
class OnCloseOrder(TermRules):
    """A market-on-close or limit-on-close order. It waits off the book."""

    name = "on-close"
    rule_sets = EVERY_RULE_SET
    is_exempt_from_approval = True

    def is_requested(self, post: Post, command: NewOrder) -> bool:
        return command.tif == "close"

    def applies_to(self, order: Order) -> bool:
        return order.tif == "close"

    def check_available(self, post: Post, incoming: IncomingOrder) -> None:
        check_auction_order(post, incoming.command)
        _check_offsets(post, incoming.is_buy)

    def holding(self, post: Post) -> dict[int, Order] | None:
        return post.on_close

    def hold(self, post: Post, order: Order) -> bool:
        """Hold the order. If the close is less than a second away, that stops auto-ex."""
        if post.state.auto_ex and _is_last_second(post, "close"):
            post.set_timer("cutoff", 0)
        return super().hold(post, order)

    def check_cancel(self, post: Post, order: Order, is_error: bool) -> None:
        _check_may_change(post, is_error)

    def check_replaceable(self, post: Post, order: Order, is_error: bool, adds: bool) -> None:
        _check_may_change(post, is_error)
        if adds:
            _check_offsets(post, order.is_buy)


@final
class CashCloseOrder(TermRules):
    """A market order for the 16:00 cash close of an ETF that trades until 16:15."""

    name = "cash close"
    is_exempt_from_approval = True

    def is_requested(self, post: Post, command: NewOrder) -> bool:
        return command.tif == "cash_close"

    def applies_to(self, order: Order) -> bool:
        return order.tif == "cash_close"

    def check_available(self, post: Post, incoming: IncomingOrder) -> None:
        check_auction_order(post, incoming.command)
        if post.settings.close != "16:15" or incoming.command.price:
            raise Refusal(
                "invalid",
                "A cash close order is a market order, in an ETF that closes at 16:15 "
                "(Rule 131-AEMI)",
            )
        if post.ledger.now_ns >= post.ledger.day.closes_ns:
            raise Refusal("too_late", "The time of the cash close has passed (Rule 131-AEMI)")

    def holding(self, post: Post) -> dict[int, Order] | None:
        return post.on_close

    def hold(self, post: Post, order: Order) -> bool:
        """Hold the order. If the cash close is less than a second away, that stops auto-ex."""
        if post.state.auto_ex and _is_last_second(post, "cash_close"):
            post.set_timer("cash_cutoff", 0)
        return super().hold(post, order)

    def check_replace(self, post: Post, order: Order, command: Replace, price: int) -> None:
        if price:
            raise Refusal("invalid", "A cash close order is a market order (Rule 131-AEMI)")


def has_deadlines(post: Post) -> bool:
    """Whether the symbol has Rule 131A-AEMI's deadlines and imbalances: a stock, on a floor."""
    return post.has_floor and not post.is_etf


def is_near_close(post: Post, before_close_ns: int) -> bool:
    """Whether the close is at most `before_close_ns` away, or has passed.

    Always False for a symbol that has no such deadlines, and for a calendar that has no close.
    """
    day = post.ledger.day
    applies = has_deadlines(post) and day.calendar == "exchange"
    return applies and post.ledger.now_ns >= day.closes_ns - before_close_ns


def on_close_orders(post: Post, tif: TimeInForce) -> list[Order]:
    """Return the held on-close orders whose time in force is `tif`: "close" or "cash_close"."""
    return [order for order in post.on_close.values() if order.tif == tif]


def is_cut_off(post: Post, tif: TimeInForce) -> bool:
    """Whether auto-ex must be off because the close for `tif` is a second away, and has orders."""
    return _is_last_second(post, tif) and bool(on_close_orders(post, tif))


def _is_last_second(post: Post, tif: TimeInForce) -> bool:
    closes_ns = post.closes_ns() if tif == "close" else post.ledger.day.closes_ns
    return post.has_floor and closes_ns - CUTOFF_NS <= post.ledger.now_ns < closes_ns


def check_auction_order(post: Post, command: NewOrder) -> None:
    """Make the checks that opening, on-close and cash close orders share."""
    if post.ledger.day.calendar != "exchange":
        raise Refusal(
            "unsupported",
            'This market never opens or closes; such an order needs calendar = "exchange"',
        )
    if command.type != "regular" or command.display:
        raise Refusal("invalid", "An opening or on-close order is a plain one (Rule 131-AEMI)")


def _check_may_change(post: Post, is_error: bool) -> None:
    """Refuse to cancel or replace an on-close order once its deadline has passed."""
    if not is_near_close(post, FIRST_IMBALANCE_NS):
        return
    if is_near_close(post, SECOND_IMBALANCE_NS):
        raise Refusal(
            "too_late",
            f"From {_clock(post, SECOND_IMBALANCE_NS)} an on-close order cannot change, even for "
            "an error (Rule 131A-AEMI)",
        )
    if not is_error and post.reason != "regulatory":
        raise Refusal(
            "too_late",
            f"From {_clock(post, FIRST_IMBALANCE_NS)} an on-close order changes only to correct an "
            "error; if this does, say error=true (Rule 131A-AEMI)",
        )


def _check_offsets(post: Post, is_buy: bool) -> None:
    """Refuse late on-close interest that does not offset the published imbalance."""
    if not is_near_close(post, FIRST_IMBALANCE_NS):
        return
    if post.reason == "regulatory" and not is_near_close(post, SECOND_IMBALANCE_NS):
        return
    if post.today.offsetting_side != ("buy" if is_buy else "sell"):
        raise Refusal(
            "too_late",
            f"From {_clock(post, FIRST_IMBALANCE_NS)} an on-close order must offset the published "
            "imbalance (Rule 131A-AEMI)",
        )


def _clock(post: Post, before_close_ns: int) -> str:
    """Return the time of day, as HH:MM, that is `before_close_ns` before the close."""
    return format_clock(post.ledger.day.closes_ns - before_close_ns)[:5]
