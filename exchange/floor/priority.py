"""Who trades in a floor trade or pair-off, and in what order (SR-Amex-2007-105)."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from exchange.book import percentage_parity
from exchange.book.level import Level
from exchange.book.parity import Participants, Share, take_shares, total_qty
from exchange.book.side import BookSide
from exchange.book.walks import (
    levels_with_hidden,
    orders_at,
    orders_reaching,
    specialists_orders_reaching,
)
from exchange.floor.pair_off_size import Interest, PairOffSize
from exchange.state.post import Post


def book_interest(post: Post, is_buy: bool, price: int, customers_first: bool = False) -> Interest:
    """Return the resting shares on one side that can trade at `price`, reserve size included.

    Market orders and orders priced through `price` must trade, except the specialist's own. With
    `customers_first`, so must the customers at `price`, if a broker-dealer must.
    """
    side = post.side(is_buy)
    must = may = specialist = 0
    for level in levels_with_hidden(side, post.hidden(is_buy), price):
        others = level.size + level.reserve - level.specialists_size
        must += others if level.price != price else 0
        may += others
        specialist += level.specialists_size
    at_price = side.level_at(price) if customers_first else None
    if at_price is not None and any(
        order.filed != price and not order.customer and not order.specialist
        for order in orders_reaching(side, price)
    ):
        must += sum(order.resting for order in orders_at(at_price) if order.customer)
    return Interest(must, may, specialist)


def allocate_in_priority(
    post: Post,
    is_buy: bool,
    price: int,
    qty: int,
    percentages: Callable[[], Iterable[Share]] = tuple,
    *,
    with_specialist: bool = True,
    customers_first: bool = False,
) -> list[Share]:
    """Allocate up to `qty` shares of a trade at `price` among one side's orders.

    Orders priced through `price` come first, then those at `price`, then the shares that
    `percentages` yields, then the specialist's orders. With `customers_first`, every customer on
    the book goes before any broker-dealer. Allocating turns the parity wheels, so this is not a
    preview.
    """
    side = post.side(is_buy)
    shares: list[Share] = []
    left = qty
    for level, among in _levels_in_priority(post, is_buy, price, customers_first):
        if not left:
            break
        for share in post.allocate(side, level, left, among):
            left -= share.qty
            is_through = level.price != price and post.has_floor
            shares.append(
                Share(share.order, share.qty, "must_trade", True) if is_through else share
            )
    shares += take_shares(left, percentages())
    if not with_specialist:
        return shares
    ahead = chain(others_shares(side, price), percentages())
    return add_specialist(post, shares, qty, ahead, lambda: specialists_shares(side, price))


def allocate_pair_off(
    post: Post, size: PairOffSize, with_specialist: bool = True, customers_first: bool = False
) -> tuple[list[Share], list[Share]]:
    """Return the buyers' shares and the sellers' in a pair-off, by `allocate_in_priority`."""
    return size.allocate_sides(
        lambda is_buy, may_have_specialist: allocate_in_priority(
            post,
            is_buy,
            size.price,
            size.qty,
            lambda: size.percentage_shares(post, is_buy),
            with_specialist=with_specialist and may_have_specialist,
            customers_first=customers_first,
        )
    )


def _levels_in_priority(
    post: Post, is_buy: bool, price: int, customers_first: bool
) -> Iterator[tuple[Level, Participants]]:
    """Yield each level to allocate from, best first, with the class of orders to serve there."""
    classes: list[Participants] = ["customers", "dealers"] if customers_first else ["others"]
    for among in classes:
        for level in levels_with_hidden(post.side(is_buy), post.hidden(is_buy), price):
            yield level, among


def add_specialist(
    post: Post,
    shares: list[Share],
    qty: int,
    ahead: Iterable[Share],
    specialists: Callable[[], Iterable[Share]],
) -> list[Share]:
    """Return `shares`, made up to `qty` from those that `specialists` yields.

    The specialist comes after the orders in `ahead`, but for percentage orders that permit it
    parity.
    """
    shares = shares + take_shares(qty - total_qty(shares), specialists())
    if not percentage_parity.is_permitted(shares):
        return shares
    return percentage_parity.share_with_specialist(shares, ahead, specialists(), post.lot)


def others_shares(side: BookSide, price: int) -> Iterator[Share]:
    """Yield the full size of each resting order that reaches `price`, but the specialist's."""
    for order in orders_reaching(side, price):
        if not order.specialist:
            yield Share(order, order.resting, "time", True)


def specialists_shares(side: BookSide, price: int) -> Iterator[Share]:
    """Yield the full size of each of the specialist's resting orders that reaches `price`."""
    for order in specialists_orders_reaching(side, price):
        yield Share(order, order.resting, "specialist_last", True)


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
