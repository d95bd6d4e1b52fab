"""The close, and an ETF's cash close (Rules 118, 131 and 131A-AEMI).

On-close orders wait off the book, in `post.on_close`. At the closing time `schedule.py` stops
auto-ex, and the specialist's `pair_off` runs `pair_off_close`. For the closing price, a
`ClosingSide` (`closing_priority.py`) ranks each side's resting orders, on-close orders and the
stops that the price would elect. The shares print in up to three trades: the imbalance; the
market-like shares that pair with each other, as stopped stock; and what the price elected. The
specialist and the crowd take what one side lacks, as an exposure. Odd lots trade last. The symbol
then closes, and every order expires unless it is good till cancelled.

The cash close is an ordinary pair-off (`floor/pair_off.py`) at 16:00, in an ETF that trades until
16:15. Its orders join the book for that one print, and auto-ex then resumes.

What must stay true:

- All the closing prints are at one price, and no away quote is swept for them.
- Both sides are allocated in full before the first print, so that no print changes the next.
- Stops take part only if the close would have a trade without them.
- If there is a specialist, every must-trade share is filled. If not, only matching shares trade.
- With no on-close order and nothing to pair off, nothing prints: the last sale is the close.
"""

from exchange.book.parity import Share, total_qty
from exchange.day.closing_priority import ELECTED, ClosingSide
from exchange.floor import message_queue
from exchange.floor.book_walks import levels_of, market_orders, orders_at
from exchange.floor.exposure import active_crowd, trade_with_exposure
from exchange.floor.halts import withdraw_apq
from exchange.floor.pair_off import finish_pair_off, pair_off_book
from exchange.floor.pair_off_price import find_pair_off_price
from exchange.floor.priority import split_shares
from exchange.model.events import OfficialClose
from exchange.model.orders import Order
from exchange.model.prices import QTY_MAX
from exchange.model.terms import Reason, SaleCondition
from exchange.state.post import Post
from exchange.trading.order_lifecycle import (
    cancel_order,
    release_hold,
    rest_or_expire,
    track_odd_lot,
)
from exchange.trading.order_types import odd_lots
from exchange.trading.order_types.tick_sensitive import tick_bound


def on_close_orders(post: Post, tif: str) -> list[Order]:
    """Return the held on-close orders whose time in force is `tif`: "close" or "cash_close"."""
    return [order for order in post.on_close.values() if order.tif == tif]


def closing_price(post: Post) -> int:
    """Return the default closing price, for the book and the on-close orders together."""
    last = post.consolidated_last if post.settings.kind == "utp" else post.last
    return find_pair_off_price(post, last, held=on_close_orders(post, "close"))


def closing_exposure(post: Post, price: int) -> int:
    """Return how many must-trade shares the other side could not offset in a close at `price`."""
    buys, sells = closing_sides(post, price)
    return max(
        0, buys.must_trade_qty - sells.may_trade_qty, sells.must_trade_qty - buys.may_trade_qty
    )


def pair_off_close(post: Post, price: int) -> None:
    """Run the closing pair-off, and close the symbol. A `price` of 0 means the default price.

    With no on-close order and nothing to pair off, the last sale is the closing price.
    """
    orders = on_close_orders(post, "close")
    if orders or post.is_locked_or_crossed():
        price = price or closing_price(post)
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
    post.change_state("close", reason)
    withdraw_apq(post)
    message_queue.drain(post)
    expire_orders(post)


def expire_orders(post: Post) -> None:
    """Remove every peg, and cancel every order that is not good till cancelled."""
    post.pegs.clear()
    for order in post.live_orders():
        if order.tif != "gtc":
            cancel_order(post, order, "expired" if order.tif == "day" else "missed_auction")


def pair_off_cash_close(post: Post, price: int) -> None:
    """Pair off the cash-close orders with the book, cancel what is left, and resume auto-ex.

    A `price` of 0 means `cash_close_price`.
    """
    orders = on_close_orders(post, "cash_close")
    for order in orders:
        release_hold(order)
        rest_or_expire(post, order)
    price = price or cash_close_price(post)
    if pair_off_book(post, price, "cash_close") or orders:
        odd_lots.elect(post, price, QTY_MAX, only_market=True)
    for order in orders:
        cancel_order(post, order, "missed_auction")
    finish_pair_off(post, price)


def cash_close_price(post: Post) -> int:
    """Return the default price of the cash close.

    That is the best limit offer if market buyers outweigh market sellers, and the best limit bid if
    sellers outweigh buyers. It is the last sale if they balance, or if there is no such limit
    order.
    """
    orders = on_close_orders(post, "cash_close")
    for side in (post.bids, post.asks):
        # A tick-sensitive market order rests at the price that the tick allows.
        at_bound = side.level_at(tick_bound(post, side.is_buy))
        orders += market_orders(side) + (at_bound.orders() if at_bound else [])
    excess = sum(
        (o.resting or o.round_lot_shares()) * (1 if o.is_buy else -1) for o in orders if not o.price
    )
    contra = (order for level in levels_of(post.side(excess < 0)) for order in orders_at(level))
    return (
        next((order.filed for order in contra if order.price), post.last) if excess else post.last
    )


def closing_sides(post: Post, price: int) -> tuple[ClosingSide, ClosingSide]:
    """Return the buy side and the sell side of a close at `price`.

    Stop orders are included only if there would be a trade to elect them.
    """
    buys, sells = (ClosingSide(post, is_buy, price, False) for is_buy in (True, False))
    if not _closing_volume(post, buys, sells):
        return buys, sells
    return ClosingSide(post, True, price, True), ClosingSide(post, False, price, True)


def _closing_volume(post: Post, buys: ClosingSide, sells: ClosingSide) -> int:
    """Return the shares that the close trades: all that match, and all that must trade.

    With no specialist, only the matching shares trade.
    """
    paired = min(buys.may_trade_qty, sells.may_trade_qty)
    return max(paired, buys.must_trade_qty, sells.must_trade_qty) if post.specialist else paired


def _print_closing_trades(post: Post, price: int) -> None:
    """Print the imbalance, then the paired shares as stopped stock, then what the price elected."""
    buys, sells = closing_sides(post, price)
    qty = _closing_volume(post, buys, sells)
    crowds = {is_buy: active_crowd(post, is_buy) for is_buy in (True, False)}

    def print_trade(bought: list[Share], sold: list[Share], condition: SaleCondition) -> None:
        takers, makers = sorted((bought, sold), key=total_qty, reverse=True)
        trade_with_exposure(post, price, takers, makers, condition, crowds[makers is bought])

    paired = min(buys.market_like_qty, sells.market_like_qty)
    paired_buys, other_buys = split_shares(paired, buys.allocate(qty))
    paired_sells, other_sells = split_shares(paired, sells.allocate(qty))
    for shares in (other_buys, other_sells):
        shares.sort(key=lambda share: (share.step == "specialist_last", share.step in ELECTED))
    imbalance = max(
        min(qty, max(buys.market_like_qty, sells.market_like_qty)) - paired,
        min(_unelected_qty(other_buys), _unelected_qty(other_sells)),
    )
    other_buys, elected_buys = split_shares(imbalance, other_buys)
    other_sells, elected_sells = split_shares(imbalance, other_sells)
    print_trade(other_buys, other_sells, "closing")
    print_trade(paired_buys, paired_sells, "stopped_stock")
    print_trade(elected_buys, elected_sells, "closing")


def _unelected_qty(shares: list[Share]) -> int:
    return total_qty([share for share in shares if share.step not in ELECTED])
