"""When opening and on-close orders may enter, change and leave (Rule 131A-AEMI)."""

from typing import Final

from exchange.model.commands import NewOrder
from exchange.model.orders import Order
from exchange.model.refusal import Refusal
from exchange.model.times import MINUTE, format_clock
from exchange.state.post import Post

TIMED: Final = {"open", "close", "cash_close"}
# Before the opening on an expiration day; and before the close, 15:00, 15:40, 15:50 and 15:55.
EXPIRATION_NS: Final = 30 * MINUTE
INFORMATIONAL_NS: Final = 60 * MINUTE
FIRST_IMBALANCE_NS: Final = 20 * MINUTE
SECOND_IMBALANCE_NS: Final = 10 * MINUTE
LAST_HALT_NS: Final = 5 * MINUTE


def is_within(post: Post, before_close_ns: int) -> bool:
    """These deadlines are for stocks, and for a calendar that has a close."""
    day = post.ledger.day
    applies = not post.is_etf and day.calendar == "exchange"
    return applies and post.ledger.now_ns >= day.closes_ns - before_close_ns


def check_entry(post: Post, command: NewOrder, is_buy: bool) -> None:
    day = post.ledger.day
    if day.calendar != "exchange":
        raise Refusal(
            "unsupported",
            'This market never opens or closes; such an order needs calendar = "exchange"',
        )
    if command.type != "regular" or command.display:
        raise Refusal("invalid", "An opening or on-close order is a plain one (Rule 131-AEMI)")
    if command.tif == "open":
        _check_opening(post)
    elif command.tif == "close":
        _check_offsets(post, is_buy)
    elif post.settings.close != "16:15" or command.price:
        raise Refusal(
            "invalid",
            "A cash close order is a market order, in an ETF that closes at 16:15 (Rule 131-AEMI)",
        )
    elif post.ledger.now_ns >= day.closes_ns:
        raise Refusal("too_late", "The time of the cash close has passed (Rule 131-AEMI)")


def check_change(post: Post, order: Order, is_error: bool, adds: bool) -> None:
    """`adds` is whether what remains is a new order, rather than less of the old one."""
    if post.state.is_pairing and order.held_in is not post.queue.orders:
        raise Refusal(
            "wrong_time", "An order on the book cannot change during a pair-off (Rule 128B-AEMI)"
        )
    if order.tif == "open" and adds:
        _check_opening(post)
    if order.tif != "close" or not is_within(post, FIRST_IMBALANCE_NS):
        return
    if is_within(post, SECOND_IMBALANCE_NS):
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
    if adds:
        _check_offsets(post, order.is_buy)


def _check_opening(post: Post) -> None:
    day = post.ledger.day
    if post.today.has_opened:
        raise Refusal("too_late", f"{post.symbol} has had its opening today (Rule 108-AEMI)")
    if day.is_expiration and not post.is_etf and post.ledger.now_ns > day.opens_ns - EXPIRATION_NS:
        raise Refusal(
            "too_late", "On an expiration day opening orders are due by 9:00 (Rule 131A-AEMI)"
        )


def _check_offsets(post: Post, is_buy: bool) -> None:
    if not is_within(post, FIRST_IMBALANCE_NS):
        return
    if post.reason == "regulatory" and not is_within(post, SECOND_IMBALANCE_NS):
        return
    if post.today.offsetting_side != ("buy" if is_buy else "sell"):
        raise Refusal(
            "too_late",
            f"From {_clock(post, FIRST_IMBALANCE_NS)} an on-close order must offset the published "
            "imbalance (Rule 131A-AEMI)",
        )


def _clock(post: Post, before_close_ns: int) -> str:
    return format_clock(post.ledger.day.closes_ns - before_close_ns)[:5]
