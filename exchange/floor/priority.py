"""Who trades in a floor trade or pair-off, and in what order (SR-Amex-2007-105)."""

from collections.abc import Iterable, Iterator

from exchange.book.level import Level
from exchange.book.parity import Participants, Share, total_qty
from exchange.book.side import BookSide
from exchange.floor.book_walks import levels_reaching, specialists_orders_reaching
from exchange.state.post import Post
from exchange.trading.order_types import percentage


def may_trade_qty(post: Post, is_buy: bool, price: int) -> int:
    """Return how many resting shares on one side can trade at `price`, reserve size included."""
    return sum(level.size + level.reserve for level in levels_reaching(post.side(is_buy), price))


def must_trade_qty(post: Post, is_buy: bool, price: int) -> int:
    """Return how many resting shares on one side must trade in a pair-off at `price`.

    Those are the market orders and the orders priced through `price`, except the specialist's own.
    """
    return sum(
        level.size + level.reserve - level.specialists_size
        for level in levels_reaching(post.side(is_buy), price)
        if level.price != price
    )


def allocate_in_priority(
    post: Post, is_buy: bool, price: int, qty: int, electing: int = 0
) -> list[Share]:
    """Allocate up to `qty` shares of a trade at `price` among one side's orders.

    Orders priced through `price` come first, then those at `price`, then elected percentage orders,
    then the specialist's orders. `electing` is how many shares of each percentage order the trade
    elects. Allocating turns the parity wheels, so this is not a preview.
    """
    side = post.side(is_buy)
    shares: list[Share] = []
    left = qty
    for level, among in _levels_in_priority(post, side, price):
        if not left:
            break
        for share in post.allocate(side, level, left, among):
            left -= share.qty
            is_through = level.price != price
            shares.append(
                Share(share.order, share.qty, "must_trade", True) if is_through else share
            )
    elected = percentage.elected_shares(post, is_buy, price, electing, left) if left else []
    return shares + elected + allocate_to_specialist(post, is_buy, price, left - total_qty(elected))


def _levels_in_priority(
    post: Post, side: BookSide, price: int
) -> Iterator[tuple[Level, Participants]]:
    """Yield each level to allocate from, with the class of orders to serve there.

    The levels priced through `price` come first, and then the level at `price`.
    """
    # At an ETF's opening, all customers' shares come before any broker-dealer's (Rule 108-AEMI).
    customers_first = post.is_etf and post.state.due == "opening"
    classes: list[Participants] = ["customers", "dealers"] if customers_first else ["others"]
    for among in classes:
        yield from ((each, among) for each in levels_reaching(side, price) if each.price != price)
    if (level := side.level_at(price)) is not None:
        yield from ((level, among) for among in classes)


def allocate_to_specialist(post: Post, is_buy: bool, price: int, qty: int) -> list[Share]:
    """Allocate up to `qty` shares among the specialist's resting orders that reach `price`."""
    orders = specialists_orders_reaching(post.side(is_buy), price)
    return take_shares(
        qty, (Share(order, order.resting, "specialist_last", True) for order in orders)
    )


def take_shares(qty: int, shares: Iterable[Share]) -> list[Share]:
    """Return the first `qty` shares of `shares`, reading no further than is needed."""
    head: list[Share] = []
    for share in shares if qty else ():
        if taken := min(qty, share.qty):
            head.append(Share(share.order, taken, share.step, share.is_resting))
            qty -= taken
        if not qty:
            break
    return head


def split_shares(qty: int, shares: list[Share]) -> tuple[list[Share], list[Share]]:
    """Divide `shares` into the first `qty` shares and the rest."""
    head: list[Share] = []
    tail: list[Share] = []
    for share in shares:
        taken = min(qty, share.qty)
        qty -= taken
        for part, size in ((head, taken), (tail, share.qty - taken)):
            if size:
                part.append(Share(share.order, size, share.step, share.is_resting))
    return head, tail
