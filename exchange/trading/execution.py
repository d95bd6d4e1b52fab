"""Executing a trade: the fills, the print, and everything that a new last sale changes.

Sweeps, crosses and pair-offs decide who gets what, then call `trade` with two lists of `Share`.
`trade` pairs the lists off in order, gives each pair a match id, fills both orders, and prints the
total as one trade.

A cash or next-day trade ends there. After any other, refreshed reserve orders and icebergs take new
time stamps, odd lots trade, and the specialist's emergency quote replaces a depleted level. Then
the trade becomes the last sale: a joining window opens on both sides, the tick moves,
tick-sensitive orders are repriced, and stop orders are elected.

What must stay true:

- Every round-lot trade on this exchange goes through `trade`, at one price and with one print.
- `trade` checks nothing. Priority, order protection and tolerances are the caller's job, and
  tolerances must be measured first, because the trade moves the last sale.
- No order aggresses from here. Elected and repriced orders wait for `follow_up.run`.
- The order of the events is recorded in journals and sent to members, so the steps keep their
  order.
"""

from exchange.book.parity import Share, total_qty
from exchange.model.events import Printed
from exchange.model.orders import Order, stamp_of
from exchange.model.terms import SINGLE_PRICE_CONDITIONS, SaleCondition
from exchange.state.post import Post
from exchange.state.recent_trades import Sale
from exchange.trading.fills import fill
from exchange.trading.order_types import iceberg, odd_lots, percentage, stops, tick_sensitive
from exchange.trading.quotes import emergency


def trade(
    post: Post, price: int, takers: list[Share], makers: list[Share], condition: SaleCondition
) -> None:
    """Match `takers` with `makers` in the order given, and print the result as one trade.

    The trade's size is the takers' total. The makers may total less: the difference is an exposure,
    which is allocated later.
    """
    ledger = post.ledger
    qty = total_qty(takers)
    sale = Sale(post.symbol, qty, price)
    sale.time_ns = ledger.now_ns
    sale.condition = condition
    ledger.add_sale(sale)
    refreshing = _orders_to_refresh(takers, makers)
    sale.first_match_id = ledger.match_count + 1
    _match(post, price, takers, makers)
    sale.last_match_id = (
        sale.first_match_id if condition in SINGLE_PRICE_CONDITIONS else ledger.match_count
    )
    post.emit(Printed(ledger.now_ns, post.symbol, ledger.trade_count, qty, price, condition))
    if condition == "cash" or condition == "next_day":
        return
    if refreshing is not None:
        if post.has_floor:
            _requeue_refreshed(post, refreshing)
        else:
            iceberg.refresh(post, refreshing)
    if post.lot > 1:
        odd_lots.complete_mixed_lots(post, takers, price)
        odd_lots.complete_mixed_lots(post, makers, price)
    if post.odd_lots:
        odd_lots.elect(post, price, qty)
    if post.emergency is not None and post.state.auto_ex:
        emergency.replenish(post, post.emergency)
    if post.percentages and post.state.auto_ex:
        percentage.note_election(post, price, takers, makers)
    _update_last_sale(post, sale)


def _match(post: Post, price: int, takers: list[Share], makers: list[Share]) -> None:
    """Fill each taker against the makers in order, with one match id for each pair.

    Once the makers run out, the rest of each taker fills as a match with one side.
    """
    maker_index = 0
    maker_filled = 0
    for taker in takers:
        taker_remaining = taker.qty
        while taker_remaining:
            post.ledger.match_count += 1
            if maker_index == len(makers):
                _fill_share(post, taker, taker_remaining, price)
                break
            maker = makers[maker_index]
            qty = min(taker_remaining, maker.qty - maker_filled)
            _fill_share(post, taker, qty, price)
            _fill_share(post, maker, qty, price)
            taker_remaining -= qty
            maker_filled += qty
            if maker_filled == maker.qty:
                maker_index += 1
                maker_filled = 0


def _fill_share(post: Post, share: Share, qty: int, price: int) -> None:
    """Fill `qty` of a share's order, first taking that size off the book if the share rests."""
    order = share.order
    if share.is_resting:
        if order.display and not post.has_floor:
            iceberg.take(post, order, qty)
        else:
            post.set_resting(order, max(0, order.resting - qty))
    fill(post, order, qty, price, share.step, post.ledger.trade_count, "")


def _update_last_sale(post: Post, sale: Sale) -> None:
    """Make a trade the last sale, and update the joining windows, the tick and the stops."""
    price = sale.price
    sale.previous_id = post.last_trade_id
    sale.previous_price = post.last
    sale.previous_plus_tick = post.plus_tick
    post.last_trade_id = post.ledger.trade_count
    post.consolidated_last = price
    post.traded_today = True
    post.stirred = True
    post.open_joining_window(post.bids)
    post.open_joining_window(post.asks)
    if post.tolerances:
        post.momentum.add(post.ledger.now_ns, price)
    if price != post.last:
        post.plus_tick = price > post.last
        post.last = price
        if post.tick_sensitive:
            tick_sensitive.refile(post)
    if post.stops.orders:
        stops.elect(post, price, price)


def _orders_to_refresh(takers: list[Share], makers: list[Share]) -> list[Order] | None:
    """Return the resting orders whose display this trade will refresh from reserve size.

    Return None, without building a list, if no order in the trade has a display size.
    """
    if not any(s.order.display for s in takers) and not any(s.order.display for s in makers):
        return None
    resting = {share.order.id: share.order for share in takers + makers if share.is_resting}
    return [order for order in resting.values() if order.resting > order.shown()]


def _requeue_refreshed(post: Post, orders: list[Order]) -> None:
    """Give new time stamps to refreshed orders that still rest, oldest first (Rule 126-AEMI).

    That moves no wheel: each resumes with the order that it would have served next.
    """
    orders = [order for order in sorted(orders, key=stamp_of) if order.resting]
    turns = [post.side(order.is_buy).next_turn(order) for order in orders]
    for order in orders:
        order.arrived_ns = post.ledger.now_ns
        post.requeue(order)
    for order, is_new_round in turns:
        post.side(order.is_buy).resume_wheel_at(order, is_new_round)
