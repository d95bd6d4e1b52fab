"""Openings, reopenings and indications (Rules 108 and 119-AEMI)."""

from exchange.day import imbalances
from exchange.floor.pair_off import (
    finish_pair_off,
    pair_off_book,
    size_book,
)
from exchange.floor.priority import book_interest
from exchange.model.commands import Delay, Indicate, Replace
from exchange.model.events import Indicated
from exchange.model.prices import QTY_MAX, format_price
from exchange.model.refusal import Refusal
from exchange.model.times import NEVER
from exchange.state.post import Post
from exchange.trading.checks import check_price, check_specialist
from exchange.trading.order_lifecycle import cancel_order
from exchange.trading.order_types import odd_lots
from exchange.trading.order_types.on_close import LAST_HALT_NS, is_near_close


def check_may_open(post: Post) -> None:
    """Refuse an opening before 9:30, or a reopening after a halt in a stock's last five minutes."""
    day = post.ledger.day
    if post.ledger.now_ns < day.opens_ns and not post.today.has_opened:
        raise Refusal("wrong_time", "The opening is at 9:30, or after it (Rule 108-AEMI)")
    if is_near_close(post, LAST_HALT_NS) and post.today.halted_ns > day.closes_ns - LAST_HALT_NS:
        raise Refusal(
            "too_late", "A stock halted in the last five minutes does not reopen (Rule 131A-AEMI)"
        )


def needs_indication(post: Post, price: int) -> bool:
    """Whether an opening at `price` must wait for an indication (Rule 119-AEMI).

    It must if the book or the message queue would trade `indication_percent` or more from the last
    sale, and no indication has been published yet.
    """
    has_moved = abs(price - post.last) * 10_000 >= post.last * post.settings.indication_percent
    if not has_moved or post.today.is_indicated:
        return False
    return size_book(post, price).qty > 0 or (
        _may_reach(post, True, price) and _may_reach(post, False, price)
    )


def _may_reach(post: Post, is_buy: bool, price: int) -> bool:
    """Whether anything on one side, on the book or in the message queue, could trade at `price`."""
    queue, rank = post.queue, post.side(is_buy).rank
    limits = [order.limit for order in queue.orders.values() if order.is_buy == is_buy]
    for quote in queue.quotes.values():
        limits += [limit for _, limit in (quote.bid if is_buy else quote.ask)]
    for change in queue.changes.values():
        command = change.command
        if change.order.is_buy == is_buy and isinstance(command, Replace):
            limits += [] if command.price is None else [command.price or price]
    return book_interest(post, is_buy, price).total() > 0 or any(
        rank(limit) >= rank(price) for limit in limits
    )


def open_symbol(post: Post, price: int) -> None:
    """Run the opening or reopening pair-off at `price`, which ends any halt.

    With nothing to trade, the symbol opens on a quote. Away markets are not swept. Where no member
    is the specialist, an indication that is needed is published automatically.
    """
    if needs_indication(post, price):
        if post.specialist is not None and not post.has_built_in_specialist():
            raise Refusal(
                "not_permitted",
                f"{format_price(price)} is too far from the last sale to open without an "
                "`indication low= high=` (Rule 119-AEMI)",
            )
        publish_indication(post, Indicate(price, price))
    is_reopening, was_regulatory = post.today.has_opened, post.reason == "regulatory"
    post.today.has_opened = True
    post.standing_halt = "none"
    # Every order that has waited for the opening is on parity.
    post.bids.window_ends_ns = post.asks.window_ends_ns = NEVER
    if pair_off_book(post, price, "reopening" if is_reopening else "opening"):
        odd_lots.elect(post, price, QTY_MAX)
    post.open_joining_window(post.bids)
    post.open_joining_window(post.asks)
    # Opening orders are taken only until the day's first opening.
    for order in [] if is_reopening else post.live_orders():
        if order.tif == "open":
            cancel_order(post, order, "missed_auction")
    finish_pair_off(post, price)
    imbalances.publish_on_reopening(post, was_regulatory)


def publish_indication(post: Post, command: Indicate) -> None:
    """Publish the range of prices within which the symbol is expected to open."""
    check_specialist(post, command.by)
    check_price(post, command.low)
    check_price(post, command.high)
    if command.low > command.high:
        raise Refusal("invalid", "An indication's low cannot be above its high (Rule 119-AEMI)")
    post.today.is_indicated = True
    post.stirred = True
    post.emit(Indicated(post.ledger.now_ns, post.symbol, command.low, command.high))


def delay(post: Post, command: Delay) -> None:
    """Delay the opening until somebody asks for the pair-off."""
    check_specialist(post, command.by)
    post.change_state("delay", "delayed_opening")
