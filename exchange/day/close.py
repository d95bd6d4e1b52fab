"""The close (Rules 118 and 131A-AEMI).

On-close orders wait off the book, in `post.on_close`. At the closing time `schedule.py` stops
auto-ex, and the specialist's `pair_off` runs `pair_off_close`. For the closing price, a
`ClosingSide` (`closing_priority.py`) ranks each side's resting orders, on-close orders and the
stops that the price would elect. The shares print in up to three trades: the imbalance; the
market-like shares that pair with each other, as stopped stock; and what the price elected. The
specialist and the crowd take what one side lacks, as an exposure. Odd lots trade last. The symbol
then closes, and every order expires unless it is good till cancelled.

What must stay true:

- All the closing prints are at one price, and no away quote is swept for them.
- Both sides are allocated in full before the first print, so that no print changes the next.
- Stops take part only if the close would have a trade without them.
- Every must-trade share is filled, as far as the specialist takes the exposure.
- If the orders balance at the last sale, the close is at that price and no other.
- With no on-close order and nothing to pair off, nothing prints: the last sale is the close.
"""

from exchange.book.parity import Share, total_qty
from exchange.day.closing_priority import ELECTED, ClosingSide
from exchange.floor import message_queue
from exchange.floor.exposure import active_crowd, trade_with_exposure
from exchange.floor.halts import withdraw_apq
from exchange.floor.pair_off_size import PairOffSize, size_pair_off
from exchange.floor.priority import split_shares
from exchange.floor.specialist_capital import choose_price
from exchange.model.events import OfficialClose
from exchange.model.prices import QTY_MAX, format_price
from exchange.model.refusal import Refusal
from exchange.model.terms import Reason, SaleCondition
from exchange.state.post import Post
from exchange.trading.order_lifecycle import (
    cancel_order,
    track_odd_lot,
)
from exchange.trading.order_types import good_till_date, odd_lots
from exchange.trading.order_types.on_close import on_close_orders


def reference_price(post: Post) -> int:
    """Return the last sale that the close goes by: in a UTP stock, the consolidated one."""
    return post.consolidated_last if post.settings.kind == "utp" else post.last


def closing_price(post: Post) -> int:
    """Return the default closing price, for the book and the on-close orders together."""
    last = reference_price(post)
    if not market_like_excess(post, last):
        return last
    held = on_close_orders(post, "close")
    return choose_price(post, last, lambda price: size_close(post, price).excess, held)


def check_closing_price(post: Post, price: int) -> None:
    """Refuse any price but the last sale, for a close whose orders balance there."""
    last = reference_price(post)
    if price != last and has_orders_to_pair(post) and not market_like_excess(post, last):
        raise Refusal(
            "invalid",
            f"The closing orders balance, so they pair off at the last sale, {format_price(last)}; "
            "name that price or none (Rule 131A-AEMI)",
        )


def market_like_excess(post: Post, price: int) -> int:
    """Return the shares to buy less those to sell that count as market-on-close at `price`."""
    buys, sells = (ClosingSide(post, is_buy, price, False) for is_buy in (True, False))
    return buys.market_like_qty - sells.market_like_qty


def size_close(post: Post, price: int) -> PairOffSize:
    """Return what a close at `price` would trade."""
    _, _, size = _closing_sides(post, price)
    return size


def has_orders_to_pair(post: Post) -> bool:
    """Whether there are on-close orders, or the book has marketable ones."""
    if on_close_orders(post, "close") or post.is_locked_or_crossed():
        return True
    # Under Auto-Ex 2004 the specialist's quote is not on the book.
    bid, ask, apq = post.bids.best, post.asks.best, post.apq
    return post.settings.rules == "autoex2004" and (
        (bid is not None and 0 < apq.ask < bid.price) or (ask is not None and ask.price < apq.bid)
    )


def pair_off_close(post: Post, price: int) -> None:
    """Run the closing pair-off at `price`, and close the symbol.

    With no on-close order and nothing to pair off, the last sale is the closing price.
    """
    orders = on_close_orders(post, "close")
    if has_orders_to_pair(post):
        _print_closing_trades(post, price)
    for order in orders:
        if order.is_live() and order.qty < order.lot:
            track_odd_lot(post, order)
    odd_lots.elect(post, post.last, QTY_MAX, only_market=not orders)
    if post.settings.kind == "utp" and any(order.filled >= order.lot for order in orders):
        post.emit(OfficialClose(post.ledger.now_ns, post.symbol, price))
    move_to_closed(post, "none")


def move_to_closed(post: Post, reason: Reason) -> None:
    """Put the symbol in the closed state, withdraw its APQ and expire its orders."""
    post.is_unusual = False
    post.change_state("close", reason)
    withdraw_apq(post)
    message_queue.drain(post)
    expire_orders(post)
    good_till_date.expire_todays(post)


def expire_orders(post: Post) -> None:
    """End the auto-quotes, and cancel every order but those good till cancelled or till later."""
    post.pegs.clear()
    post.quotes.clear()
    good_till_date.expire_overdue(post)
    for order in post.live_orders():
        if order.tif != "gtc" and order.tif != "gtd":
            cancel_order(post, order, "expired" if order.tif == "day" else "missed_auction")


def _closing_sides(post: Post, price: int) -> tuple[ClosingSide, ClosingSide, PairOffSize]:
    """Return the buy side and the sell side of a close at `price`, and what it trades.

    Stop orders are included only if there would be a trade to elect them.
    """
    for with_stops in (False, True):
        buys, sells = (ClosingSide(post, is_buy, price, with_stops) for is_buy in (True, False))
        size = size_pair_off(post, price, buys.interest, sells.interest, converts=True)
        if not size.qty or not post.stops.orders:
            break
    return buys, sells, size


def _print_closing_trades(post: Post, price: int) -> None:
    """Print the imbalance, then the paired shares as stopped stock, then what the price elected."""
    buys, sells, size = _closing_sides(post, price)
    all_buys, all_sells = size.allocate_sides(
        lambda is_buy, with_specialist: (buys if is_buy else sells).allocate(size, with_specialist)
    )
    size.record_conversion(post, all_buys + all_sells)
    crowds = {
        is_buy: active_crowd(post, is_buy, (share.order for share in contra))
        for is_buy, contra in ((True, all_sells), (False, all_buys))
    }

    def print_trade(bought: list[Share], sold: list[Share], condition: SaleCondition) -> None:
        takers, makers = sorted((bought, sold), key=total_qty, reverse=True)
        trade_with_exposure(post, price, takers, makers, condition, crowds[makers is bought])

    paired = min(buys.market_like_qty, sells.market_like_qty)
    paired_buys, other_buys = split_shares(paired, all_buys)
    paired_sells, other_sells = split_shares(paired, all_sells)
    for shares in (other_buys, other_sells):
        shares.sort(key=lambda share: (share.step == "specialist_last", share.step in ELECTED))
    imbalance = max(
        min(size.qty, max(buys.market_like_qty, sells.market_like_qty)) - paired,
        min(_unelected_qty(other_buys), _unelected_qty(other_sells)),
    )
    other_buys, elected_buys = split_shares(imbalance, other_buys)
    other_sells, elected_sells = split_shares(imbalance, other_sells)
    print_trade(other_buys, other_sells, "closing")
    print_trade(paired_buys, paired_sells, "stopped_stock")
    print_trade(elected_buys, elected_sells, "closing")


def _unelected_qty(shares: list[Share]) -> int:
    return total_qty([share for share in shares if share.step not in ELECTED])
