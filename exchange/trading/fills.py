"""Recording one order's side of a match."""

from exchange.model.events import Filled
from exchange.model.orders import Order
from exchange.model.terms import Step
from exchange.state.open_orders import remove_open_order
from exchange.state.post import Post
from exchange.state.recent_trades import SalePart
from exchange.trading.order_lifecycle import release_hold


def fill(
    post: Post, order: Order, qty: int, price: int, step: Step, trade_id: int, market: str
) -> None:
    """Fill `qty` shares of an order at `price`, and emit `Filled`.

    The caller has already advanced `ledger.match_count`, which is the match id. For a fill on an
    away market, `market` names that market and `trade_id` is 0.
    """
    order.filled += qty
    order.value += qty * price
    if order.unbooked_shares() < 0:
        post.set_resting(order, order.round_lot_shares())
    if order.filled == order.qty:
        release_hold(order)
        remove_open_order(post, order)
    if post.counts_in_position(order):
        post.position += qty if order.is_buy else -qty
    ledger = post.ledger
    sale = ledger.sales.get(trade_id)
    if sale is not None:
        sale.parts.append(SalePart(order, qty, ledger.match_count, step))
    if order.crowd and order.member.role == "broker":
        unsplit, since_ns = post.today.unsplit.get(order.id, (0, ledger.now_ns))
        post.today.unsplit[order.id] = (unsplit + qty, since_ns)
    state = order.state()
    post.emit(
        Filled(
            ledger.now_ns,
            post.symbol,
            state,
            qty,
            price,
            step,
            ledger.match_count,
            trade_id,
            market,
        )
    )


def remove_filled_shares(post: Post, order: Order) -> None:
    """Take newly filled shares off the book, and a filled order out of its holding and indexes.

    `fill` does the same in line, which saves every trade a call.
    """
    if order.unbooked_shares() < 0:
        post.set_resting(order, order.round_lot_shares())
    if order.filled == order.qty:
        release_hold(order)
        remove_open_order(post, order)
