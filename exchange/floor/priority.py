"""Who trades in a floor trade or pair-off, and in what order (SR-Amex-2007-105)."""

from collections.abc import Iterable, Iterator

from exchange.book.level import Level
from exchange.book.parity import Among, Share, total
from exchange.book.side import BookSide
from exchange.floor.book_walks import levels_reaching, specialists_orders_reaching
from exchange.state.post import Post
from exchange.trading.order_types import percentage


def may_trade(post: Post, is_buy: bool, price: int) -> int:
    """The resting shares that can trade at the price."""
    return sum(level.size + level.reserve for level in levels_reaching(post.side(is_buy), price))


def must_trade(post: Post, is_buy: bool, price: int) -> int:
    """Market orders and orders priced through. The specialist's own need not."""
    return sum(
        level.size + level.reserve - level.specialists_size
        for level in levels_reaching(post.side(is_buy), price)
        if level.price != price
    )


def claims(post: Post, is_buy: bool, price: int, qty: int, electing: int = 0) -> list[Share]:
    """Orders priced through; those at the price; elected percentage orders; the specialist."""
    side = post.side(is_buy)
    shares: list[Share] = []
    left = qty
    for level, among in _turns(post, side, price):
        if not left:
            break
        for share in post.allocate(side, level, left, among):
            left -= share.qty
            is_through = level.price != price
            shares.append(
                Share(share.order, share.qty, "must_trade", True) if is_through else share
            )
    elected = percentage.elected(post, is_buy, price, electing, left) if left else []
    return shares + elected + specialists_claims(post, is_buy, price, left - total(elected))


def _turns(post: Post, side: BookSide, price: int) -> Iterator[tuple[Level, Among]]:
    """The levels priced through, and then the one at the price."""
    # At an ETF's opening, all customers' shares come before any broker-dealer's (Rule 108-AEMI).
    by_rank = post.is_etf and post.state.due == "opening"
    ranks: list[Among] = ["customers", "dealers"] if by_rank else ["others"]
    for among in ranks:
        yield from ((each, among) for each in levels_reaching(side, price) if each.price != price)
    if (level := side.level_at(price)) is not None:
        yield from ((level, among) for among in ranks)


def specialists_claims(post: Post, is_buy: bool, price: int, qty: int) -> list[Share]:
    orders = specialists_orders_reaching(post.side(is_buy), price)
    return first(qty, (Share(order, order.resting, "specialist_last", True) for order in orders))


def first(qty: int, shares: Iterable[Share]) -> list[Share]:
    """The first so many shares. No more are read than that."""
    head: list[Share] = []
    for share in shares if qty else ():
        if taken := min(qty, share.qty):
            head.append(Share(share.order, taken, share.step, share.is_resting))
            qty -= taken
        if not qty:
            break
    return head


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
