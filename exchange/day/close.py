"""The close, and an ETF's cash close (Rules 118, 131 and 131A-AEMI)."""

from exchange.book.parity import Share, total
from exchange.day.closing_priority import ELECTED, ClosingSide
from exchange.floor import message_queue
from exchange.floor.book_walks import levels_of, market_orders, orders_at
from exchange.floor.exposure import active_crowd, trade_with_exposure
from exchange.floor.halts import withdraw_apq
from exchange.floor.pair_off import finish, pair_off_book
from exchange.floor.pair_off_price import default_price
from exchange.floor.priority import cut
from exchange.model.events import OfficialClose
from exchange.model.orders import Order
from exchange.model.prices import QTY_MAX
from exchange.model.terms import Reason, SaleCondition
from exchange.state.post import Post
from exchange.trading.order_lifecycle import end, file, unhold, watch_odd_lot
from exchange.trading.order_types import odd_lots
from exchange.trading.order_types.tick_sensitive import tick_bound


def on_close(post: Post, tif: str) -> list[Order]:
    return [order for order in post.on_close.values() if order.tif == tif]


def closing_price(post: Post) -> int:
    last = post.consolidated_last if post.settings.kind == "utp" else post.last
    return default_price(post, last, held=on_close(post, "close"))


def closing_exposure(post: Post, price: int) -> int:
    buys, sells = closing_sides(post, price)
    return max(0, buys.must_trade - sells.may_trade, sells.must_trade - buys.may_trade)


def close(post: Post, price: int) -> None:
    """With no on-close order, and nothing to pair off, the last sale is the closing price."""
    orders = on_close(post, "close")
    if orders or post.is_locked_or_crossed():
        price = price or closing_price(post)
        _print_the_close(post, price)
    for order in orders:
        if order.is_live() and order.qty < order.lot:
            watch_odd_lot(post, order)
    odd_lots.elect(post, post.last, QTY_MAX, only_market=not orders)
    if post.settings.kind == "utp" and any(order.filled >= order.lot for order in orders):
        post.emit(OfficialClose(post.ledger.now_ns, post.symbol, price))
    shut(post, "none")


def shut(post: Post, reason: Reason) -> None:
    post.move("close", reason)
    withdraw_apq(post)
    message_queue.admit(post)
    expire(post)


def expire(post: Post) -> None:
    post.pegs.clear()
    for order in post.live_orders():
        if order.tif != "gtc":
            end(post, order, "expired" if order.tif == "day" else "missed_auction")


def cash_close(post: Post, price: int) -> None:
    """By default at the offer if buyers outweigh sellers, and at the bid if sellers do."""
    orders = on_close(post, "cash_close")
    for order in orders:
        unhold(order)
        file(post, order)
    price = price or prevailing_price(post)
    if pair_off_book(post, price, "cash_close") or orders:
        odd_lots.elect(post, price, QTY_MAX, only_market=True)
    for order in orders:
        end(post, order, "missed_auction")
    finish(post, price)


def prevailing_price(post: Post) -> int:
    orders = on_close(post, "cash_close")
    for side in (post.bids, post.asks):
        # A market order that follows the tick rests at the tick's bound.
        at_bound = side.level_at(tick_bound(post, side.is_buy))
        orders += market_orders(side) + (at_bound.orders() if at_bound else [])
    excess = sum(
        (o.resting or o.round_lots()) * (1 if o.is_buy else -1) for o in orders if not o.price
    )
    contra = (order for level in levels_of(post.side(excess < 0)) for order in orders_at(level))
    return (
        next((order.filed for order in contra if order.price), post.last) if excess else post.last
    )


def closing_sides(post: Post, price: int) -> tuple[ClosingSide, ClosingSide]:
    """Stops count only if there is a trade to elect them."""
    buys, sells = (ClosingSide(post, is_buy, price, False) for is_buy in (True, False))
    if not _volume(post, buys, sells):
        return buys, sells
    return ClosingSide(post, True, price, True), ClosingSide(post, False, price, True)


def _volume(post: Post, buys: ClosingSide, sells: ClosingSide) -> int:
    paired = min(buys.may_trade, sells.may_trade)
    return max(paired, buys.must_trade, sells.must_trade) if post.specialist else paired


def _print_the_close(post: Post, price: int) -> None:
    """The imbalance; the paired quantity, as stopped stock; then what the price elected."""
    buys, sells = closing_sides(post, price)
    qty = _volume(post, buys, sells)
    crowds = {is_buy: active_crowd(post, is_buy) for is_buy in (True, False)}

    def publish(bought: list[Share], sold: list[Share], condition: SaleCondition) -> None:
        takers, makers = sorted((bought, sold), key=total, reverse=True)
        trade_with_exposure(post, price, takers, makers, condition, crowds[makers is bought])

    paired = min(buys.like_market, sells.like_market)
    paired_buys, other_buys = cut(paired, buys.claims(qty))
    paired_sells, other_sells = cut(paired, sells.claims(qty))
    for shares in (other_buys, other_sells):
        shares.sort(key=lambda share: (share.step == "specialist_last", share.step in ELECTED))
    imbalance = max(
        min(qty, max(buys.like_market, sells.like_market)) - paired,
        min(_unelected(other_buys), _unelected(other_sells)),
    )
    other_buys, elected_buys = cut(imbalance, other_buys)
    other_sells, elected_sells = cut(imbalance, other_sells)
    publish(other_buys, other_sells, "closing")
    publish(paired_buys, paired_sells, "stopped_stock")
    publish(elected_buys, elected_sells, "closing")


def _unelected(shares: list[Share]) -> int:
    return total([share for share in shares if share.step not in ELECTED])
