"""The one way to trade. Sweeps, crosses and pair-offs decide who gets what, then call `trade`."""

from exchange.book.parity import Share, total
from exchange.model.events import Printed
from exchange.model.orders import Order, stamp_of
from exchange.model.terms import SINGLE_PRICE, SaleCondition
from exchange.state.post import Post
from exchange.state.recent_trades import Sale
from exchange.trading.fills import fill
from exchange.trading.order_types import odd_lots, stops, tick_sensitive
from exchange.trading.quotes import emergency


def trade(
    post: Post, price: int, takers: list[Share], makers: list[Share], condition: SaleCondition
) -> None:
    """Match the two sides' shares in the order given, and print them as one trade.

    The makers may fall short, by an exposure that is allocated later.
    """
    ledger = post.ledger
    qty = total(takers)
    sale = Sale(post.symbol, qty, price)
    sale.time_ns = ledger.now_ns
    sale.condition = condition
    ledger.add_sale(sale)
    refreshing = _reserve_orders(takers, makers)
    sale.first_match_id = ledger.match_count + 1
    _match(post, price, takers, makers)
    sale.last_match_id = sale.first_match_id if condition in SINGLE_PRICE else ledger.match_count
    post.emit(Printed(ledger.now_ns, post.symbol, ledger.trade_count, qty, price, condition))
    if condition == "cash" or condition == "next_day":
        return
    if refreshing is not None:
        _refresh(post, refreshing)
    if post.lot > 1:
        odd_lots.complete_mixed_lots(post, takers, price)
        odd_lots.complete_mixed_lots(post, makers, price)
    if post.odd_lots:
        odd_lots.elect(post, price, qty)
    if post.emergency is not None and post.state.auto_ex:
        emergency.replenish(post, post.emergency, takers + makers)
    _record_sale(post, sale)


def _match(post: Post, price: int, takers: list[Share], makers: list[Share]) -> None:
    place = 0
    made = 0
    for taker in takers:
        wanted = taker.qty
        while wanted:
            post.ledger.match_count += 1
            if place == len(makers):
                _fill_share(post, taker, wanted, price)
                break
            maker = makers[place]
            qty = min(wanted, maker.qty - made)
            _fill_share(post, taker, qty, price)
            _fill_share(post, maker, qty, price)
            wanted -= qty
            made += qty
            if made == maker.qty:
                place += 1
                made = 0


def _fill_share(post: Post, share: Share, qty: int, price: int) -> None:
    order = share.order
    if share.is_resting:
        post.rest(order, max(0, order.resting - qty))
    fill(post, order, qty, price, share.step, post.ledger.trade_count, "")


def _record_sale(post: Post, sale: Sale) -> None:
    price = sale.price
    sale.previous_id = post.last_trade_id
    sale.previous_price = post.last
    sale.previous_plus_tick = post.plus_tick
    post.last_trade_id = post.ledger.trade_count
    post.consolidated_last = price
    post.traded_today = True
    post.stirred = True
    post.open_window(post.bids)
    post.open_window(post.asks)
    if post.tolerances:
        post.momentum.add(post.ledger.now_ns, price)
    if price != post.last:
        post.plus_tick = price > post.last
        post.last = price
        if post.tick_sensitive:
            tick_sensitive.refile(post)
    if post.stops.orders:
        stops.elect(post, price, price)


def _reserve_orders(takers: list[Share], makers: list[Share]) -> list[Order] | None:
    """Those whose display this trade will top up, if there are any."""
    for shares in (takers, makers):
        for share in shares:
            if share.order.display:
                resting = {s.order.id: s.order for s in takers + makers if s.is_resting}
                return [order for order in resting.values() if order.resting > order.shown()]
    return None


def _refresh(post: Post, orders: list[Order]) -> None:
    """Refreshed size takes a new time stamp (Rule 126-AEMI)."""
    for order in sorted(orders, key=stamp_of):
        if order.resting:
            order.arrived_ns = post.ledger.now_ns
            post.requeue(order)
