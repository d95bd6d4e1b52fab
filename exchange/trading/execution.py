"""The one way to trade. Sweeps, crosses and pair-offs decide who gets what, then call `trade`."""

from exchange.book.parity import Share, total
from exchange.model.events import Filled, Printed
from exchange.model.orders import Order
from exchange.model.terms import SaleCondition, Step
from exchange.trading.post import Post


def trade(
    post: Post, price: int, takers: list[Share], makers: list[Share], condition: SaleCondition
) -> None:
    """Match the two sides' shares in the order given, and print them as one trade."""
    ledger = post.ledger
    ledger.trade_count += 1
    trade_id = ledger.trade_count
    place = 0
    made = 0
    for taker in takers:
        wanted = taker.qty
        while wanted:
            maker = makers[place]
            qty = min(wanted, maker.qty - made)
            ledger.match_count += 1
            fill(post, taker.order, qty, price, taker.step, trade_id, "")
            fill(post, maker.order, qty, price, maker.step, trade_id, "")
            wanted -= qty
            made += qty
            if made == maker.qty:
                place += 1
                made = 0
    if price != post.last:
        post.plus_tick = price > post.last
        post.last = price
    post.traded_today = True
    post.stirred = True
    post.emit(Printed(ledger.now_ns, post.symbol, trade_id, total(takers), price, condition))


def fill(
    post: Post, order: Order, qty: int, price: int, step: Step, trade_id: int, market: str
) -> None:
    """One order's side of the latest match."""
    order.filled += qty
    order.value += qty * price
    if order.unfiled() < 0:
        post.rest(order, order.round_lots())
    if order.specialist:
        post.position += qty if order.is_buy else -qty
    ledger = post.ledger
    match_id = ledger.match_count
    state = order.state()
    post.emit(
        Filled(ledger.now_ns, post.symbol, state, qty, price, step, match_id, trade_id, market)
    )
