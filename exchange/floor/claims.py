"""Who trades in a floor trade or pair-off, and in what order (SR-Amex-2007-105)."""

from exchange.book.parity import Among, Share, total
from exchange.model.orders import Order
from exchange.trading import percentage
from exchange.trading.post import Post


def eligible(post: Post, is_buy: bool, price: int) -> list[Order]:
    """The resting orders that can trade at the price, best first, and the specialist's last."""
    side = post.side(is_buy)
    orders = [order for order in side.orders() if side.rank(order.filed) >= side.rank(price)]
    return sorted(orders, key=lambda order: order.specialist)


def may_trade(post: Post, is_buy: bool, price: int) -> int:
    return sum(order.resting for order in eligible(post, is_buy, price))


def must_trade(post: Post, is_buy: bool, price: int) -> int:
    """Market orders and orders priced through. The specialist's own need not."""
    orders = eligible(post, is_buy, price)
    return sum(order.resting for order in orders if order.filed != price and not order.specialist)


def claims(post: Post, is_buy: bool, price: int, qty: int, electing: int = 0) -> list[Share]:
    """Orders priced through; those at the price; elected percentage orders; the specialist."""
    side = post.side(is_buy)
    shares: list[Share] = []
    levels = [level for level in side.levels() if side.rank(level.price) >= side.rank(price)]
    # At an ETF's opening, all customers' shares come before any broker-dealer's (Rule 108-AEMI).
    by_rank = post.is_etf and post.state.due == "opening"
    ranks: list[Among] = ["customers", "dealers"] if by_rank else ["others"]
    turns = [(level.price == price, among, level) for among in ranks for level in levels]
    for _, among, level in sorted(turns, key=lambda turn: turn[0]):
        for share in post.allocate(side, level, qty - total(shares), among):
            is_through = level.price != price
            shares.append(
                Share(share.order, share.qty, "must_trade", True) if is_through else share
            )
    shares += percentage.elected(post, is_buy, price, electing, qty - total(shares))
    return shares + specialists_claims(post, is_buy, price, qty - total(shares))


def specialists_claims(post: Post, is_buy: bool, price: int, qty: int) -> list[Share]:
    orders = [order for order in eligible(post, is_buy, price) if order.specialist]
    return first(qty, [Share(order, order.resting, "specialist_last", True) for order in orders])


def first(qty: int, shares: list[Share]) -> list[Share]:
    return cut(qty, shares)[0]


def cut(qty: int, shares: list[Share]) -> tuple[list[Share], list[Share]]:
    """The first so many shares, and the rest."""
    head: list[Share] = []
    tail: list[Share] = []
    for share in shares:
        taken = min(qty, share.qty)
        qty -= taken
        for part, size in ((head, taken), (tail, share.qty - taken)):
            if size:
                part.append(Share(share.order, size, share.step, share.is_resting))
    return head, tail
