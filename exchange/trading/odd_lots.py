"""Odd lots trade with the specialist, and are not printed (Rule 205-AEMI)."""

from exchange.book.parity import Share
from exchange.model.orders import Order
from exchange.trading.apq import national_best
from exchange.trading.fills import fill
from exchange.trading.post import Post


def complete_mixed_lots(post: Post, shares: list[Share], price: int) -> None:
    for share in shares:
        complete_mixed_lot(post, share.order, price)


def complete_mixed_lot(post: Post, order: Order, price: int) -> None:
    """The odd part of a mixed lot trades with its first round lot."""
    odd = order.qty % order.lot
    if odd and order.id not in post.odd_lots and order.here() % order.lot == odd:
        _deal(post, order, odd, price)


def elect(post: Post, price: int, qty: int, only_market: bool = False) -> None:
    """On each side, in time order until the trade's size is reached. The last is not split."""
    left = {True: qty, False: qty}
    for order in list(post.odd_lots.values()):
        odd = 0 if only_market and order.price else _odd_part(post, order)
        if odd and left[order.is_buy] > 0 and order.reaches(price):
            left[order.is_buy] -= odd
            _deal(post, order, odd, price)


def time_out(post: Post, number: int) -> None:
    """A market odd lot that no trade has elected takes the qualified national best price."""
    order = post.odd_lots.get(number)
    if order is None:
        return
    odd = _odd_part(post, order)
    price = _qualified_best(post, not order.is_buy) if post.state.phase == "open" else 0
    if odd and price and order.reaches(price):
        _deal(post, order, odd, price)
    elif number in post.odd_lots:
        post.set_timer("odd_lot", post.settings.odd_lot_wait_ns, number)


def _qualified_best(post: Post, is_buy: bool) -> int:
    """Away quotes do not qualify while they lock or cross the market."""
    bid, ask = national_best(post, True), national_best(post, False)
    if not ask or bid < ask:
        return bid if is_buy else ask
    level = post.side(is_buy).best
    return level.price if level is not None and post.state.auto_ex else 0


def _odd_part(post: Post, order: Order) -> int:
    """Shares that are away may yet come back and make it whole."""
    if order.routed or order.specialist:
        return 0
    odd = order.here() % order.lot
    if not odd:
        _forget(post, order)
    return odd


def _deal(post: Post, order: Order, qty: int, price: int) -> None:
    _forget(post, order)
    dealer = post.dealer_order(post.dealer(), "odd-lot", not order.is_buy, qty)
    post.ledger.match_count += 1
    fill(post, order, qty, price, "odd_lot", 0, "")
    fill(post, dealer, qty, price, "odd_lot", 0, "")


def _forget(post: Post, order: Order) -> None:
    if post.odd_lots.pop(order.id, None) is not None:
        post.clear_timer("odd_lot", order.id)
